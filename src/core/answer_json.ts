// A result that is already serialized as JSON, so that it need not be serialized again.

import type { ReadResult } from "../contract/values.ts";

export class SerializedResult {
  readonly next_cursor?: string;
  /** Whether it is a read result whose data is base64. */
  readonly binary?: boolean;

  /** The pieces can be written one by one, so a large result is never joined into one string. */
  constructor(readonly pieces: string[], facts: { next_cursor?: string; binary?: boolean } = {}) {
    this.next_cursor = facts.next_cursor;
    this.binary = facts.binary;
  }
}

export function jsonPieces(answer: object): string[] {
  return answer instanceof SerializedResult ? answer.pieces : [JSON.stringify(answer)];
}

export function jsonOf(answer: object): string {
  return jsonPieces(answer).join("");
}

export function isBinary(answer: object): boolean {
  if (answer instanceof SerializedResult) return !!answer.binary;
  return (answer as Partial<ReadResult>).data?.type === "binary";
}

/** Returns the result as an object if its data is base64. Other results are not parsed. */
export function binaryResult(answer: object): ReadResult | undefined {
  if (!isBinary(answer)) return undefined;
  return answer instanceof SerializedResult ? JSON.parse(jsonOf(answer)) : answer as ReadResult;
}
