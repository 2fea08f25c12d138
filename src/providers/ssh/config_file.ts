// Parses an ssh_config file, and expands its Include patterns.

import { isAbsolute, join, parse } from "node:path";
import { decodeSettings } from "../../content/encoding.ts";
import type { ResolveContext } from "../../contract/definition.ts";
import { type BridgeError, providerError } from "../../contract/errors.ts";
import { matchesPattern } from "../../kit/ssh/patterns.ts";
import { isMissing } from "../../runtime/disk/paths.ts";

export interface Line {
  /** In lower case. */
  keyword: string;
  args: string[];
  /**
   * The keyword and its location, for messages. Omits the arguments, which may contain a secret.
   */
  label: string;
}

export function configError({ label }: Pick<Line, "label">, why: string): BridgeError {
  return providerError(`${label} ${why}`);
}

/** Returns whether the sandbox or the OS denied access to a file. */
export function isDenied(error: unknown): boolean {
  return error instanceof Deno.errors.NotCapable || error instanceof Deno.errors.PermissionDenied;
}

function splitArguments(text: string): string[] {
  const args: string[] = [];
  for (const [word] of text.matchAll(/(?:\\["'\\ ]|"(?:\\.|[^"\\])*"|'[^']*'|\S)+/g)) {
    if (word.startsWith("#")) break;
    args.push(word.replace(
      /\\(["'\\ ])|"((?:\\.|[^"\\])*)"|'([^']*)'/g,
      (_, escaped, double, single) => escaped ?? double?.replace(/\\(["'\\])/g, "$1") ?? single,
    ));
  }
  return args;
}

/** Parses a config file into lines. Returns none if the file is missing. */
export function readLines(path: string): Line[] {
  try {
    const { isFile, mode } = Deno.statSync(path);
    if (!isFile) return [];
    if (Deno.build.os !== "windows" && mode! & 0o002) {
      throw configError({ label: path }, "is world-writable, so Bridge rejects it, as ssh does");
    }
  } catch (error) {
    if (isMissing(error)) return [];
    throw error;
  }
  return decodeSettings(Deno.readFileSync(path)).split("\n").flatMap((text, index) => {
    const [, word, rest] = /^\s*(\w+)(?:\s*=|\s)(.*)$/s.exec(text) ?? [];
    const args = splitArguments(rest ?? "");
    if (!word || !args.length) return [];
    return { keyword: word.toLowerCase(), args, label: `${word} (${path}, line ${index + 1})` };
  });
}

function namesIn(folder: string): string[] {
  try {
    return [...Deno.readDirSync(folder)].map(({ name }) => name).sort();
  } catch (error) {
    if (isMissing(error)) return [];
    throw error;
  }
}

/** Matches a file name like glob(3), where a wildcard does not match a leading dot. */
function matchesName(pattern: string, name: string): boolean {
  if (name.startsWith(".") && !pattern.startsWith(".")) return false;
  if (!/\[.+\]/.test(pattern)) return matchesPattern(pattern, name);
  const source = pattern.replace(/\[(!?)([^\]]+)\]|[^\w]/g, (all, not, set) => {
    if (set) return `[${not && "^"}${set.replace(/[\\^]/g, "\\$&")}]`;
    return all === "*" ? ".*" : all === "?" ? "." : `\\${all}`;
  });
  return new RegExp(`^${source}$`).test(name);
}

/** Returns the files matching an Include argument, in order. Relative paths start at ~/.ssh. */
export function includedFiles(pattern: string, home: string, context: ResolveContext): string[] {
  const absolute = /^~[/\\]/.test(pattern)
    ? join(home, pattern.slice(2))
    : isAbsolute(pattern)
    ? pattern
    : join(home, ".ssh", pattern);
  const root = parse(absolute).root;
  return absolute.slice(root.length).split(/[/\\]/).reduce(
    (folders, part) =>
      folders.flatMap((folder) =>
        (/[*?[]/.test(part)
          ? namesIn(context.path(folder)).filter((name) => matchesName(part, name))
          : [part]).map((name) => join(folder, name))
      ),
    [root],
  ).map((path) => context.path(path));
}
