// Encodes text in any encoding that Bridge can decode.

import { invalidValue } from "../contract/errors.ts";
import { utf8 } from "./bytes.ts";

type Codes = Map<string, number[]>;

// The runtime can only encode UTF-8, and libraries' tables differ slightly from its decoders. So
// each table is built by running the decoder, which guarantees that written text reads back
// unchanged.
const tables = new Map<string, Codes>();

function range(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, i) => first + i);
}

/**
 * Returns the lead bytes of two-byte sequences. Where a character has two sequences, the usual one
 * comes first.
 */
function leadBytes(encoding: string): number[] {
  if (encoding === "shift_jis") return [...range(0x81, 0xec), ...range(0xf0, 0xfc), 0xed, 0xee];
  if (encoding === "big5") return [...range(0xa1, 0xfe), ...range(0x81, 0xa0)];
  return /^(gb|euc)/.test(encoding) ? range(0x81, 0xfe) : [];
}

/** Returns the four-byte GB 18030 sequence with this index, which is a mixed-radix number. */
function fourBytes(index: number): number[] {
  const digit = (unit: number, radix: number): number => Math.floor(index / unit) % radix;
  return [digit(12600, 126) + 0x81, digit(1260, 10) + 48, digit(10, 126) + 0x81, digit(1, 10) + 48];
}

function codesOf(encoding: string): Codes {
  const known = tables.get(encoding);
  if (known) return known;
  const pairs = (leads: number[], first: number): number[][] =>
    leads.flatMap((lead) => range(first, 0xfe).map((trail) => [lead, trail]));
  const sequences = [
    ...range(0, encoding === "gb18030" ? 0x7f : 0xff).map((byte) => [byte]),
    ...pairs(leadBytes(encoding), 0x40),
    ...encoding === "euc-jp" ? pairs(range(0xa1, 0xfe), 0xa1).map((pair) => [0x8f, ...pair]) : [],
    ...encoding === "gb18030" ? range(0, 39419).map(fourBytes) : [],
  ];
  const decoder = new TextDecoder(encoding, { ignoreBOM: true });
  const codes: Codes = new Map();
  for (const sequence of sequences) {
    const char = decoder.decode(Uint8Array.from(sequence));
    if (!char.includes("\ufffd") && !codes.has(char)) codes.set(char, sequence);
  }
  tables.set(encoding, codes);
  return codes;
}

function encodeLegacy(text: string, encoding: string): Uint8Array {
  const codes = codesOf(encoding);
  const bytes = new Uint8Array(text.length * (leadBytes(encoding).length ? 4 : 1));
  let length = 0;
  for (const char of text) {
    const point = char.codePointAt(0)!;
    const sequence = codes.get(char) ??
      (encoding === "gb18030" && point > 0xffff && fourBytes(point - 0x10000 + 189000));
    if (!sequence) {
      const name = `U+${point.toString(16).toUpperCase().padStart(4, "0")}`;
      throw invalidValue(
        `Cannot encode "${char}" (${name}) as ${encoding}`,
        "Remove the character, or write the whole file with encoding utf-8.",
      );
    }
    for (const byte of sequence) bytes[length++] = byte;
  }
  return bytes.subarray(0, length);
}

/**
 * Encodes text in `encoding`.
 *
 * @throws `invalid_value` if the encoding cannot represent one of the characters.
 */
export function encodeText(text: string, encoding: string): Uint8Array {
  if (!text.isWellFormed()) {
    throw invalidValue("The content contains an unpaired UTF-16 surrogate");
  }
  if (encoding === "utf-8") return utf8(text);
  if (!encoding.startsWith("utf-16")) return encodeLegacy(text, encoding);
  const view = new DataView(new ArrayBuffer(text.length * 2));
  const littleEndian = encoding === "utf-16le";
  for (let i = 0; i < text.length; i++) view.setUint16(i * 2, text.charCodeAt(i), littleEndian);
  return new Uint8Array(view.buffer);
}
