// Counts words across many notes at once.

import { fold } from "./note.ts";

const WORD = /[\p{L}\p{N}\p{M}]+/gu;
const ASCII_WORD = /[a-z\d]+/g;
// Counts stop here, so that an item's number and its count share one small integer.
const MAX_COUNT = 255;
const MIN_WASTE = 1000;

/**
 * Counts a term in many texts at once. It gives exactly what `countIn` would, parts of words
 * included, so a search answers alike with and without it.
 */
export interface WordIndex<T> {
  add(item: T, text: string): void;
  /** Gives the items that must be added again, if the index has emptied itself to free memory. */
  remove(item: T): T[];
  /** A counter for one folded term. It gives undefined where the text itself must be looked at. */
  counter(term: string): (item: T) => number | undefined;
}

/** How often a folded term occurs in a folded text. */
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
  // Every word between line feeds: one long string is searched faster than many short ones.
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
      for (const word of wordsOf(fold(text))) {
        const list = postings.get(word);
        if (!list) {
          // A copy, since a slice would keep the whole text alive.
          const copy: string = JSON.parse(`"${word}"`);
          postings.set(copy, [number << 8 | 1]);
          vocabulary += `${copy}\n`;
        } else if (list.at(-1)! >> 8 !== number) list.push(number << 8 | 1);
        else if ((list.at(-1)! & MAX_COUNT) < MAX_COUNT) list[list.length - 1]!++;
      }
    },

    remove(item): T[] {
      numbers.delete(item);
      if (next - numbers.size <= Math.max(MIN_WASTE, numbers.size)) return [];
      const dropped = [...numbers.keys()];
      [numbers, postings, vocabulary, next] = [new Map(), new Map(), "\n", 0];
      return dropped;
    },

    counter(term): (item: T) => number | undefined {
      const parts = wordsOf(term);
      // The index may move on while the counter is in use.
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
