// Finds line boundaries in a file's bytes without decoding them.

import type { ByteSource, Call } from "../contract/provider.ts";
import { type Format, offsetAfter } from "./encoding.ts";

// Must be even, so that a chunk never splits a UTF-16 code unit.
const CHUNK_BYTES = 256 * 1024;

/** Returns the offset after each line ending. The chunk must start on a character boundary. */
export function lineEnds(chunk: Uint8Array, { encoding, endsInCr }: Format): number[] {
  const ends: number[] = [];
  for (let at = 0; (at = offsetAfter(chunk, encoding, endsInCr ? 13 : 10, at)) >= 0;) ends.push(at);
  return ends;
}

/** Swaps CR and LF if lines end in CR, so that only line feeds end lines. Preserves the length. */
export function withLineFeeds(text: string, { endsInCr }: Pick<Format, "endsInCr">): string {
  return endsInCr ? text.replace(/[\r\n]/g, (char) => char === "\r" ? "\n" : "\r") : text;
}

/** Counts the line feeds before the index `end`. */
export function countLineFeeds(text: string, end: number = text.length): number {
  let count = 0;
  for (let at = 0; (at = text.indexOf("\n", at) + 1) && at <= end;) count++;
  return count;
}

/** Counts the lines that end before the offset `end`. */
export async function countLines(
  bytes: ByteSource,
  format: Format,
  end: number,
  call: Call,
): Promise<number> {
  let count = 0;
  for (let offset = format.start; offset < end; offset += CHUNK_BYTES) {
    call.signal.throwIfAborted();
    count += lineEnds(await bytes.read(offset, Math.min(CHUNK_BYTES, end - offset)), format).length;
  }
  return count;
}

/** Counts all lines, including a last one without a line ending. */
export async function totalLines(bytes: ByteSource, format: Format, call: Call): Promise<number> {
  if (bytes.size <= format.start) return 0;
  return await countLines(bytes, format, await tailOffset(bytes, format, 1, call), call) + 1;
}

export function pastEndNotice(total: number): string {
  return `The range is past the end. There ${total === 1 ? "is 1 line" : `are ${total} lines`}.`;
}

/** Returns the offset `count` lines after `offset`, or the end of the file. */
export async function skipLines(
  bytes: ByteSource,
  format: Format,
  offset: number,
  count: number,
  call: Call,
): Promise<number> {
  if (count === 0) return offset;
  for (; offset < bytes.size && count < Infinity; offset += CHUNK_BYTES) {
    call.signal.throwIfAborted();
    const chunk = await bytes.read(offset, Math.min(CHUNK_BYTES, bytes.size - offset));
    const ends = lineEnds(chunk, format);
    if (ends.length >= count) return offset + ends[count - 1]!;
    count -= ends.length;
  }
  return bytes.size;
}

/** Returns the offset of the last `count` lines. Reads backwards, so file size does not matter. */
export async function tailOffset(
  bytes: ByteSource,
  format: Format,
  count: number,
  call: Call,
): Promise<number> {
  const { start } = format;
  if (count === 0) return bytes.size;
  for (let end = bytes.size; end > start;) {
    call.signal.throwIfAborted();
    const from = Math.max(start, end - CHUNK_BYTES - end % 2);
    const ends = lineEnds(await bytes.read(from, end - from), format);
    if (from + ends.at(-1)! === bytes.size) ends.pop();
    if (ends.length >= count) return from + ends.at(-count)!;
    count -= ends.length;
    end = from;
  }
  return start;
}
