// The record of one call in the audit log, and the rules for what it may contain.

import type { Project } from "../../config/project.ts";
import type { ErrorReason } from "../../contract/errors.ts";
import { isExactNumber, isObject } from "../../contract/json.ts";
import { redactText } from "../../contract/secrets.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import type { Caller, HookedCall } from "../hook.ts";
import { isVerb, VERBS } from "../verbs.ts";

export interface CallRecord extends Caller {
  id: string;
  /** When the call started. */
  time: string;
  verb: string;
  from?: string;
  /** The providers of a call that used several. */
  sources?: string[];
  arguments: JsonObject;
  /** `ok`, an error code, `cancelled`, or `unknown` if the call has not ended. */
  outcome: string;
  reason?: ErrorReason;
  elapsed_ms?: number;
  /** The `status` and `path` in the result of a change. */
  status?: string;
  path?: string;
  items?: number;
  bytes?: number;
  version_before?: string;
  version_after?: string;
  /** Present only if a change was made, or may have been. */
  undoable?: boolean;
}

const ID = /^[\da-z]{14}$/;
const TIME_DIGITS = 8;
const RANDOM_DIGITS = 6;

const CONTENT_ARGUMENTS = ["content", "old", "new", "append"];
const MAX_NAME_CHARS = 100;
const MAX_INVALID_CHARS = 1000;
const MAX_INVALID_ARGUMENTS = 30;

/** Returns an id that starts with the time, so that it leads to the right day's files. */
export function newId(time: number): string {
  const [random] = crypto.getRandomValues(new Uint32Array(1));
  return time.toString(36).padStart(TIME_DIGITS, "0") +
    (random! % 36 ** RANDOM_DIGITS).toString(36).padStart(RANDOM_DIGITS, "0");
}

/** Returns the time at which a call started, or undefined if `id` is not an id. */
export function timeOfId(id: string): number | undefined {
  return ID.test(id) ? parseInt(id.slice(0, TIME_DIGITS), 36) : undefined;
}

/** Returns the secrets of all providers, since one call's arguments could contain any of them. */
export async function projectSecrets(project: Project): Promise<string[]> {
  const secretsOf = (name: string): Promise<string[]> =>
    Promise.try(project.bind, name).then(({ secrets }) => secrets, () => []);
  return [...new Set((await Promise.all(project.names.map(secretsOf))).flat())];
}

function shorten(text: string, maxChars: number): string {
  return text.length > maxChars ? `${text.slice(0, maxChars).toWellFormed()}…` : text;
}

/** Prepares a name that the caller chose, such as a client's or an unknown tool's. */
export function recordedName(name: string, secrets: string[]): string {
  return shorten(redactText(name, secrets), MAX_NAME_CHARS);
}

/** Masks secrets in a value's strings, numbers and keys. */
function redactJson(value: unknown, secrets: string[]): unknown {
  if (typeof value === "string") return redactText(value, secrets);
  if (typeof value === "number" || isExactNumber(value)) {
    return secrets.includes(JSON.stringify(value)) ? "***" : value;
  }
  if (Array.isArray(value)) return value.map((item) => redactJson(item, secrets));
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map((
      [key, item],
    ) => [redactText(key, secrets), redactJson(item, secrets)]),
  );
}

/** Returns a call's arguments without `from`, content and secrets. */
export function recordedArguments(
  { verb, args, invalid }: HookedCall,
  secrets: string[],
): JsonObject {
  const redact = (value: unknown): Json => redactJson(value, secrets) as Json;
  const given = Object.entries(args).filter(([name, value]) =>
    value !== undefined && name !== "from" && !CONTENT_ARGUMENTS.includes(name)
  );
  if (!invalid) return Object.fromEntries(given.map(([name, value]) => [name, redact(value)]));
  const parameters = isVerb(verb) ? VERBS[verb].parameters : {};
  const valueOf = (name: string, value: unknown): Json => {
    // An unknown argument may be a misspelled `content`.
    if (verb !== "undo" && !Object.hasOwn(parameters, name)) return null;
    if (typeof value === "string") return shorten(redactText(value, secrets), MAX_INVALID_CHARS);
    const json = orUndefined(() => JSON.stringify(redact(value))) ?? "null";
    return json.length > MAX_INVALID_CHARS ? shorten(json, MAX_INVALID_CHARS) : JSON.parse(json);
  };
  return Object.fromEntries(
    given.slice(0, MAX_INVALID_ARGUMENTS)
      .map(([name, value]) => [recordedName(name, secrets), valueOf(name, value)]),
  );
}
