// Computes a file's new content for one attempt at an `edit`.

import { memorySource } from "../../content/bytes.ts";
import { decodeWindow, wholeFormat } from "../../content/decode.ts";
import type { Change } from "../../content/diff.ts";
import { BINARY, type Format } from "../../content/encoding.ts";
import { countLines, tailOffset } from "../../content/lines.ts";
import { type Lines, planAppend, planReplacements, spanOfLines } from "../../content/replace.ts";
import { splice } from "../../content/splice.ts";
import type { EditArguments } from "../../contract/arguments.ts";
import { type BridgeError, unsupported } from "../../contract/errors.ts";
import { LIMITS, tooLarge } from "../../contract/limits.ts";
import type { ByteSource, Call, FileReading } from "../../contract/provider.ts";
import { pacer } from "../../runtime/waiting.ts";
import type { Chunks } from "./content.ts";

const COPY_CHUNK_BYTES = 1024 * 1024;
const PARTS_CHUNK_BYTES = 64 * 1024;
// Enough for an unterminated last line, plus the diff's context before it.
const TAIL_LINES = 4;

function notText(path: string): BridgeError {
  return unsupported(
    `Cannot edit "${path}": it is binary, or text in an unknown encoding`,
    "If it is text, ask the config's owner to set the provider's " +
      '"encoding" key, or read and write the whole file with the encoding argument.',
  );
}

/**
 * Returns the offset from which to load text. To append to a large file, only its end is needed.
 */
async function windowStart(bytes: ByteSource, format: Format, call: Call): Promise<number> {
  if (bytes.size <= LIMITS.editBytes) return format.start;
  const offset = await tailOffset(bytes, format, TAIL_LINES, call);
  return bytes.size - offset <= LIMITS.editBytes ? offset : bytes.size;
}

/** Yields the first `offset` bytes unchanged, then the parts, combined into larger chunks. */
async function* assemble(
  bytes: ByteSource,
  offset: number,
  parts: Iterable<Uint8Array>,
  call: Call,
): Chunks {
  const pace = pacer(call);
  for (let at = 0; at < offset; at += COPY_CHUNK_BYTES) {
    yield await bytes.read(at, Math.min(COPY_CHUNK_BYTES, offset - at));
  }
  let chunk = new Uint8Array();
  let size = 0;
  for (const part of parts) {
    if (size + part.length > chunk.length) {
      yield chunk.subarray(0, size);
      [chunk, size] = [new Uint8Array(Math.max(PARTS_CHUNK_BYTES, part.length)), 0];
      await pace();
    }
    chunk.set(part, size);
    size += part.length;
  }
  yield chunk.subarray(0, size);
}

export async function planEdit(
  { bytes: source, section, fallbackEncoding }: FileReading,
  args: EditArguments,
  call: Call,
): Promise<{ content: Chunks; change: Omit<Change, "path" | "created"> }> {
  const small = source.size <= LIMITS.editBytes;
  if (!small && (args.append === undefined || section)) {
    throw tooLarge("For a text replacement, the file", LIMITS.editBytes);
  }
  const bytes = small && source.size ? memorySource(await source.read(0, source.size)) : source;
  const format = await wholeFormat(bytes, fallbackEncoding, call);
  if (format.encoding === BINARY) throw notText(args.path);
  const offset = await windowStart(bytes, format, call);
  const window = offset < bytes.size
    ? await bytes.read(offset, bytes.size - offset)
    : new Uint8Array();
  const text = decodeWindow(window, format.encoding, true)?.text;
  if (text === undefined) throw notText(args.path);

  const lines: Lines = { text, end: format.endsInCr ? "\r" : "\n" };
  const span = section && spanOfLines(lines, section);
  const replacements = args.append === undefined
    ? planReplacements(lines, span ?? [0, text.length], {
      old: args.old!,
      next: args.new!,
      all: args.all ?? false,
    })
    : [planAppend(lines, span, args.append)];
  return {
    content: assemble(bytes, offset, splice(window, text, format.encoding, replacements), call),
    change: { lines, replacements, linesBefore: await countLines(bytes, format, offset, call) },
  };
}
