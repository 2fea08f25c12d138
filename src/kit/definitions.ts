// Checks an entry's URI and options against the definition of its type.

import type { ProviderDefinition } from "../contract/definition.ts";
import { closestMatch } from "../contract/did_you_mean.ts";
import { BridgeError } from "../contract/errors.ts";
import { isObject } from "../contract/json.ts";
import type { Json, JsonObject } from "../contract/values.ts";

/** How `ResolveContext.parseYaml` parses, which is as leniently as other tools do. */
export const YAML_OPTIONS = { logLevel: "error", merge: true, uniqueKeys: false } as const;

export function checkUri(definition: ProviderDefinition, uri: string): void {
  // A plug-in checks its URI in its own process.
  if (definition.isPlugin) return;
  const scheme = /^([a-z][a-z0-9+.-]*):\/\//i.exec(uri)?.[1]?.toLowerCase();
  if (!scheme || !definition.schemes.includes(scheme)) {
    // Do not echo the value: a variable that is not a URI could contain any secret.
    throw new BridgeError(
      "invalid_uri",
      `The URI of a ${definition.type} provider must start with ${definition.schemes[0]}://`,
    );
  }
  definition.checkUri?.(uri);
}

/** Describes the first key of an entry that is not known, if there is one. */
export function unknownKey(
  entry: JsonObject,
  known: string[],
): { key: string; problem: string; hint: string } | undefined {
  const key = Object.keys(entry).find((key) => !known.includes(key));
  if (key === undefined) return undefined;
  const match = closestMatch(key, known);
  // In "{password:hunter2}", the missing space makes the secret part of the key, so hide it.
  const safeKey = key.replace(/[:= ].*/s, "…");
  const hint = match ? `Did you mean "${match}"?` : `Known keys: ${known.join(", ") || "none"}.`;
  return { key, problem: `unknown key "${safeKey}". ${hint}`, hint };
}

/** Returns the value of each option, after its schema's conversions. */
export function validateOptions(
  { options = {} }: Pick<ProviderDefinition, "options">,
  entry: JsonObject,
  fail: (key: string, message?: string) => BridgeError,
): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(options).map(([key, schema]) => {
      const result = schema["~standard"].validate(entry[key] ?? undefined);
      if (result instanceof Promise) throw new TypeError(`The schema of "${key}" is asynchronous`);
      if (!result.issues) return [key, result.value];
      throw fail(key, result.issues[0]?.message);
    }),
  );
}

/** Returns the values of an entry's secret options. */
export function secretValues(
  entry: JsonObject,
  { secretOptions }: Pick<ProviderDefinition, "secretOptions">,
): string[] {
  return (secretOptions ?? []).flatMap((path) => {
    const values = path.split(".").reduce<(Json | undefined)[]>(
      (parents, key) =>
        parents.filter(isObject).flatMap((it) => key === "*" ? Object.values(it) : [it[key]]),
      [entry],
    );
    return values.filter((value) => value != null).map(String);
  });
}
