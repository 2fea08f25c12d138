// A result that is already serialized as JSON, so that it need not be serialized again.

import type { ListResult, ReadResult, SearchResult } from "../contract/values.ts";

export class SerializedResult {
  readonly next_cursor?: string;
  /** Whether it is a read result whose data is base64. */
  readonly binary?: boolean;
  /** The number of entries, hits or rows. */
  readonly items?: number;

  /** The pieces can be written one by one, so a large result is never joined into one string. */
  constructor(readonly pieces: string[], facts: Omit<SerializedResult, "pieces"> = {}) {
    this.next_cursor = facts.next_cursor;
    this.binary = facts.binary;
    this.items = facts.items;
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

export function itemCount(answer: object): number | undefined {
  if (answer instanceof SerializedResult) return answer.items;
  const { entries, hits, data } = answer as Partial<ListResult & SearchResult & ReadResult>;
  const items = entries ?? hits ?? data?.content;
  return Array.isArray(items) ? items.length : undefined;
}

/** Returns the result as an object if its data is base64. Other results are not parsed. */
export function binaryResult(answer: object): ReadResult | undefined {
  if (!isBinary(answer)) return undefined;
  return answer instanceof SerializedResult ? JSON.parse(jsonOf(answer)) : answer as ReadResult;
}
