// Splits a question into terms, and counts those terms in a text.

import { stem } from "porter2";
import { BridgeError, invalidValue } from "../../contract/errors.ts";
import { STOP_WORDS } from "./stop_words.ts";
import {
  CASE_CHANGE,
  LETTER,
  MAX_WORD_LENGTH,
  type Prefix,
  UNSPACED_LETTER,
  withoutAccents,
  wordFinder,
} from "./words_worker.ts";

const MAX_TERMS = 64;

const WORD = new RegExp(`(${UNSPACED_LETTER}+)|${LETTER}+(?:_+${LETTER}+)*`, "gv");
const PART_SEPARATOR = new RegExp(`_+|${CASE_CHANGE}`, "v");

export interface Term extends Prefix {
  stem: string;
}

/** Returns the number of times that each term occurs in a text. */
export type TermCounter = (text: string) => number[];

function stemOf(word: string): string {
  const lower = word.toLowerCase();
  return /^\w+$/.test(lower) ? stem(lower) : lower.replaceAll("ς", "σ");
}

/** Returns the start of every word with this stem. Stemming only rewrites the last letters. */
function prefixOf(stem: string): string {
  return stem.replace(/(?<=b)le?$|(?<=.)(ie|[eiy])$/, "");
}

export function isFormOf({ stem }: Term, word: string): boolean {
  return stemOf(word) === stem;
}

function segment(run: string): string[] {
  const segments = new Intl.Segmenter(undefined, { granularity: "word" }).segment(run);
  return Array.from(segments, ({ segment }) => segment);
}

/**
 * Returns the distinct terms of a question. An identifier such as `maxRetries` gives its parts and
 * also itself. Stop words are dropped, unless there is nothing else.
 *
 * @throws `invalid_value` if there is no word, or `limit_exceeded` if there are too many.
 */
export function termsOf(question: string): Term[] {
  const text = withoutAccents(question);
  const words = [...text.matchAll(WORD)].flatMap(([word, unspaced]) =>
    (unspaced ? segment(word) : [word, ...word.split(PART_SEPARATOR)])
      .map((word) => ({ word, isUnspaced: !!unspaced }))
  );
  if (!words.length) {
    throw invalidValue("A ranked search needs a word", "To find punctuation, omit ranked.");
  }
  const hasLowerCase = /\p{Ll}/u.test(text);
  const isAcronym = (word: string): boolean => hasLowerCase && /^[A-Z]{2,}$/.test(word);
  const keywords = words.filter(({ word }) =>
    isAcronym(word) || !STOP_WORDS.has(word.toLowerCase())
  );
  const terms = new Map(
    (keywords.length ? keywords : words).map(({ word, isUnspaced }) => [stemOf(word), isUnspaced]),
  );
  if (terms.size > MAX_TERMS || words.some(({ word }) => word.length > MAX_WORD_LENGTH)) {
    throw new BridgeError(
      "limit_exceeded",
      `A ranked search is limited to ${MAX_TERMS} words of ${MAX_WORD_LENGTH} characters`,
    );
  }
  return Array.from(terms, ([stem, isUnspaced]) => ({ stem, prefix: prefixOf(stem), isUnspaced }));
}

export function termCounter(terms: Term[]): TermCounter {
  const findWords = wordFinder(terms);
  return (text) => {
    const counts = terms.map(() => 0);
    findWords(
      withoutAccents(text),
      (term, word) => counts[term]! += Number(isFormOf(terms[term]!, word)),
    );
    return counts;
  };
}
