// Encoding names, byte-order marks and line-ending detection.

import { invalidValue } from "../contract/errors.ts";

/** How many leading bytes are examined to decide whether a file is text. */
export const SNIFF_BYTES = 32 * 1024;

/** The pseudo-encoding for bytes that are returned undecoded. */
export const BINARY = "base64";

export interface Format {
  /** A WHATWG name, or `BINARY`. */
  encoding: string;
  /** The offset of the content, after any byte-order mark. */
  start: number;
  /** Whether lines end in a lone carriage return. */
  endsInCr?: boolean;
}

/** Returns the canonical name for an encoding label that a user typed. */
export function encodingName(label: string): string {
  if (/^(base64|binary)$/i.test(label)) return BINARY;
  try {
    const { encoding } = new TextDecoder(
      label.replace(/^latin-/i, "latin").replace(/^cp932$/i, "sjis"),
    );
    // ISO-2022-JP is stateful, so a page could not be decoded independently.
    if (encoding !== "iso-2022-jp") return encoding;
  } catch { /* reported below */ }
  throw invalidValue(
    `Unknown or unsupported encoding "${label}"`,
    "Use a name such as utf-8, utf-16le, windows-1252 or shift_jis, or base64 for raw bytes.",
  );
}

/** Returns the format that the byte-order mark indicates, if there is one. */
export function formatFromBom(head: Uint8Array): Format | undefined {
  const [a, b, c, d] = head;
  if (a === 0xef && b === 0xbb && c === 0xbf) return { encoding: "utf-8", start: 3 };
  if (a === 0xfe && b === 0xff) return { encoding: "utf-16be", start: 2 };
  // FF FE 00 00 is the byte-order mark of UTF-32.
  if (a === 0xff && b === 0xfe && (c !== 0 || d !== 0)) return { encoding: "utf-16le", start: 2 };
  return undefined;
}

/**
 * Returns the offset just after the next ASCII character `code`, or -1. `bytes` must start on a
 * character boundary.
 */
export function offsetAfter(bytes: Uint8Array, encoding: string, code: number, from = 0): number {
  for (let i = bytes.indexOf(code, from); i >= 0; i = bytes.indexOf(code, i + 1)) {
    if (encoding === "utf-16le") {
      if (i % 2 === 0 && bytes[i + 1] === 0) return i + 2;
    } else if (encoding !== "utf-16be" || (i % 2 === 1 && bytes[i - 1] === 0)) return i + 1;
  }
  return -1;
}

/**
 * Sets `endsInCr` if the sample has carriage returns but no line feeds. In a file with line feeds,
 * a lone carriage return does not end a line, because progress bars fill logs with them.
 */
export function withLineEnds(head: Uint8Array, format: Format): Format {
  const { encoding } = format;
  if (encoding === BINARY || offsetAfter(head, encoding, 10) >= 0) return format;
  const first = offsetAfter(head, encoding, 13);
  // A carriage return at the very end of the sample may be the first half of a CRLF.
  return first < 0 || first === SNIFF_BYTES ? format : { ...format, endsInCr: true };
}

/** Decodes a settings file as UTF-16 if it has that byte-order mark, and otherwise as UTF-8. */
export function decodeSettings(bytes: Uint8Array): string {
  return new TextDecoder(formatFromBom(bytes)?.encoding).decode(bytes);
}
