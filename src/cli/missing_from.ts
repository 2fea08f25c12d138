// Suggests a corrected command when --from is missing.

import { missingFrom } from "../config/entry.ts";
import { isVerb, VERBS } from "../core/verbs.ts";
import type { Invocation } from "./parse.ts";

/**
 * Throws if --from is missing and can be guessed, either because the path starts with a provider's
 * name or because there is only one provider.
 */
export function requireFrom(
  { command, args, suggestWith }: Invocation,
  names: string[],
): void {
  if (!isVerb(command) || args.from !== undefined || command === "search") return;
  const given = args[VERBS[command].positional] as string | undefined;
  if (command === "describe" && !given) return;
  const [, name = "", rest] = command === "query"
    ? []
    : /^([^:/]+)(?:[:/](.*))?$/s.exec(given ?? "") ?? [];
  const isNamed = names.includes(name) && (rest || !VERBS[command].parameters.path!.required);
  const [from, value] = isNamed
    ? [name, rest || undefined]
    : names.length === 1
    ? [names[0]!, given]
    : [];
  if (!from) return;
  const suggestion = `Add --from ${from}${isNamed ? ", and remove the name from the path" : ""}.`;
  throw missingFrom(names, suggestion, suggestWith?.(value, "--from", from));
}
