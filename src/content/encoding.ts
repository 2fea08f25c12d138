// Names encodings, and tells from a file's first bytes which one it has.

import { BridgeError } from "../contract/errors.ts";

/** How much of a file's start decides whether it is text. */
export const SNIFF_BYTES = 32 * 1024;

/** The encoding under which bytes are given as they are. */
export const BINARY = "base64";

export interface Format {
  /** A WHATWG name, or `BINARY`. */
  encoding: string;
  /** Where the content starts: after the byte-order mark. */
  start: number;
  /** Its lines end in a carriage return alone. */
  endsInCr?: boolean;
}

/** The canonical name of an encoding that a user typed. */
export function encodingName(label: string): string {
  if (/^(base64|binary)$/i.test(label)) return BINARY;
  try {
    const { encoding } = new TextDecoder(
      label.replace(/^latin-/i, "latin").replace(/^cp932$/i, "sjis"),
    );
    // This one has shift states, so a page could not be decoded by itself.
    if (encoding !== "iso-2022-jp") return encoding;
  } catch { /* reported below */ }
  throw new BridgeError("invalid_value", `Unknown or unsupported encoding "${label}"`, {
    suggestion:
      "Use a name such as utf-8, utf-16le, windows-1252 or shift_jis, or base64 for raw bytes.",
  });
}

export function markedFormat(head: Uint8Array): Format | undefined {
  const [a, b, c, d] = head;
  if (a === 0xef && b === 0xbb && c === 0xbf) return { encoding: "utf-8", start: 3 };
  if (a === 0xfe && b === 0xff) return { encoding: "utf-16be", start: 2 };
  // Two more zero bytes would mark UTF-32.
  if (a === 0xff && b === 0xfe && (c !== 0 || d !== 0)) return { encoding: "utf-16le", start: 2 };
  return undefined;
}

/** The offset just after the next ASCII character `code`, or -1. `bytes` start at a character. */
export function offsetAfter(bytes: Uint8Array, encoding: string, code: number, from = 0): number {
  for (let i = bytes.indexOf(code, from); i >= 0; i = bytes.indexOf(code, i + 1)) {
    if (encoding === "utf-16le") {
      if (i % 2 === 0 && bytes[i + 1] === 0) return i + 2;
    } else if (encoding !== "utf-16be" || (i % 2 === 1 && bytes[i - 1] === 0)) return i + 1;
  }
  return -1;
}

/** Among line feeds, a carriage return alone is no line end: progress bars fill logs with them. */
export function withLineEnds(head: Uint8Array, format: Format): Format {
  const { encoding } = format;
  if (encoding === BINARY || offsetAfter(head, encoding, 10) >= 0) return format;
  const first = offsetAfter(head, encoding, 13);
  // At the very end of the sample, it may be half of a CRLF.
  return first < 0 || first === SNIFF_BYTES ? format : { ...format, endsInCr: true };
}

/** Decodes a whole settings file: as UTF-16 if its byte-order mark says so, and else as UTF-8. */
export function decodeSettings(bytes: Uint8Array): string {
  return new TextDecoder(markedFormat(bytes)?.encoding).decode(bytes);
}
