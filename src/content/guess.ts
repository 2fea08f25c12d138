// Guesses the encoding of bytes that are not valid Unicode. A guess is only ever shown as advice,
// and is never used to decode.

import { decodeWindow } from "./decode.ts";
import { encodingName, SNIFF_BYTES } from "./encoding.ts";

const COMMON_ENCODINGS = ["windows-1252", "windows-1251", "windows-1250", "gb18030", "shift_jis"];
const MAX_CANDIDATES = 5;
// Statistical detection is unreliable with fewer non-ASCII byte pairs than this.
const MIN_PAIRS_FOR_STATISTICS = 16;

/** Returns the UTF-16 variant that a sample without a byte-order mark appears to be in, if any. */
export function guessUtf16(sample: Uint8Array): string | undefined {
  return ["utf-16le", "utf-16be"].find((encoding) => {
    const text = new TextDecoder(encoding).decode(sample.subarray(0, 4096));
    return text.length > 1 && text.replace(/[^\t\r\n -~]/g, "").length > text.length * 0.8;
  });
}

async function detectStatistically(sample: Uint8Array): Promise<string[]> {
  const { default: chardet } = await import("chardet");
  return chardet.analyse(sample).flatMap(({ name }) => {
    try {
      return /^utf/i.test(name) ? [] : [encodingName(name)];
    } catch {
      return []; // The runtime cannot decode this encoding.
    }
  }).slice(0, 3);
}

/** Lists the encodings in which the bytes are valid, each with a sample word to choose by. */
async function candidates(sample: Uint8Array): Promise<string[]> {
  if (sample.some((byte) => byte < 9 || (byte > 13 && byte < 26))) return [];
  const paired = sample.filter((byte, i) => byte > 127 && (sample[i + 1] ?? 0) > 127).length;
  const likely = paired >= MIN_PAIRS_FOR_STATISTICS ? await detectStatistically(sample) : [];
  const byWord = new Map<string, string>();
  for (const encoding of [...likely, ...COMMON_ENCODINGS]) {
    const whole = sample.length < SNIFF_BYTES;
    const text = decodeWindow(sample, encoding, whole)?.text ?? "";
    const word = /\w{0,8}\P{ASCII}[\w\P{ASCII}]{0,11}/u.exec(text)?.[0];
    if (word && !/\p{C}/u.test(word) && !byWord.has(word)) byWord.set(word, encoding);
  }
  return [...byWord].slice(0, MAX_CANDIDATES).map(([word, name]) => `${name} (${word})`);
}

/** Explains how to read bytes that are not valid Unicode, if they look like text. */
export async function encodingAdvice(bytes: Uint8Array): Promise<string | undefined> {
  const sample = bytes.subarray(0, SNIFF_BYTES);
  const text = new TextDecoder().decode(sample, { stream: true });
  const count = (pattern: RegExp): number => text.match(pattern)?.length ?? 0;
  const [invalid, controls] = [count(/\ufffd/g), count(/[^\t-\r -\uffff]/g)];
  if (controls < text.length / 20 && invalid === 0 && text.includes("\0")) {
    return "The file is text but contains NUL bytes. Read it with encoding utf-8.";
  }
  if (controls === 0 && invalid > 0 && count(/[\u0080-\ufffc]/g) > invalid * 2) {
    const line = text.slice(0, text.indexOf("\ufffd")).split("\n").length;
    return `The file is UTF-8 with stray bytes, the first in line ${line}. Reading it with encoding windows-1252 shows every byte, but garbles accented characters.`;
  }
  const wide = guessUtf16(sample);
  if (wide) return `The file looks like ${wide} text, not UTF-8. Read it with encoding ${wide}.`;
  // The first non-ASCII bytes may be far from the start.
  const first = Math.max(0, bytes.findIndex((byte) => byte > 127) - 64);
  const found = await candidates(bytes.subarray(first, first + SNIFF_BYTES));
  if (!found.length) return undefined;
  return `The file is not UTF-8. It may be text in ${found.join(", ")} ` +
    "or another encoding. Read it with encoding set to the one whose sample looks correct.";
}

/** Returns the notice for text that `read` could not decode and returned as base64. */
export async function encodingNotice(bytes: Uint8Array): Promise<string | undefined> {
  const advice = await encodingAdvice(bytes);
  return advice && `Returned as base64. ${advice}`;
}
