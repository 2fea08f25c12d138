// Expands the % tokens and the variables in a value of ssh_config.

import type { ResolveContext } from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import { configError, type Line } from "./config_file.ts";

/** Token values, keyed by the letter after the `%`. */
export type Tokens = Record<string, string | undefined>;

export function localUser(context: ResolveContext): string | undefined {
  return context.env("USER") ?? context.env("USERNAME");
}

export function expand(text: string, line: Line, tokens: Tokens, context: ResolveContext): string {
  return text.replace(/%(.?)|\$\{(\w+)\}/g, (all, letter, variable) => {
    if (letter === "%") return "%";
    const value = variable
      ? context.env(variable)
      : letter === "u"
      ? localUser(context)
      : tokens[letter];
    if (value !== undefined) return value;
    throw configError(line, `contains ${all}, which Bridge cannot expand`);
  });
}

/** Evaluates an optional setting, and turns a `BridgeError` into a note. */
export function orNote<T>(notes: string[], work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    notes.push(`${error.message}.`);
  }
}
