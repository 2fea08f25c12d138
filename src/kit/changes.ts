// Checks and errors shared by every provider's `write`, `move` and `delete`.

import { readAll } from "../content/bytes.ts";
import { amendError, BridgeError, invalidValue } from "../contract/errors.ts";
import { messageOf, toBridgeError } from "../contract/failure.ts";
import { isObject, parseExact } from "../contract/json.ts";
import { LIMITS } from "../contract/limits.ts";
import type { WriteRequest } from "../contract/provider.ts";
import type { JsonObject } from "../contract/values.ts";

/** The conditions of a change. `overwrite` is omitted for a delete. */
export interface Preconditions {
  path: string;
  ifMatch?: string;
  overwrite?: boolean;
}

export function alreadyExists(path: string): BridgeError {
  return new BridgeError("conflict", `"${path}" already exists`, {
    suggestion: "To replace it, pass overwrite, or if_match with the version from read.",
  });
}

export function destinationExists(path: string): BridgeError {
  return new BridgeError("conflict", `"${path}" already exists`, {
    suggestion: "To replace it, pass overwrite.",
  });
}

export function sameFile(path: string, to: string): BridgeError {
  return invalidValue(
    `"${path}" and "${to}" are the same file`,
    path === to ? undefined : "To change only the spelling, move it to another name first.",
  );
}

export function changedSinceRead(path: string): BridgeError {
  return new BridgeError("conflict", `The version of "${path}" does not match if_match`, {
    suggestion: "Read it again and pass its current version.",
  });
}

/** Throws `conflict` unless the request may change the item. Omit `version` if it is absent. */
export function checkReplace(request: Preconditions, version?: string): void {
  if (request.ifMatch !== undefined) {
    if (request.ifMatch !== version) throw changedSinceRead(request.path);
  } else if (version !== undefined && request.overwrite === false) {
    throw alreadyExists(request.path);
  }
}

/** Parses the content of a write as a JSON object, such as a row. */
export async function contentObject({ content }: WriteRequest): Promise<JsonObject> {
  const bytes = await readAll(content, LIMITS.requestBytes, "A JSON object to write");
  let value;
  try {
    value = parseExact(new TextDecoder("utf-8", { fatal: true }).decode(bytes));
  } catch (error) {
    throw invalidValue(`The content must be a JSON object: ${messageOf(error)}`);
  }
  if (!isObject(value)) throw invalidValue("The content must be a JSON object");
  return value;
}

export const MAYBE_APPLIED = "The change may or may not have been made. Read the item to find out.";

/** Returns the error with a suggestion that the change may have been applied anyway. */
export function maybeApplied(error: unknown): BridgeError {
  return amendError(toBridgeError(error), { suggestion: MAYBE_APPLIED });
}

/** Returns the error of a move that copied the file to `to`, but could not remove the original. */
export function copyRemains(to: string, error: unknown): BridgeError {
  const message = `The file was copied to "${to}", but removing the original failed. ` +
    messageOf(error);
  return amendError(maybeApplied(error), { message });
}
