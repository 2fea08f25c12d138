// Determines the byte range of a file read, from its arguments or its cursor.

import { encodingName, type Format } from "../../content/encoding.ts";
import { skipLines, tailOffset } from "../../content/lines.ts";
import type { ReadArguments } from "../../contract/arguments.ts";
import { invalidCursor } from "../../contract/errors.ts";
import type { ByteSource, Call, FileReading } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { checkIdentity, fileRewritten } from "./file_identity.ts";
import { parseRange } from "./ranges.ts";

/** The position in a file cursor. An `end` of 0 means the end of the file. */
export type FilePosition = [offset: number, end: number, encoding: string, ...identity: Json[]];

export interface ByteRange {
  offset: number;
  end: number;
  encoding: string;
}

export async function firstRange(
  bytes: ByteSource,
  format: Format,
  { tail, lines }: ReadArguments,
  call: Call,
): Promise<ByteRange> {
  const { encoding, start } = format;
  if (tail !== undefined) {
    return { encoding, offset: await tailOffset(bytes, format, tail, call), end: bytes.size };
  }
  const [first, last] = lines === undefined ? [1, Infinity] : parseRange(lines, "lines");
  const offset = await skipLines(bytes, format, start, first - 1, call);
  return { encoding, offset, end: await skipLines(bytes, format, offset, last - first + 1, call) };
}

export async function resumedRange(file: FileReading, after: Json): Promise<ByteRange> {
  const [offset, end, encoding, ...identity] = Array.isArray(after) ? after as FilePosition : [];
  const valid = Number.isSafeInteger(offset) && Number.isSafeInteger(end) && offset! >= 0;
  if (!valid || typeof encoding !== "string") throw invalidCursor();
  const { size } = file.bytes;
  const range = { offset: offset!, end: end || size, encoding: encodingName(encoding) };
  if (range.offset > range.end || range.end > size) throw fileRewritten();
  await checkIdentity(file, identity);
  return range;
}
