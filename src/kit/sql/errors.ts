// Errors and suggestions shared by the SQL providers.

import { BridgeError } from "../../contract/errors.ts";

export const LOCK_ADVICE = "Another session holds a lock. Try again after its transaction ends.";
export const READ_ONLY_ADVICE =
  "query is read-only, including inside WITH. To change a row, use write or delete, which must be enabled in allow.";

/** A value that is invalid for its column's type. For a key, it is reported as a missing row. */
export class MistypedValue extends BridgeError {
  constructor(detail: string) {
    super("invalid_value", `Invalid value for the column's type: ${detail}`);
  }
}

export function databaseError(message: string, suggestion?: string): BridgeError {
  return new BridgeError("database_error", message, { suggestion });
}

export function superuserRequired(why: string, suggestion: string): BridgeError {
  const message = `${why}, so query also requires "allow: [superuser]"`;
  return new BridgeError("not_allowed", message, { suggestion });
}
