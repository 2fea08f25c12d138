// Expands the % tokens and the variables in a value of ssh_config.

import type { ResolveContext } from "../../contract/definition.ts";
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
