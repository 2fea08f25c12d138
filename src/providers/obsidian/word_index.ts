// An inverted index that counts words across notes.

import { foldForSearch } from "./note.ts";

const WORD = /[\p{L}\p{N}\p{M}]+/gu;
const ASCII_WORD = /[a-z\d]+/g;
// Counts are capped, so that an item's number and its count fit in one small integer.
const MAX_COUNT = 255;
const MIN_REMOVED_BEFORE_RESET = 1000;

/**
 * Counts a term in many texts at once. It returns exactly what `countIn` would, including partial
 * words, so search results are the same with or without the index.
 */
export interface WordIndex<T> {
  add(item: T, text: string): void;
  /** Removes an item. If the index clears itself to free memory, returns the items to re-add. */
  remove(item: T): T[];
  /** Returns a counter for a folded term, which returns undefined if the text must be scanned. */
  counter(term: string): (item: T) => number | undefined;
}

/** Counts the occurrences of a folded term in a folded text. */
export function countIn(text: string, term: string): number {
  let count = 0;
  for (let at = 0; count < MAX_COUNT && (at = text.indexOf(term, at)) >= 0; at += term.length) {
    count++;
  }
  return count;
}

function wordsOf(folded: string): string[] {
  return folded.match(/[^\t-~]/.test(folded) ? WORD : ASCII_WORD) ?? [];
}

export function createWordIndex<T>(): WordIndex<T> {
  let numbers = new Map<T, number>();
  let postings = new Map<string, number[]>();
  // All words, separated by newlines. One long string is faster to search than many short ones.
  let vocabulary = "\n";
  let next = 0;

  function counts(part: string): Uint8ClampedArray {
    const totals = new Uint8ClampedArray(next);
    for (let at = 0; (at = vocabulary.indexOf(part, at)) >= 0;) {
      const start = vocabulary.lastIndexOf("\n", at) + 1;
      const word = vocabulary.slice(start, at = vocabulary.indexOf("\n", at));
      const times = countIn(word, part);
      for (const posting of postings.get(word)!) {
        totals[posting >> 8]! += (posting & MAX_COUNT) * times;
      }
    }
    return totals;
  }

  return {
    add(item, text): void {
      const number = next++;
      numbers.set(item, number);
      for (const word of wordsOf(foldForSearch(text))) {
        const list = postings.get(word);
        if (!list) {
          // Copy the word, since a slice would keep the whole text in memory.
          const copy: string = JSON.parse(`"${word}"`);
          postings.set(copy, [number << 8 | 1]);
          vocabulary += `${copy}\n`;
        } else if (list.at(-1)! >> 8 !== number) list.push(number << 8 | 1);
        else if ((list.at(-1)! & MAX_COUNT) < MAX_COUNT) list[list.length - 1]!++;
      }
    },

    remove(item): T[] {
      numbers.delete(item);
      if (next - numbers.size <= Math.max(MIN_REMOVED_BEFORE_RESET, numbers.size)) return [];
      const dropped = [...numbers.keys()];
      [numbers, postings, vocabulary, next] = [new Map(), new Map(), "\n", 0];
      return dropped;
    },

    counter(term): (item: T) => number | undefined {
      const parts = wordsOf(term);
      // Capture the current state, since the index may change while the counter is in use.
      const [known, size] = [numbers, next];
      const totals = parts.slice(0, 4).map(counts);
      const isWord = parts[0] === term;
      return (item) => {
        const number = known.get(item) ?? size;
        if (number >= size) return undefined;
        if (isWord) return totals[0]![number];
        return totals.some((total) => !total[number]) ? 0 : undefined;
      };
    },
  };
}
