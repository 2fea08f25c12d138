// Finds and counts words in a text. It runs on the main thread, and in a worker for a large search.

// Scripts without spaces between words. Korean has spaces, but attaches its particles to words.
const UNSPACED_SCRIPTS = ["Han", "Hira", "Kana", "Hang", "Thai", "Laoo", "Khmr", "Mymr"]
  .map((script) => String.raw`\p{sc=${script}}`).join("") + "ー";

// These are sources of patterns with the flag `v`.
export const LETTER = String.raw`[[\p{L}\p{N}\p{M}]--[${UNSPACED_SCRIPTS}]]`;
export const UNSPACED_LETTER = String.raw`[[\p{L}\p{N}\p{M}]&&[${UNSPACED_SCRIPTS}]]`;
/** Matches between the parts of "camelCase" or "HTTPServer", but not inside "URLs". */
export const CASE_CHANGE = String.raw`(?<=\p{Ll})(?=\p{Lu})|(?=\p{Lu}\p{Ll}{2})`;

// A longer run of letters is data, such as base64, and not a word.
export const MAX_WORD_LENGTH = 256;

// A word also starts after a terminal's colour code, or after an escape such as JSON's "\n".
const AFTER_ESCAPE = String.raw`(?<=\x1b\[[\d;]{0,32}m|\\[nrt])`;

const PART_START = new RegExp(`(?<!${LETTER})|${CASE_CHANGE}|${AFTER_ESCAPE}`, "vy");
const REST_OF_PART = new RegExp(
  `${LETTER}{0,${MAX_WORD_LENGTH}}?(?:(?!${LETTER})|${CASE_CHANGE})`,
  "vy",
);
// Where words are not separated, two letters count as one.
const COUNTED_WORD = new RegExp(`${LETTER}+|${UNSPACED_LETTER}{1,2}`, "gv");

const encoder = new TextEncoder();
const bytes = new Uint8Array(4096);
const quads = new DataView(bytes.buffer);

/** The start of the words to find. */
export interface Prefix {
  prefix: string;
  /** Set if it is a whole word that may occur anywhere, because its script has no spaces. */
  isUnspaced: boolean;
}

/** Removes Latin and Greek accents and soft hyphens, and expands ligatures and wide letters. */
export function withoutAccents(text: string): string {
  return text.normalize("NFKD").replace(/(?<=[a-zα-ω])[\u0300-\u036f]+|\u00ad/gi, "").normalize();
}

export function countWords(text: string): number {
  return text.match(COUNTED_WORD)?.length ?? 0;
}

/** Sets the high bit of each of four ASCII bytes that is between `low` and `high`. */
function inRange(quad: number, low: number, high: number): number {
  return (quad + (0x80 - low) * 0x01010101) & ~(quad + (0x7f - high) * 0x01010101) & 0x80808080;
}

/** A much faster `countWords` for short ASCII text. Returns undefined for any other text. */
export function countAsciiWords(text: string): number | undefined {
  const { read, written } = encoder.encodeInto(text, bytes);
  if (read !== text.length || written !== read || written > bytes.length - 4) return undefined;
  quads.setInt32(written, 0);
  let count = 0;
  for (let i = 0, previous = 0; i < written; i += 4) {
    const quad = quads.getInt32(i, true);
    const inWord = inRange(quad | 0x20202020, 0x61, 0x7a) | inRange(quad, 0x30, 0x39);
    const starts = inWord & ~(inWord << 8 | previous >>> 24);
    // The multiplication sums the four flags in the top byte.
    count += Math.imul(starts >>> 7, 0x01010101) >>> 24;
    previous = inWord;
  }
  return count;
}

function matchesAt(pattern: RegExp, text: string, index: number): boolean {
  pattern.lastIndex = index;
  return pattern.test(text);
}

/**
 * Returns a function that reports each word, or part of an identifier, that starts with a prefix.
 * That is several times faster than splitting the text into words. The text must have no accents.
 */
export function wordFinder(
  prefixes: Prefix[],
): (text: string, found: (prefixIndex: number, word: string) => void) => void {
  const sources = prefixes.map(({ prefix }) => RegExp.escape(prefix));
  const flags = prefixes.every(({ prefix }) => /^\w+$/.test(prefix)) ? "i" : "iu";
  const anyPrefix = new RegExp(sources.join("|"), `g${flags}`);
  const patterns = sources.map((source) => new RegExp(source, `y${flags}`));
  return (text, found) => {
    anyPrefix.lastIndex = 0;
    for (let match; (match = anyPrefix.exec(text));) {
      const start = match.index;
      const startsPart = matchesAt(PART_START, text, start);
      for (let i = 0; i < patterns.length; i++) {
        const { prefix, isUnspaced } = prefixes[i]!;
        if (!(startsPart || isUnspaced) || !matchesAt(patterns[i]!, text, start)) continue;
        if (isUnspaced) found(i, prefix);
        else if (matchesAt(REST_OF_PART, text, patterns[i]!.lastIndex)) {
          found(i, text.slice(start, REST_OF_PART.lastIndex));
        }
      }
      // Prefixes may overlap, as "name" and "username" do.
      anyPrefix.lastIndex = start + (text.codePointAt(start)! > 0xffff ? 2 : 1);
    }
  };
}
