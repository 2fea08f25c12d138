// Decodes a file's bytes to text. `read`, `search`, `edit` and the vault all use this decoder.
//
// A byte-order mark (BOM) decides the encoding. Without one, a NUL near the start means binary.
// Anything else is decoded as UTF-8 up to the first invalid chunk, and from there on in the
// fallback encoding, which is the provider's `encoding`.

import type { ByteSource, Call } from "../contract/provider.ts";
import { memorySource } from "./bytes.ts";
import {
  BINARY,
  encodingName,
  type Format,
  formatFromBom,
  SNIFF_BYTES,
  withLineEnds,
} from "./encoding.ts";
import { lineEnds } from "./lines.ts";

const PIECE_BYTES = 256 * 1024;

/** Decoded text, with the length and encoding of its source bytes. */
export interface Decoded {
  text: string;
  /** The number of bytes consumed. */
  length: number;
  encoding: string;
}

export interface Piece extends Decoded {
  /** Whether undecodable bytes were replaced with U+FFFD. */
  lossy?: boolean;
  last: boolean;
}

const strictDecoders = new Map<string, TextDecoder>();
const lenientUtf8 = new TextDecoder("utf-8", { ignoreBOM: true });

/**
 * Decodes bytes that start on a character boundary. Unless `whole` is set, they may end in an
 * incomplete character, which `length` then excludes. Returns undefined if they are valid neither
 * in `encoding` nor in the fallback.
 */
export function decodeWindow(
  bytes: Uint8Array,
  encoding: string,
  whole: boolean,
  fallback?: string,
): Decoded | undefined {
  if (encoding === BINARY) return undefined;
  // The strict decoder is several times slower, so use it only to check whether a U+FFFD is an
  // error.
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

function encodingWithoutBom(head: Uint8Array, whole: boolean, fallback?: string): string {
  if (head.includes(0)) return fallback?.startsWith("utf-16") ? fallback : BINARY;
  return decodeWindow(head, "utf-8", whole) ? "utf-8" : fallback ?? BINARY;
}

/** Detects a file's format from its first bytes. `whole` means that they are the entire file. */
export function detectFormat(head: Uint8Array, whole: boolean, fallback?: string): Format {
  return withLineEnds(
    head,
    formatFromBom(head) ?? { encoding: encodingWithoutBom(head, whole, fallback), start: 0 },
  );
}

/**
 * Returns the format for the `requested` encoding, or detects it if there is none. A BOM overrides
 * any requested text encoding.
 */
export function formatFor(
  head: Uint8Array,
  whole: boolean,
  requested: string | undefined,
  fallback: string | undefined,
): Format {
  const encoding = requested && encodingName(requested);
  if (encoding === BINARY) return { encoding, start: 0 };
  if (encoding) return withLineEnds(head, formatFromBom(head) ?? { encoding, start: 0 });
  return detectFormat(head, whole, fallback);
}

/**
 * Detects the format for a search. Text in an unknown encoding is treated as UTF-8, so that its
 * ASCII can still match.
 */
export function searchableFormat(head: Uint8Array, whole: boolean, fallback?: string): Format {
  const format = detectFormat(head, whole, fallback);
  if (format.encoding !== BINARY || head.includes(0)) return format;
  return withLineEnds(head, { encoding: "utf-8", start: 0 });
}

/**
 * Reads the first bytes of a file, which determine its format. Also returns a source that serves
 * the first `length` bytes from memory, so that they are not fetched twice.
 */
export async function withHead(
  source: ByteSource,
  length: number = SNIFF_BYTES,
): Promise<{ head: Uint8Array; bytes: ByteSource }> {
  const cached = source.size
    ? await source.read(0, Math.min(source.size, length))
    : new Uint8Array();
  const head = cached.subarray(0, SNIFF_BYTES);
  if (cached.length === source.size) return { head, bytes: memorySource(cached) };
  const read: ByteSource["read"] = (offset, length) =>
    offset + length <= cached.length || !length
      ? cached.subarray(offset, offset + length)
      : source.read(offset, length);
  const bytes = {
    // A getter, because a gzip source only learns its size while it is read.
    get size(): number {
      return source.size;
    },
    read,
  };
  return { head, bytes };
}

function decodeLossily(window: Uint8Array, format: Format, whole: boolean): Omit<Piece, "last"> {
  const { encoding } = format;
  // Stop at a line ending, which is the only certain character boundary in invalid text.
  const length = whole ? window.length : lineEnds(window, format).at(-1) ?? window.length;
  const text = new TextDecoder(encoding, { ignoreBOM: true }).decode(window.subarray(0, length));
  return { text, length, encoding, lossy: true };
}

/** Decodes a text file in pieces of bounded size. */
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
    // A short read means that the file has shrunk.
    const whole = offset + wanted === bytes.size || window.length < wanted;
    const piece = decodeWindow(window, encoding, whole, fallback) ??
      decodeLossily(window, { ...format, encoding }, whole);
    yield { ...piece, last: whole };
    if (whole) return;
    offset += piece.length;
    encoding = piece.encoding;
  }
}

/** Returns a format in which the entire file is valid, or `BINARY`. May read the whole file. */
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

/** Checks whether a file's first bytes are valid UTF-8 and include non-ASCII characters. */
export function startsAsUtf8(head: Uint8Array): boolean {
  return /\P{ASCII}/u.test(decodeWindow(head, "utf-8", head.length < SNIFF_BYTES)?.text ?? "");
}
