// Determines the byte range of a file read, from its arguments or its cursor.

import { encodingName, type Format } from "../../content/encoding.ts";
import { skipLines, tailOffset } from "../../content/lines.ts";
import type { ReadArguments } from "../../contract/arguments.ts";
import { invalidCursor } from "../../contract/errors.ts";
import type { ByteSource, FileReading } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import type { VerbContext } from "../verb_context.ts";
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
  context: VerbContext,
  bytes: ByteSource,
  format: Format,
  args: ReadArguments,
): Promise<ByteRange> {
  const { encoding, start } = format;
  if (args.tail !== undefined) {
    return {
      encoding,
      offset: await tailOffset(bytes, format, args.tail, context.call),
      end: bytes.size,
    };
  }
  const [first, last] = args.lines === undefined ? [1, Infinity] : parseRange(args.lines, "lines");
  const offset = await skipLines(bytes, format, start, first - 1, context.call);
  return {
    encoding,
    offset,
    end: await skipLines(bytes, format, offset, last - first + 1, context.call),
  };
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
