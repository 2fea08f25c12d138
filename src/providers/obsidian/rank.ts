// Finds the files that match a query, and ranks them by BM25.

import type { Call } from "../../contract/provider.ts";
import { looseName } from "../../kit/files/spelling.ts";
import { createScorer } from "../../kit/ranking/bm25.ts";
import { pacer } from "../../runtime/waiting.ts";
import { compileClause, quickTest } from "./evaluate.ts";
import { foldForSearch, isNote } from "./note.ts";
import type { Query, Term } from "./query.ts";
import type { Note } from "./vault.ts";
import { countIn, type WordIndex } from "./word_index.ts";

// The bonus for a match in the name. It outweighs any number of matches in the text.
const NAME_BONUS = 2.5;
const BATCH_SIZE = 64;

export interface Ranked {
  note: Note;
  score: number;
}

/** Returns the distinct words to search for in a note's text. */
export function wordsOf(terms: Term[]): string[] {
  const inText = terms.filter(({ field, text }) => text && (!field || field === "content"));
  return [...new Set(inText.map(({ text }) => text))];
}

export function tagsOf(terms: Term[]): string[] {
  return [...new Set(terms.flatMap(({ field, text }) => field === "tag" ? text : []))];
}

/**
 * Returns the matching files, best first, with ties in their original order. `unsure` lists the
 * files with unsearched text that could affect the result.
 */
export async function rank(
  { notes, others }: { notes: Note[]; others: Note[] },
  { clause, terms, wanted }: Query,
  index: WordIndex<Note>,
  call: Call,
): Promise<{ ranked: Ranked[]; unsure: Note[] }> {
  const pace = pacer(call);
  const words = wordsOf(terms);
  const names = words.map(looseName);
  const counters = words.map((word) => index.counter(word));
  const quickTests = words.map(quickTest);
  const zeros = (): number[] => words.map(() => 0);
  const [counts, bonuses, frequencies] = [zeros(), zeros(), zeros()];
  const test = compileClause(clause, (word) => {
    const w = words.indexOf(word);
    return () => w < 0 || counts[w]! > 0;
  });
  const matches: { note: Note; counts: number[]; bonuses: number[] }[] = [];
  const unsure: Note[] = [];

  // This runs for every note in every search, so it allocates only on a match.
  function weigh(note: Note): void {
    let text: string | undefined;
    for (let w = 0; w < words.length; w++) {
      const word = words[w]!;
      const count = counts[w] = counters[w]!(note) ??
        (quickTests[w]?.test(note.text) === false
          ? 0
          : countIn(text ??= foldForSearch(note.text), word));
      const named = note.name.includes(names[w]!) ? (note.name === names[w] ? 2 : 1) : 0;
      bonuses[w] = named * NAME_BONUS;
      if (count || named) frequencies[w]!++;
    }
    const verdict = test(note);
    if (verdict) matches.push({ note, counts: counts.slice(), bonuses: bonuses.slice() });
    if (verdict === undefined || (verdict && note.gap && isNote(note.path))) unsure.push(note);
  }

  for (const files of [notes, others]) {
    for (let i = 0; i < files.length; i += BATCH_SIZE) {
      files.slice(i, i + BATCH_SIZE).forEach(weigh);
      await pace();
    }
  }
  const scoring = wordsOf(wanted);
  const totalLength = notes.reduce((sum, { length }) => sum + length, 1);
  // A vault's scores use a smoothed IDF that is at least 1. Negated words add nothing.
  const scorer = createScorer(
    { texts: notes.length, totalLength, frequencies },
    (frequency, texts, w) =>
      scoring.includes(words[w]!) ? 1 + Math.log((texts + 1) / (frequency + 1)) : 0,
  );
  const base = tagsOf(wanted).length;
  const ranked = matches.map(({ note, counts, bonuses }) => {
    const score = base + scorer.score(counts, note.length, bonuses);
    return { note, score: Math.round(score * 1000) / 1000 };
  });
  return { ranked: ranked.sort((a, b) => b.score - a.score), unsure };
}
