// Reads the variables of a config's `env_file`.

// @ts-ignore: the Node types of a project that imports Bridge may lack this function.
import { parseEnv } from "node:util";
import { decodeWindow } from "../content/decode.ts";
import { formatFromBom } from "../content/encoding.ts";
import { LIMITS, tooLarge } from "../contract/limits.ts";
import { canonical, realPathIfExists } from "../runtime/disk/paths.ts";
import { configError } from "./errors.ts";

export interface EnvFile {
  /** The configured path, made absolute. It may be a symlink. */
  path: string;
  /** The canonical path, even if the file does not exist yet. */
  real: string;
  variables: Map<string, string | undefined>;
}

/** Returns the index of the quote that closes a multi-line value, or -1. */
function closingQuote(text: string, quote: string, from: number): number {
  let at = text.indexOf(quote, from);
  while (at > 0 && quote === '"' && text[at - 1] === "\\") at = text.indexOf(quote, at + 1);
  return at;
}

/**
 * Parses one assignment at a time. Given a whole file, `parseEnv` lets an unclosed quote or a blank
 * value swallow the following lines, and an error about that value would then leak them.
 */
function parseVariables(text: string, path: string): EnvFile["variables"] {
  const lineEnd = (at: number): number => text.indexOf("\n", at) + 1 || text.length;
  const variables: EnvFile["variables"] = new Map();
  for (let start = 0, end = 0; start < text.length; start = end) {
    end = lineEnd(start);
    const [, quote, rest] = /^[^=#]*=[ \t]*(["'`])(.*)/s.exec(text.slice(start, end)) ?? [];
    const closing = quote && !rest!.includes(quote) ? closingQuote(text, quote, end) : -1;
    if (closing >= 0) {
      end = lineEnd(closing);
      if (!/^\s*(#|$)/.test(text.slice(closing + 1, end))) {
        const line = text.slice(0, start).split("\n").length;
        throw configError(`The env_file ${path} has an unclosed quote on line ${line}`);
      }
    }
    const parsed = Object.entries<string | undefined>(parseEnv(text.slice(start, end).trimEnd()));
    for (const [name, value] of parsed) variables.set(name, value);
  }
  return variables;
}

/** Reads an env file. A missing file counts as empty, since the environment may set everything. */
export function readEnvFile(path: string): EnvFile {
  const real = realPathIfExists(path);
  if (!real) return { path, real: canonical(path), variables: new Map() };
  const info = Deno.statSync(real);
  if (info.size > LIMITS.configBytes) throw tooLarge("The env_file", LIMITS.configBytes);
  const bytes = info.isFile ? Deno.readFileSync(real) : undefined;
  const { encoding = "utf-8", start = 0 } = (bytes && formatFromBom(bytes)) ?? {};
  const text = bytes && decodeWindow(bytes.subarray(start), encoding, true)?.text;
  if (text === undefined) {
    throw configError(`The env_file ${path} is not a UTF-8 or UTF-16 text file`);
  }
  return { path, real, variables: parseVariables(text.replace(/\r\n?/g, "\n"), path) };
}
