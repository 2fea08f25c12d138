// Implements `robot-docs`, which describes the commands, errors and providers as JSON.

import * as z from "zod/mini";
import { ERRORS, REASONS } from "../contract/error_table.ts";
import { DEFAULTS, LIMITS } from "../contract/limits.ts";
import { VERSION } from "../contract/version.ts";
import { ENTRY, HEALTH, jsonSchema, LOG, PERMISSIONS, RESPONSES, UNDO } from "../core/schemas.ts";
import { type Parameter, verbsOf } from "../core/verbs.ts";
import { COMMANDS, flagOf, flagsOf, GLOBAL, SHORT_FLAGS } from "./commands.ts";
import { usage } from "./help.ts";
import type { Program } from "./program.ts";

const text = z.string();
const texts = z.array(text);
const anyObject = z.record(text, z.unknown());
const warning = z.optional(text);
const warnings = z.optional(texts);

function outcome(statuses: string[], shape: Record<string, z.ZodMiniType>): z.ZodMiniType {
  return z.looseObject({ status: z.enum(statuses), ...shape });
}

/** The output of `install --list`. */
const PINNED_COMMANDS = z.looseObject({
  commands: z.array(
    z.looseObject({ name: text, path: text, config: text, version: text, stale: texts }),
  ),
});

/** The output schema of each command. In robot mode it describes `data`. */
const OUTPUTS: Record<string, z.ZodMiniType> = {
  ...RESPONSES,
  ls: z.array(ENTRY),
  setup: outcome(["ready"], {
    config: text,
    path: text,
    bridge_path: z.optional(text),
    client_config: z.optional(text),
    audit: text,
    providers: z.array(z.looseObject({
      name: text,
      type: text,
      uri: text,
      verbs: texts,
      reaches: texts,
      excluded: z.optional(texts),
      hidden: z.optional(texts),
      masked: z.optional(texts),
      personal: z.optional(texts),
      warnings,
    })),
    notice: text,
    warning,
    warnings,
  }),
  init: outcome(["created", "already_exists"], { path: text, name: z.optional(text) }),
  connect: outcome(["connected"], { name: text, type: text, uri: text, warning }),
  remove: outcome(["removed"], { name: text, warning }),
  status: z.looseObject({ providers: z.record(text, HEALTH) }),
  log: LOG,
  undo: UNDO,
  permissions: PERMISSIONS,
  install: outcome(["installed"], {
    path: text,
    client_config: z.optional(text),
    permissions: PERMISSIONS,
    listen: z.optional(text),
    warning,
    warnings,
  }),
  uninstall: outcome(["uninstalled"], { path: text, clients: z.optional(texts), warning }),
  compile: outcome(["compiled", "dry_run"], {
    path: text,
    permissions: PERMISSIONS,
    warnings,
    command: z.optional(texts),
  }),
  // With `--client`, the output has that client's format instead.
  serve: z.looseObject({ mcpServers: z.record(text, anyObject) }),
  completions: text,
  "robot-docs": z.looseObject({
    version: text,
    global_flags: anyObject,
    commands: anyObject,
    errors: anyObject,
    exit_codes: anyObject,
    providers: anyObject,
    workflows: anyObject,
    activation: anyObject,
    defaults: anyObject,
    limits: anyObject,
  }),
};

const WORKFLOWS = {
  find_an_answer: [
    "describe",
    "search 'When is a refund allowed?' --ranked",
    "read runbook.md --from files",
  ],
  explore_a_database: [
    "describe --from db",
    "describe orders --from db",
    "read orders --from db --limit 5",
    "read orders --from db --where 'total>20' --count",
  ],
  keep_answers_small: [
    "ls --from files --recursive --fields minimal",
    "read runbook.md --from files --max-bytes 2000",
  ],
};

function describeParameter(
  [name, { schema, help, required, syntax }]: [string, Parameter],
): object {
  const short = SHORT_FLAGS[name] && `-${SHORT_FLAGS[name]}`;
  const repeatable = syntax === "repeated" || syntax === "list" || undefined;
  return {
    description: help,
    ...jsonSchema(schema()),
    required: required || undefined,
    repeatable,
    short,
  };
}

function describeFlags(flags: [string, Parameter][]): object {
  return Object.fromEntries(flags.map((flag) => [flagOf(flag[0]), describeParameter(flag)]));
}

function exitCodes(): Record<number, string[]> {
  const codes: Record<number, string[]> = { 0: ["success"] };
  for (const [code, { robot_exit }] of Object.entries(ERRORS)) {
    (codes[robot_exit] ??= []).push(code);
  }
  for (const [reason, { code, robot_exit }] of Object.entries(REASONS)) {
    (codes[robot_exit] ??= []).push(`${code}: ${reason}`);
  }
  return codes;
}

export function robotDocs({ name: program, types }: Program): object {
  const lines = (examples: string[]): string[] =>
    examples.map((example) => `${program} ${example}`);
  const commands = Object.entries(COMMANDS).map(([name, command]) => {
    const { summary, positional, parameters, examples } = command;
    return [name, {
      summary,
      usage: `${program} ${usage(name, command)}`,
      argument: positional &&
        { name: positional, ...describeParameter([positional, parameters[positional]!]) },
      flags: describeFlags(flagsOf(command)),
      examples: lines(examples),
      response_schema: jsonSchema(OUTPUTS[name]!),
      list_response_schema: name === "install" ? jsonSchema(PINNED_COMMANDS) : undefined,
    }];
  });
  const errors = Object.entries(ERRORS).map(([code, row]) => {
    const reasons = Object.entries(REASONS).filter(([, reason]) => reason.code === code);
    return [code, { ...row, reasons: reasons.length ? Object.fromEntries(reasons) : undefined }];
  });
  const providers = types.map((definition) => {
    const { type, schemes, paths, options = {} } = definition;
    return [type, { schemes, verbs: verbsOf(definition), paths, keys: Object.keys(options) }];
  });
  return {
    version: VERSION,
    activation: {
      flags: ["--robot", "-J", "--json"],
      env: { BRIDGE_ROBOT: "1 to enable, or auto to enable when stdout is not a terminal" },
      success:
        'One line on stdout: {"ok":true,"data":<response_schema>,"meta":{"elapsed_ms","next_cursor"?,"skipped"?,"notice"?}}',
      failure:
        'One line on stderr: {"ok":false,"error":{"code","message","reason"?,"suggestion"?,"actions"?}}',
      paging: "While there is a next_cursor, repeat the call with --cursor <next_cursor>.",
    },
    global_flags: describeFlags(Object.entries(GLOBAL)),
    commands: Object.fromEntries(commands),
    errors: Object.fromEntries(errors),
    exit_codes: exitCodes(),
    providers: Object.fromEntries(providers),
    workflows: Object.fromEntries(
      Object.entries(WORKFLOWS).map(([name, steps]) => [name, lines(steps)]),
    ),
    defaults: {
      timeout: DEFAULTS.timeoutSeconds,
      max_bytes: DEFAULTS.maxBytes,
      rows: DEFAULTS.rows,
      hits: DEFAULTS.hits,
    },
    limits: {
      page_rows: LIMITS.pageRows,
      statement_bytes: LIMITS.statementBytes,
      write_bytes: LIMITS.writeBytes,
      edit_bytes: LIMITS.editBytes,
      saved_bytes: LIMITS.savedBytes,
    },
  };
}
