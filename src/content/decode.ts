// The one way from a file's bytes to its text. `read`, `search`, `edit` and the vault all use it.
//
// A byte-order mark decides. Without one, a NUL near the start means binary. Anything else is UTF-8
// for as long as it is valid, and from there on the provider's `encoding`: the fallback.

import type { ByteSource, Call } from "../contract/provider.ts";
import { memorySource } from "./bytes.ts";
import {
  BINARY,
  encodingName,
  type Format,
  markedFormat,
  SNIFF_BYTES,
  withLineEnds,
} from "./encoding.ts";
import { lineEnds } from "./lines.ts";

const PIECE_BYTES = 256 * 1024;

/** Text, and the bytes that it came from. */
export interface Decoded {
  text: string;
  /** In bytes. */
  length: number;
  encoding: string;
}

export interface Piece extends Decoded {
  /** Some bytes could not be decoded, and U+FFFD stands for them. */
  lossy?: boolean;
  last: boolean;
}

const strictDecoders = new Map<string, TextDecoder>();
const lenientUtf8 = new TextDecoder("utf-8", { ignoreBOM: true });

/**
 * Decodes bytes that start at a character and, unless `whole`, may end inside one, which is then
 * left out of `length`. Undefined if they are valid neither in `encoding` nor in the fallback.
 */
export function decodeWindow(
  bytes: Uint8Array,
  encoding: string,
  whole: boolean,
  fallback?: string,
): Decoded | undefined {
  if (encoding === BINARY) return undefined;
  // A strict decoder is several times slower. It is needed only to tell why there is a U+FFFD.
  const text = encoding === "utf-8" && lenientUtf8.decode(bytes);
  if (text && !text.includes("\ufffd")) return { text, length: bytes.length, encoding };
  let decoder = strictDecoders.get(encoding);
  if (!decoder) {
    decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
    strictDecoders.set(encoding, decoder);
  }
  const shortest = whole ? bytes.length : Math.max(1, bytes.length - 3);
  for (let length = bytes.length; length >= shortest; length--) {
    try {
      return { text: decoder.decode(bytes.subarray(0, length)), length, encoding };
    } catch { /* try without the last byte */ }
  }
  return fallback && fallback !== encoding && encoding === "utf-8"
    ? decodeWindow(bytes, fallback, whole)
    : undefined;
}

function unmarkedEncoding(head: Uint8Array, whole: boolean, fallback?: string): string {
  if (head.includes(0)) return fallback?.startsWith("utf-16") ? fallback : BINARY;
  return decodeWindow(head, "utf-8", whole) ? "utf-8" : fallback ?? BINARY;
}

/** Decides from a file's first bytes. `whole` says that no more follow. */
export function detectFormat(head: Uint8Array, whole: boolean, fallback?: string): Format {
  return withLineEnds(
    head,
    markedFormat(head) ?? { encoding: unmarkedEncoding(head, whole, fallback), start: 0 },
  );
}

/** As `detectFormat`, unless the caller has `asked` for an encoding. A mark overrides even that. */
export function formatFor(
  head: Uint8Array,
  whole: boolean,
  asked: string | undefined,
  fallback: string | undefined,
): Format {
  const encoding = asked && encodingName(asked);
  if (encoding === BINARY) return { encoding, start: 0 };
  if (encoding) return withLineEnds(head, markedFormat(head) ?? { encoding, start: 0 });
  return detectFormat(head, whole, fallback);
}

/** As `detectFormat`, but text in an unknown encoding counts as UTF-8, so that its ASCII is found. */
export function searchableFormat(head: Uint8Array, whole: boolean, fallback?: string): Format {
  const format = detectFormat(head, whole, fallback);
  if (format.encoding !== BINARY || head.includes(0)) return format;
  return withLineEnds(head, { encoding: "utf-8", start: 0 });
}

/** The bytes that decide a file's format, and a source that serves them again from memory. */
export async function withHead(
  source: ByteSource,
  length: number = SNIFF_BYTES,
): Promise<{ head: Uint8Array; bytes: ByteSource }> {
  const held = source.size ? await source.read(0, Math.min(source.size, length)) : new Uint8Array();
  const head = held.subarray(0, SNIFF_BYTES);
  if (held.length === source.size) return { head, bytes: memorySource(held) };
  const read: ByteSource["read"] = (offset, length) =>
    offset + length <= held.length || !length
      ? held.subarray(offset, offset + length)
      : source.read(offset, length);
  const bytes = {
    // What is being unpacked learns its size as it goes.
    get size(): number {
      return source.size;
    },
    read,
  };
  return { head, bytes };
}

function decodeLossily(window: Uint8Array, format: Format, whole: boolean): Omit<Piece, "last"> {
  const { encoding } = format;
  // A line's end is the one place where a character surely ends.
  const length = whole ? window.length : lineEnds(window, format).at(-1) ?? window.length;
  const text = new TextDecoder(encoding, { ignoreBOM: true }).decode(window.subarray(0, length));
  return { text, length, encoding, lossy: true };
}

/** A text file's content in pieces of bounded size. */
export async function* decodePieces(
  bytes: ByteSource,
  format: Format,
  fallback: string | undefined,
  { signal }: Pick<Call, "signal">,
): AsyncGenerator<Piece> {
  for (let { start: offset, encoding } = format; offset < bytes.size;) {
    signal.throwIfAborted();
    const wanted = Math.min(PIECE_BYTES, bytes.size - offset);
    const window = await bytes.read(offset, wanted);
    // A file that shrinks meanwhile gives less than was asked for.
    const whole = offset + wanted === bytes.size || window.length < wanted;
    const piece = decodeWindow(window, encoding, whole, fallback) ??
      decodeLossily(window, { ...format, encoding }, whole);
    yield { ...piece, last: whole };
    if (whole) return;
    offset += piece.length;
    encoding = piece.encoding;
  }
}

/** The one format in which all of a file is valid, else `BINARY`. It may read the whole file. */
export async function wholeFormat(
  source: ByteSource,
  fallback: string | undefined,
  call: Pick<Call, "signal">,
): Promise<Format> {
  const { head, bytes } = await withHead(source);
  const format = detectFormat(head, head.length === bytes.size, fallback);
  if (format.encoding === BINARY) return format;
  for (const encoding of [format.encoding, ...format.encoding === "utf-8" ? [fallback] : []]) {
    if (!encoding || encoding === BINARY) continue;
    let valid = true;
    for await (const { lossy } of decodePieces(bytes, { ...format, encoding }, undefined, call)) {
      if (!(valid = !lossy)) break;
    }
    if (valid) return { ...format, encoding };
  }
  return { encoding: BINARY, start: 0 };
}

/** Whether a file's start has characters beyond ASCII, and is valid UTF-8 with them. */
export function startsAsUtf8(head: Uint8Array): boolean {
  return /\P{ASCII}/u.test(decodeWindow(head, "utf-8", head.length < SNIFF_BYTES)?.text ?? "");
}
