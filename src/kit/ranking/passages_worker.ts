// Splits texts into the passages that are ranked, and finds the words in each that may be a term.
// A worker cannot import the stemmer, so the main thread decides which of them are.

import {
  countAsciiWords,
  countWords,
  type Prefix,
  withoutAccents,
  wordFinder,
} from "./words_worker.ts";

// A passage is a paragraph or a few. Only a short text gives one below the minimum.
const MIN_LENGTH = 500;
const USUAL_MAX_LENGTH = 1000;

/** The places to end a passage, best first. The passage ends after the first character. */
const BOUNDARIES = ["\n\n", "\n", " "];
const MARKDOWN_BOUNDARIES = ["\n#", ...BOUNDARIES];

interface Batch {
  prefixes: Prefix[];
  texts: { text: string; isMarkdown: boolean }[];
}

export interface SplitBatch {
  /** The distinct words that were found, each with the index of its prefix. */
  words: [prefixIndex: number, word: string][];
  /**
   * The passages of all the texts, in order. Each is its end, its length in words, the number of
   * words that were found, and their indexes in `words`.
   */
  passages: Uint32Array;
}

/**
 * Returns the end of the passage that starts at `start`. A passage is either whole lines, or a part
 * of one long line.
 */
export function passageEnd(text: string, start: number, isMarkdown: boolean): number {
  const ahead = text.slice(start, start + USUAL_MAX_LENGTH + MIN_LENGTH);
  const lineEnd = ahead.indexOf("\n") + 1;
  const isInLongLine = start > 0 && text[start - 1] !== "\n";
  if (isInLongLine && lineEnd) return start + lineEnd;
  if (start + ahead.length === text.length) return text.length;
  const window = ahead.slice(MIN_LENGTH, USUAL_MAX_LENGTH);
  for (const boundary of isMarkdown ? MARKDOWN_BOUNDARIES : BOUNDARIES) {
    // Rather than split a line, end at any line feed within reach.
    if (boundary === " " && lineEnd) return start + ahead.lastIndexOf("\n") + 1;
    const at = window.lastIndexOf(boundary);
    if (at >= 0) return start + MIN_LENGTH + at + 1;
  }
  // Text without spaces, such as minified JSON or Chinese, is split after a punctuation mark.
  return start + MIN_LENGTH + (/^.*\p{P}/su.exec(window)?.[0].length ?? window.length);
}

export function handle({ prefixes, texts }: Batch): SplitBatch {
  const findWords = wordFinder(prefixes);
  const words: SplitBatch["words"] = [];
  const indexes = prefixes.map(() => new Map<string, number>());
  const passages: number[] = [];
  function addWord(prefixIndex: number, word: string): void {
    const known = indexes[prefixIndex]!;
    if (!known.has(word)) known.set(word, words.push([prefixIndex, word]) - 1);
    passages.push(known.get(word)!);
  }
  for (const { text, isMarkdown } of texts) {
    for (let start = 0, end; start < text.length; start = end) {
      end = passageEnd(text, start, isMarkdown);
      const original = text.slice(start, end);
      const asciiLength = countAsciiWords(original);
      const passage = asciiLength === undefined ? withoutAccents(original) : original;
      const firstWord = passages.push(end, asciiLength ?? countWords(passage), 0);
      findWords(passage, addWord);
      passages[firstWord - 1] = passages.length - firstWord;
    }
  }
  return { words, passages: new Uint32Array(passages) };
}
