// Finds where lines start and end in a file's bytes, without decoding them.

import type { ByteSource, Call } from "../contract/provider.ts";
import { type Format, offsetAfter } from "./encoding.ts";

// Even, so that a chunk never splits a UTF-16 unit.
const CHUNK = 256 * 1024;

/** The offsets just after each line's end, in a chunk that starts at a character. */
export function lineEnds(chunk: Uint8Array, { encoding, endsInCr }: Format): number[] {
  const ends: number[] = [];
  for (let at = 0; (at = offsetAfter(chunk, encoding, endsInCr ? 13 : 10, at)) >= 0;) ends.push(at);
  return ends;
}

/** The text with a line feed at the end of each line, and nowhere else. Its length stays. */
export function withLineFeeds(text: string, { endsInCr }: Pick<Format, "endsInCr">): string {
  return endsInCr ? text.replace(/[\r\n]/g, (char) => char === "\r" ? "\n" : "\r") : text;
}

/** How many lines end before the offset `end`. */
export async function countLines(
  bytes: ByteSource,
  format: Format,
  end: number,
  call: Call,
): Promise<number> {
  let count = 0;
  for (let offset = format.start; offset < end; offset += CHUNK) {
    call.signal.throwIfAborted();
    count += lineEnds(await bytes.read(offset, Math.min(CHUNK, end - offset)), format).length;
  }
  return count;
}

/** Counts a last line that has no end too. */
export async function totalLines(bytes: ByteSource, format: Format, call: Call): Promise<number> {
  if (bytes.size <= format.start) return 0;
  return await countLines(bytes, format, await tailOffset(bytes, format, 1, call), call) + 1;
}

export function pastEndNotice(total: number): string {
  return `The range is past the end. There ${total === 1 ? "is 1 line" : `are ${total} lines`}.`;
}

/** The offset after `count` more lines from `offset`, or the file's end. */
export async function skipLines(
  bytes: ByteSource,
  format: Format,
  offset: number,
  count: number,
  call: Call,
): Promise<number> {
  if (count === 0) return offset;
  for (; offset < bytes.size && count < Infinity; offset += CHUNK) {
    call.signal.throwIfAborted();
    const ends = lineEnds(await bytes.read(offset, Math.min(CHUNK, bytes.size - offset)), format);
    if (ends.length >= count) return offset + ends[count - 1]!;
    count -= ends.length;
  }
  return bytes.size;
}

/** The offset at which the last `count` lines start. Reads backwards, so size does not matter. */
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
    const from = Math.max(start, end - CHUNK - end % 2);
    const ends = lineEnds(await bytes.read(from, end - from), format);
    if (from + ends.at(-1)! === bytes.size) ends.pop();
    if (ends.length >= count) return from + ends.at(-count)!;
    count -= ends.length;
    end = from;
  }
  return start;
}
