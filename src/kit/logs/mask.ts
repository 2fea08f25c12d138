// Masks credentials and repeated environment values in container settings and Kubernetes objects.

import { isObject } from "../../contract/json.ts";
import { redactText, uriSecrets } from "../../contract/secrets.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { MASK, maskCredentials } from "./credentials.ts";

const SECRET_NAME = /pass|pwd|secret|token|key|credential|auth(?!ors?\b)|salt|private/i;
// A key such as "example.com/secret-name" refers to a secret but does not contain one.
const REFERENCE_NAME = /[._-](name|namespace|ref)$/;
// Masking common values such as "1", "true" or "/var/lib/data" would hide unrelated text.
const COMMON_VALUE = /^(.{0,7}|\/[a-z\d_./:-]*)$/;
const FLAG_VALUE = /^(\d{1,3}|true|false|yes|no|on|off)$/i;
const MAX_LISTED_KEYS = 20;

export type Variable = [name: string, value?: string];

export interface MaskRules {
  /**
   * Keys whose children have user-chosen names. Only there is a value masked because of its key,
   * since elsewhere that would match built-in keys such as SandboxKey.
   */
  freeKeys: string[];
  /** Returns whether a value is a name, label or reference, shown even if it equals a secret. */
  isIdentifier(key: string, value: Json, isFree: boolean): boolean;
}

/** Splits `NAME=value` at the first `=`. */
export function splitVariable(variable: string): Variable {
  const at = variable.indexOf("=");
  return at < 0 ? [variable] : [variable.slice(0, at), variable.slice(at + 1)];
}

/** Returns whether a user-chosen name, such as a label or header, marks its value as secret. */
export function suggestsSecret(name: string, value: string): boolean {
  return SECRET_NAME.test(name) && !REFERENCE_NAME.test(name) && !/^(true|false|)$/.test(value);
}

/** Masks recognizable credentials and every occurrence of `secrets`. */
export function maskText(text: string, secrets: string[]): string {
  return redactText(maskCredentials(text), secrets);
}

/** Returns a copy with `change` applied to each value. A result of undefined drops the key. */
export function mapValues(
  object: JsonObject,
  change: (value: Json, key: string) => Json | undefined,
): JsonObject {
  const changed = Object.entries(object).map(([key, value]) => [key, change(value ?? null, key)]);
  return Object.fromEntries(changed.filter(([, value]) => value !== undefined));
}

/** Returns a deep copy with `change` applied to each string. */
function mapStrings(
  whole: Json,
  { freeKeys, isIdentifier }: MaskRules,
  change: (text: string, role: "identifier" | "free" | "other", key: string) => string,
): Json {
  function map(value: Json, role: Parameters<typeof change>[1], key: string): Json {
    if (typeof value === "string") return change(value, role, key);
    if (Array.isArray(value)) return value.map((item) => map(item, role, key));
    if (!isObject(value)) return value;
    return mapValues(value, (item, key) => {
      const inner = isIdentifier(key, item, role === "free") ? "identifier" : role;
      const opens = inner === "other" && freeKeys.includes(key);
      return map(item, opens ? "free" : inner, key);
    });
  }
  return map(whole, "other", "");
}

/**
 * Returns the values of `variables` to mask wherever they are repeated. A value that `shown` or an
 * identifier in `whole` reveals anyway is omitted, unless its name suggests a secret.
 */
export function secretsOf(
  variables: Variable[],
  whole: Json,
  rules: MaskRules,
  shown: string[] = [],
): string[] {
  const identifiers = [...shown];
  mapStrings(whole, rules, (text, role) => (role === "identifier" && identifiers.push(text), text));
  const secrets = variables.flatMap(([name, value]) => {
    if (!value || FLAG_VALUE.test(value)) return [];
    const inside = value.includes("://") ? uriSecrets(value) : [];
    const isPublic = COMMON_VALUE.test(value) || identifiers.some((text) => text.includes(value));
    if (isPublic && !SECRET_NAME.test(name)) return inside;
    return [value, value.replace(/^(bearer|basic|token) +(?=\S)/i, ""), ...inside];
  });
  return [...new Set(secrets)];
}

/** Returns a copy with credentials and `secrets` masked. */
export function scrub<T extends Json>(whole: T, secrets: string[], rules: MaskRules): T {
  return mapStrings(
    whole,
    rules,
    (text, role, key) =>
      role === "free" && suggestsSecret(key, text)
        ? MASK
        : maskText(text, role === "identifier" ? [] : secrets),
  ) as T;
}

/** Returns a notice listing the masked keys, except those where masking is `expected`. */
export function maskNotice(
  plain: Json,
  masked: Json,
  expected: (key: string) => boolean,
): string | undefined {
  function changed(before: Json | undefined, after: Json | undefined, path: string): string[] {
    if (!Array.isArray(after) && !isObject(after)) {
      return typeof after === "string" && before !== after ? [path] : [];
    }
    return Object.entries(after).filter(([key]) => !expected(key)).flatMap(([key, item]) => {
      const step = Array.isArray(after) ? `[${key}]` : /^\w+$/.test(key) ? `.${key}` : `['${key}']`;
      return changed(Object(before)[key], item, path + step);
    });
  }
  const paths = changed(plain, masked, "").map((path) => path.replace(/^\./, ""));
  const more = paths.splice(MAX_LISTED_KEYS).length;
  if (!paths.length) return undefined;
  return `Secrets are masked as ${MASK} in ${paths.join(", ")}${more ? ` and ${more} more` : ""}.`;
}
