// Masks credentials and repeated environment values in a container's or a cluster object's settings.

import { isObject } from "../../contract/json.ts";
import { redactText, uriSecrets } from "../../contract/secrets.ts";
import type { Json } from "../../contract/values.ts";
import { MASK, maskCredentials } from "./credentials.ts";

const SECRET_NAME = /pass|pwd|secret|token|key|credential|auth(?!ors?\b)|salt|private/i;
// As in "example.com/secret-name", which refers to a secret and does not hold one.
const REFERENCE_NAME = /[._-](name|namespace|ref)$/;
// Settings such as "1", "true" and "/var/lib/data" would blank unrelated parts of the answer.
const COMMONPLACE = /^(.{0,7}|\/[a-z\d_./:-]*)$/;
const SWITCH = /^(\d{1,3}|true|false|yes|no|on|off)$/i;
const MAX_NAMED_KEYS = 20;

export type Variable = [name: string, value?: string];

export interface MaskRules {
  /**
   * Below these, people choose the keys, so a value is also masked for its key's name. Elsewhere
   * that would hit keys such as SandboxKey.
   */
  freeKeys: string[];
  /** Whether a value is a name, a label or a reference. Those are shown even if a secret equals them. */
  isIdentifier(key: string, value: Json | undefined, isFree: boolean): boolean;
}

/** Of `NAME=value`. */
export function splitVariable(variable: string): Variable {
  const at = variable.indexOf("=");
  return at < 0 ? [variable] : [variable.slice(0, at), variable.slice(at + 1)];
}

/** Whether a value is masked for the name that a person gave it, as in a label or a header. */
export function suggestsSecret(name: string, value: string): boolean {
  return SECRET_NAME.test(name) && !REFERENCE_NAME.test(name) && !/^(true|false|)$/.test(value);
}

/** Masks credentials, and each of `secrets`. */
export function maskText(text: string, secrets: string[] = []): string {
  return redactText(maskCredentials(text), secrets);
}

/** Copies a value, with `change` applied to each string in it. */
function mapStrings(
  whole: Json,
  { freeKeys, isIdentifier }: MaskRules,
  change: (text: string, role: "identifier" | "free" | "other", key: string) => string,
): Json {
  function map(value: Json, role: Parameters<typeof change>[1], key: string): Json {
    if (typeof value === "string") return change(value, role, key);
    if (Array.isArray(value)) return value.map((item) => map(item, role, key));
    if (!isObject(value)) return value;
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => {
        const isFree = role === "free";
        const inner = isIdentifier(key, item, isFree) ? "identifier" : role;
        const opens = inner === "other" && freeKeys.includes(key);
        return [key, map(item ?? null, opens ? "free" : inner, key)];
      }),
    );
  }
  return map(whole, "other", "");
}

/**
 * The values of `variables` that are worth masking wherever they are repeated. Unless its name
 * suggests a secret, a value is not one if `shown` or an identifier in `whole` reveals it anyway.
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
    if (!value || SWITCH.test(value)) return [];
    const inside = value.includes("://") ? uriSecrets(value) : [];
    const isPublic = COMMONPLACE.test(value) || identifiers.some((text) => text.includes(value));
    if (isPublic && !SECRET_NAME.test(name)) return inside;
    return [value, value.replace(/^(bearer|basic|token) +(?=\S)/i, ""), ...inside];
  });
  return [...new Set(secrets)];
}

/** A copy without credentials and `secrets`. */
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

/** Names the keys whose values masking has changed, other than those for which that is `expected`. */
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
  const more = paths.splice(MAX_NAMED_KEYS).length;
  if (!paths.length) return undefined;
  return `Secrets are masked as ${MASK} in ${paths.join(", ")}${more ? ` and ${more} more` : ""}.`;
}
