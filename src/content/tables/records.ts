// Splits a text file into records in bounded memory, each with a position to resume from.

import { type BridgeError, invalidCursor } from "../../contract/errors.ts";
import { tooLarge } from "../../contract/limits.ts";
import type { ByteSource, Call, Stream } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { decodePieces, formatFor, withHead } from "../decode.ts";
import { DocumentError } from "../documents/extract.ts";
import { BINARY, encodingName, type Format } from "../encoding.ts";
import { encodingAdvice } from "../guess.ts";
import { withLineFeeds } from "../lines.ts";

export const MAX_RECORD_LENGTH = 16 * 1024 * 1024;

const BATCH_CHARACTERS = 32 * 1024;
const SAMPLE_RECORDS = 1000;
const SAMPLE_BYTES = 1024 * 1024;

export interface TextFile {
  bytes: ByteSource;
  format: Format;
  fallback?: string;
  call: Call;
}

/** Calls `found` with each complete record and its end index. Returns the index consumed up to. */
export type Splitter<T> = (
  text: string,
  isLast: boolean,
  found: (record: T, end: number) => void,
) => number;

/** A number of characters after a byte offset, with the encoding in effect at that offset. */
type Position = [offset: number, encoding: string, characters: number];

async function undecodable(bytes: Uint8Array): Promise<BridgeError> {
  return new DocumentError("provider_error", "The file cannot be decoded as text", {
    suggestion: await encodingAdvice(bytes) ?? "Pass the correct encoding.",
  });
}

/** Detects a text file's format. `encoding` comes from the caller, `fallback` from the provider. */
export async function openText(
  source: ByteSource,
  { encoding, fallback }: { encoding?: string; fallback?: string },
  call: Call,
): Promise<TextFile> {
  const { head, bytes } = await withHead(source);
  const format = formatFor(head, head.length === bytes.size, encoding, fallback);
  if (format.encoding === BINARY) throw await undecodable(head);
  return { bytes, format, fallback: encoding ? encodingName(encoding) : fallback, call };
}

function parsePosition(after: Json | undefined, { start, encoding }: Format): Position {
  if (after === undefined) return [start, encoding, 0];
  const [offset, name, characters] = Array.isArray(after) ? after : [];
  const isCount = (part: unknown): part is number =>
    Number.isSafeInteger(part) && Number(part) >= 0;
  if (!isCount(offset) || !isCount(characters) || typeof name !== "string") throw invalidCursor();
  return [offset, encodingName(name), characters];
}

export async function* recordsOf<T>(
  { bytes, format, fallback, call }: TextFile,
  split: Splitter<T>,
  after?: Json,
): Stream<T> {
  // Where `rest` starts.
  let [offset, encoding, characters] = parsePosition(after, format);
  let [rest, reached, toSkip] = ["", offset, characters];
  const from = { ...format, start: offset, encoding };
  for await (const piece of decodePieces(bytes, from, fallback, call)) {
    if (piece.lossy) throw await undecodable(await bytes.read(reached, piece.length));
    const own = withLineFeeds(piece.text, format);
    const text = rest + own.slice(toSkip);
    toSkip = Math.max(0, toSkip - own.length);
    const batch: { value: T; position: Position }[] = [];
    const end = split(
      text,
      piece.last,
      (value, end) => batch.push({ value, position: [offset, encoding, characters + end] }),
    );
    yield batch;
    rest = text.slice(end);
    if (rest.length > MAX_RECORD_LENGTH) throw tooLarge("A row", MAX_RECORD_LENGTH);
    if (rest.length <= own.length && !toSkip) {
      [offset, encoding, characters] = [reached, piece.encoding, own.length - rest.length];
    } else characters += end;
    reached += piece.length;
  }
}

/** Returns the first records, which are used to infer the columns. */
export async function sampleOf<T>(records: Stream<T>): Promise<{ value: T; position: Json }[]> {
  const sample: { value: T; position: Json }[] = [];
  for await (const batch of records) {
    for (const { value, position } of batch) {
      sample.push({ value: value!, position });
      const [offset] = position as Position;
      if (sample.length >= SAMPLE_RECORDS || offset > SAMPLE_BYTES) return sample;
    }
  }
  return sample;
}

/**
 * Yields the records without their positions, which is faster. The batches are small, so that their
 * records are garbage before V8 moves them to the part of the heap that it collects rarely.
 */
export async function* batchesOf<T>(
  file: TextFile,
  split: Splitter<T>,
  after?: Json,
): AsyncGenerator<T[]> {
  const whole: Splitter<[string, boolean]> = (
    text,
    isLast,
    found,
  ) => (found([text, isLast], 0), text.length);
  let rest = "";
  for await (const [piece] of recordsOf(file, whole, after)) {
    const [text, isLast] = piece!.value!;
    let at = 0;
    do {
      const part = rest + text.slice(at, at += Math.max(BATCH_CHARACTERS, rest.length));
      const records: T[] = [];
      rest = part.slice(split(part, isLast && at >= text.length, (record) => records.push(record)));
      if (rest.length > MAX_RECORD_LENGTH) throw tooLarge("A row", MAX_RECORD_LENGTH);
      yield records;
    } while (at < text.length);
  }
}

/** Counts records without retaining them, so that memory stays constant. */
export async function countOf<T>(
  file: TextFile,
  split: Splitter<T>,
  after?: Json,
): Promise<number> {
  let count = 0;
  const batches = recordsOf(file, (text, isLast) => split(text, isLast, () => count++), after);
  // Yield to the event loop after each batch, so that the timeout can fire.
  for await (const _ of batches) await new Promise((resolve) => setImmediate(resolve));
  return count;
}
