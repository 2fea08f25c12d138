// Picks the files that answer a search, and orders them by BM25.

import type { Call } from "../../contract/provider.ts";
import { looseName } from "../../kit/files/spelling.ts";
import { pacer } from "../../runtime/waiting.ts";
import { compileJudge, quickTest } from "./judge.ts";
import { fold, isNote } from "./note.ts";
import type { Query, Term } from "./query.ts";
import type { Note } from "./vault.ts";
import { countIn, type WordIndex } from "./word_index.ts";

// BM25's usual constants, and what a term in a note's name adds to a text's best, which is K + 1.
const K = 1.2;
const B = 0.75;
const IN_NAME = 2.5;
const BATCH = 64;

export interface Ranked {
  note: Note;
  score: number;
}

/** The distinct texts of the terms that are looked for in a note's text. */
export function wordsOf(terms: Term[]): string[] {
  const inText = terms.filter(({ field, text }) => text && (!field || field === "content"));
  return [...new Set(inText.map(({ text }) => text))];
}

export function tagsOf(terms: Term[]): string[] {
  return [...new Set(terms.flatMap(({ field, text }) => field === "tag" ? text : []))];
}

/**
 * The files that match, best first; equals keep their order. `unsure` are those of which a part that
 * matters was not searched.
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
  const tests = words.map(quickTest);
  const zeros = (): number[] => words.map(() => 0);
  const [counts, holders, weights] = [zeros(), zeros(), zeros()];
  const average = notes.reduce((sum, { length }) => sum + length, 1) / notes.length;
  const judge = compileJudge(clause, (word) => {
    const w = words.indexOf(word);
    return () => w < 0 || counts[w]! > 0;
  });
  const matches: { note: Note; weights: number[] }[] = [];
  const unsure: Note[] = [];

  // It runs for every note of every search, so it allocates only for a match.
  function weigh(note: Note): void {
    let text: string | undefined;
    for (let w = 0; w < words.length; w++) {
      const word = words[w]!;
      const count = counts[w] = counters[w]!(note) ??
        (tests[w]?.test(note.text) === false ? 0 : countIn(text ??= fold(note.text), word));
      const named = note.name.includes(names[w]!) ? (note.name === names[w] ? 2 : 1) : 0;
      weights[w] = 0;
      if (!count && !named) continue;
      const damping = K * (1 - B + B * note.length / average);
      weights[w] = count * (K + 1) / (count + damping) + named * IN_NAME;
      holders[w]!++;
    }
    const verdict = judge(note);
    if (verdict) matches.push({ note, weights: weights.slice() });
    if (verdict === undefined || (verdict && note.gap && isNote(note.path))) unsure.push(note);
  }

  for (const files of [notes, others]) {
    for (let i = 0; i < files.length; i += BATCH) {
      files.slice(i, i + BATCH).forEach(weigh);
      await pace();
    }
  }
  const scoring = wordsOf(wanted);
  const rarity = holders.map((count, w) =>
    scoring.includes(words[w]!) ? 1 + Math.log((notes.length + 1) / (count + 1)) : 0
  );
  const base = tagsOf(wanted).length;
  const ranked = matches.map(({ note, weights }) => {
    const score = weights.reduce((sum, weight, w) => sum + weight * rarity[w]!, base);
    return { note, score: Math.round(score * 1000) / 1000 };
  });
  return { ranked: ranked.sort((a, b) => b.score - a.score), unsure };
}
