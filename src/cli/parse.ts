// Validates a tokenized command line and turns it into an invocation.

import { optionalEnv } from "../config/variables.ts";
import type { Step } from "../contract/actions.ts";
import { closestMatch } from "../contract/did_you_mean.ts";
import { BridgeError } from "../contract/errors.ts";
import { parseExact } from "../contract/json.ts";
import { DEFAULTS } from "../contract/limits.ts";
import { checkArguments, checkParameters } from "../core/check_arguments.ts";
import { isVerb, type Parameter } from "../core/verbs.ts";
import {
  type Command,
  COMMANDS,
  flagOf,
  GLOBAL,
  isVariadic,
  LIST_COMMANDS,
  LIST_PROVIDERS,
} from "./commands.ts";
import type { Style } from "./output.ts";
import type { Flag, Tokens } from "./tokenize.ts";

type Values = Record<string, unknown>;

export interface Invocation {
  /** A key of `COMMANDS`, a hidden command, `help` or `version`. */
  command: string;
  args: Values;
  config?: string;
  timeout: number;
  /** Whether `--yes` was passed. */
  confirmed: boolean;
  /** Whether the command consumes standard input. */
  readsInput: boolean;
  /**
   * Returns this command line as a suggested step, with its positional argument replaced by `value`
   * (or removed) and `more` appended.
   */
  suggestWith?(value: string | undefined, ...more: string[]): Step[];
}

export function styleOf({ flags }: Tokens, command: string[]): Style {
  const has = (name: string): boolean => flags.some((flag) => flag.name === name);
  const table = flags.some(({ name, value }) => name === "format" && value === "table");
  const setting = optionalEnv("BRIDGE_ROBOT")?.toLowerCase();
  const implied = setting === "1" || setting === "true" ||
    (setting === "auto" && !Deno.stdout.isTerminal());
  const robot = has("robot") || has("json") || (implied && !table);
  return { robot, table, quiet: robot || has("quiet"), command, started: performance.timeOrigin };
}

/** Quotes a word for an error message. Omits all but simple tokens, since it could be a secret. */
function quoteIfSafe(word: string): string {
  return /^-{0,2}[\w.-]{1,30}$/.test(word) ? ` "${word}"` : "";
}

function corrected({ argv }: Tokens, index: number, word: string): Step[] {
  return asSteps(argv.with(index, argv[index]!.replace(/^[^=]*/, word)));
}

/** Suggests the command line, unless it may contain a secret. */
function asSteps(argv: string[]): Step[] {
  return argv.some((part) => /:\/\/|^--set|pass|token|secret|key/i.test(part)) ? [] : [{ argv }];
}

function convert({ syntax }: Parameter, { typed, value }: Flag): unknown {
  if (syntax === "switch") {
    if (value === undefined) return true;
    throw new BridgeError("too_many_values", `${typed} does not take a value`);
  }
  if (value === undefined) throw new BridgeError("too_few_values", `${typed} requires a value`);
  if (syntax === "number") return /^-?(\d+\.?\d*|\.\d+)$/.test(value) ? Number(value) : value;
  if (syntax !== "json") return value;
  try {
    return parseExact(value);
  } catch {
    throw new BridgeError("parse_error", `${typed} is not valid JSON`, {
      suggestion: `Pass JSON in quotes, such as ${typed} '[1, 2]'.`,
    });
  }
}

function collectFlags(
  tokens: Tokens,
  name: string | undefined,
  parameters: Record<string, Parameter>,
): Values {
  const values: Values = {};
  for (const flag of tokens.flags) {
    if (!Object.hasOwn(parameters, flag.name)) {
      const match = closestMatch(flag.name, Object.keys(parameters));
      throw new BridgeError(
        "unknown_flag",
        `Unknown flag${quoteIfSafe(flag.typed)}${name ? ` for ${name}` : ""}`,
        {
          suggestion: match
            ? `Did you mean ${flagOf(match)}?`
            : 'Put "--" before a value that starts with a dash.',
          steps: match && flag.typed.startsWith("--")
            ? corrected(tokens, flag.index, flagOf(match))
            : [{ argv: [...name ? [name] : [], "--help"] }],
        },
      );
    }
    const parameter = parameters[flag.name]!;
    const value = convert(parameter, flag);
    if (parameter.syntax === "list" || parameter.syntax === "repeated") {
      ((values[flag.name] ??= []) as unknown[]).push(value);
    } else if (flag.name in values && values[flag.name] !== value) {
      throw new BridgeError("too_many_values", `${flag.typed} was given more than once`);
    } else values[flag.name] = value;
  }
  return values;
}

/** Commands that other tools have, and what to suggest for each. */
const SYNONYMS: Record<string, string> = {
  list: "ls",
  cat: "read",
  get: "read",
  grep: "search",
  find: "search",
  mv: "move",
  rename: "move",
  version: "--version",
};

function findCommand(tokens: Tokens, { value, index }: Tokens["positionals"][number]): Command {
  if (Object.hasOwn(COMMANDS, value)) return COMMANDS[value]!;
  const match = Object.hasOwn(SYNONYMS, value)
    ? SYNONYMS[value]
    : closestMatch(value, Object.keys(COMMANDS));
  throw new BridgeError("unknown_command", `Unknown command${quoteIfSafe(value)}`, {
    suggestion: match
      ? `Did you mean "${match}"?`
      : `Available commands: ${Object.keys(COMMANDS).join(", ")}`,
    steps: match ? corrected(tokens, index, match) : [{ argv: ["--help"] }],
  });
}

function checkCommand(name: string, { parameters, positional }: Command, given: Values): Values {
  const label = (key: string): string => key === positional ? `<${key}>` : flagOf(key);
  if (!isVerb(name)) return checkParameters(parameters, given, label);
  if (name !== "write" || "content" in given) return { ...checkArguments(name, given, label) };
  return { ...checkArguments(name, { ...given, content: "" }, label), content: undefined };
}

export function parse(tokens: Tokens): Invocation {
  const plain = { args: {}, timeout: DEFAULTS.timeoutSeconds, confirmed: false, readsInput: false };
  const wantsHelp = tokens.positionals[0]?.value === "help";
  const [first, ...rest] = tokens.positionals.slice(Number(wantsHelp));
  if (first?.value === LIST_PROVIDERS || first?.value === LIST_COMMANDS) {
    return { ...plain, command: first.value };
  }
  if (!tokens.argv.length && Deno.stdout.isTerminal()) return { ...plain, command: "help" };
  const command = first && findCommand(tokens, first);
  const has = (name: string): boolean => tokens.flags.some((flag) => flag.name === name);
  if (wantsHelp || has("help")) return { ...plain, command: "help", args: { topic: first?.value } };
  if (has("version")) return { ...plain, command: "version" };

  const { yes, ...values } = collectFlags(tokens, first?.value, {
    ...GLOBAL,
    ...command?.parameters,
  });
  if (!command) {
    throw new BridgeError(
      "missing_command",
      `Missing command. Available commands: ${Object.keys(COMMANDS).join(", ")}`,
      { steps: [{ argv: ["--help"] }] },
    );
  }
  const part = (global: boolean): Values =>
    Object.fromEntries(Object.entries(values).filter(([key]) => key in GLOBAL === global));
  const globals = checkParameters(GLOBAL, part(true), flagOf);
  if (globals.format === "table" && (globals.robot || globals.json)) {
    throw new BridgeError("argument_conflict", "--format table cannot be used in robot mode");
  }
  const given = part(false);
  const { positional } = command;
  if (isVariadic(command)) {
    given[positional!] = [...given[positional!] as string[] ?? [], ...rest.map((it) => it.value)];
  } else if (rest.length > (positional && !(positional in given) ? 1 : 0)) {
    throw new BridgeError(
      "too_many_values",
      `${first.value} takes ${
        positional ? `only one <${positional}>` : "no arguments, only flags"
      }`,
      { suggestion: "Quote values that contain spaces or wildcards." },
    );
  } else if (rest[0]) given[positional!] = rest[0].value;
  const args = checkCommand(first.value, command, given);
  return {
    command: first.value,
    args,
    config: globals.config as string | undefined,
    timeout: globals.timeout as number | undefined ?? plain.timeout,
    confirmed: !!yes,
    suggestWith(value, ...more): Step[] {
      const argv = rest[0]
        ? tokens.argv.toSpliced(rest[0].index, 1, ...value === undefined ? [] : [value])
        : tokens.argv;
      // Insert flags before any "--", after which they would be read as values.
      return asSteps(
        argv.toSpliced(argv.includes("--") ? argv.indexOf("--") : argv.length, 0, ...more),
      );
    },
    readsInput: first.value === "write"
      ? args.content === undefined
      : first.value === "serve" && args.transport !== "http",
  };
}
