// Enforces the config's `max_bytes` on what does not fit a budget by pagination.

import { amendError, BridgeError } from "../contract/errors.ts";
import { byteLength } from "../contract/json.ts";
import { shortenText } from "../kit/rows/shortened.ts";
import { jsonOf } from "./answer_json.ts";

// Bridge's own messages are shorter than this.
const MIN_MESSAGE_LENGTH = 300;
// The most that one character takes in JSON.
const MAX_CHARACTER_BYTES = 6;

/** Throws if an answer is too large. A page has at least one item, so it can exceed its budget. */
export function checkSize(answer: object, limit: number | undefined): void {
  if (limit === undefined || byteLength(jsonOf(answer)) <= limit) return;
  throw new BridgeError(
    "limit_exceeded",
    `The smallest possible answer is larger than the config's max_bytes of ${limit}`,
    { suggestion: "Request fewer fields, or ask the config's owner to raise max_bytes." },
  );
}

/** Shortens an error's message, since a database can quote a whole cell in it. */
export function limitError(error: unknown, limit: number | undefined): unknown {
  if (limit === undefined || !(error instanceof BridgeError)) return error;
  const length = Math.max(MIN_MESSAGE_LENGTH, Math.floor(limit / MAX_CHARACTER_BYTES));
  if (error.message.length <= length) return error;
  return amendError(error, { message: shortenText(error.message, length) });
}
