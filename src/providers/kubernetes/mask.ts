// Masks Secret data, environment values, credentials and manifest copies in an object.

import { isObject } from "../../contract/json.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { decodeBase64, isCredential, MASK } from "../../kit/logs/credentials.ts";
import {
  mapValues,
  maskNotice,
  type MaskRules,
  scrub,
  secretsOf,
  splitVariable,
  suggestsSecret,
  type Variable,
} from "../../kit/logs/mask.ts";
import { ENV_KEY, maskManifestText } from "./manifest_text.ts";
import type { KubeObject } from "./objects.ts";

const LAST_APPLIED = "kubectl.kubernetes.io/last-applied-configuration";
// Annotations where other tools store a copy of the object, sometimes compressed.
const COPY = /last-(applied|handled)|\/(applied|original)$/;
// Everything below these keys is a label, a selector or a reference to another object.
const REFERENCES =
  /^(labels|selector|match(Labels|Expressions)|involvedObject|\w+(Selector|Refs?|References))$/;
const NAME = /^(name|\w+Name|namespace|uid|kind|apiVersion|image|imageID|serviceAccount)$/;

const RULES: MaskRules = {
  freeKeys: ["annotations"],
  isIdentifier: (key, value, isFree) =>
    !isFree && (REFERENCES.test(key) || (typeof value === "string" && NAME.test(key))),
};

export interface Masked {
  object: KubeObject;
  /** The values that are masked wherever they are repeated. */
  secrets: string[];
}

/** Masks every nested value, and adds it to `found`. Keys are kept. */
function hide(value: Json, name: string, found: Variable[]): Json {
  if (Array.isArray(value)) return value.map((item) => hide(item, name, found));
  if (isObject(value)) return mapValues(value, (item) => hide(item, name, found));
  if (value === null || value === "") return value;
  found.push([name, typeof value === "string" ? value : JSON.stringify(value)]);
  return MASK;
}

function hideData(data: Json, found: Variable[]): Json {
  for (const value of isObject(data) ? Object.values(data) : []) {
    if (typeof value === "string") found.push(["secret", decodeBase64(value)?.trim()]);
  }
  return hide(data, "secret", found);
}

/** Masks a variable in `{name, value}`, `NAME=value` or `key: value` form. Keeps references. */
function hideVariable(variable: Json, key: string | undefined, found: Variable[]): Json {
  if (isObject(variable)) {
    const name = String(variable.name ?? variable.key ?? key);
    return mapValues(variable, (value, part) => {
      const isPlain = part === "value" || (!isObject(value) && !/^(name|key|prefix)$/.test(part));
      return isPlain ? hide(value, name, found) : maskValues(value, part, found);
    });
  }
  if (Array.isArray(variable)) return variable.map((item) => hideVariable(item, key, found));
  if (key !== undefined) return hide(variable, key, found);
  const [name, value] = splitVariable(String(variable));
  return value ? `${name}=${hide(value, name, found)}` : variable;
}

function maskEmbedded(text: string, found: Variable[]): string {
  return maskManifestText(text, (document) => maskValues(document, "", found));
}

/**
 * Returns whether a field contains a credential. A `value` field is named by its sibling `name`.
 */
function isCredentialField(object: JsonObject, key: string, parent: string): boolean {
  const [name, value] = [key === "value" ? object.name : key, object[key]];
  if (typeof name !== "string" || typeof value !== "string" || REFERENCES.test(parent)) {
    return false;
  }
  const isHeader = /headers$/i.test(parent) && key !== "name";
  return isCredential(name, value) || (isHeader && suggestsSecret(name, value));
}

/** Masks secrets by shape rather than kind, since templates and objects can nest at any depth. */
function maskValues(value: Json, parent: string, found: Variable[], inSecret = false): Json {
  if (typeof value === "string") return maskEmbedded(value, found);
  if (Array.isArray(value)) return value.map((item) => maskValues(item, parent, found));
  if (!isObject(value)) return value;
  const isSecret = typeof value.kind === "string" && value.kind.endsWith("Secret");
  return mapValues(value, (item, key) => {
    if (key === LAST_APPLIED || (key === "managedFields" && parent === "metadata")) {
      return undefined;
    }
    // Controllers copy a Secret's current and previous values into its annotations.
    if (parent === "annotations" && (inSecret || COPY.test(key))) return MASK;
    if (key === "stringData" || (isSecret && key === "data")) return hideData(item, found);
    if (isCredentialField(value, key, parent)) return hide(item, "secret", found);
    if (ENV_KEY.test(key) && Array.isArray(item)) return hideVariable(item, undefined, found);
    if (ENV_KEY.test(key) && typeof item === "string") {
      return maskEmbedded(item, found).replace(
        /^.+$/gm,
        (line) => `${hideVariable(line, undefined, found)}`,
      );
    }
    if (ENV_KEY.test(key) && isObject(item)) {
      return mapValues(item, (variable, name) => hideVariable(variable, name, found));
    }
    return maskValues(item, key, found, isSecret || (inSecret && parent === "metadata"));
  });
}

export function mask(object: KubeObject): Masked {
  const found: Variable[] = [];
  const plain = maskValues(object, "", found);
  const secrets = secretsOf(found, plain, RULES);
  return { object: scrub(plain, secrets, RULES) as KubeObject, secrets };
}

/** Returns a notice listing the masked keys, except for `env` and a Secret's `data`. */
export function maskedKeysNotice(plain: KubeObject, masked: KubeObject): string | undefined {
  const expected = plain.kind === "Secret"
    ? "data"
    : plain.kind === "ConfigMap"
    ? undefined
    : "env";
  return maskNotice(plain, masked, (key) => key === expected);
}
