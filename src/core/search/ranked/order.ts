// Orders the passages of a ranked search by score, and resumes that order from a cursor.

import { compareText } from "../../../content/order.ts";
import { invalidCursor } from "../../../contract/errors.ts";
import type { Json } from "../../../contract/values.ts";
import type { Scorer, Statistics } from "../../../kit/ranking/bm25.ts";
import { type MatchingChunk, PASSAGE_FIELDS } from "./survey.ts";

// Scores are compared as integers, which survive a cursor's JSON unchanged.
export const SCORE_SCALE = 1e9;

/** A passage's place in the order. */
export interface Rank {
  score: number;
  path: string;
  ordinal: number;
}

export interface RankedPassage extends Rank {
  chunk: MatchingChunk;
  start: number;
  end: number;
  counts: Uint32Array;
}

/**
 * Returns the position after a passage. It includes the first page's statistics, so that an edit
 * between pages does not change the scores of other files.
 */
export function positionAfter({ score, path, ordinal }: Rank, statistics: Statistics): Json {
  return [
    path,
    score,
    ordinal,
    statistics.texts,
    statistics.totalLength,
    ...statistics.frequencies,
  ];
}

export function parsePosition(
  position: Json,
  terms: number,
): { last: Rank; statistics: Statistics } {
  const [path, ...numbers] = Array.isArray(position) ? position : [];
  const [score, ordinal, texts, totalLength, ...frequencies] = numbers as number[];
  const isValid = typeof path === "string" && frequencies.length === terms &&
    numbers.every((number) => Number.isSafeInteger(number) && Number(number) >= 0);
  if (!isValid || !texts || !totalLength) throw invalidCursor();
  return {
    last: { score: score!, path, ordinal: ordinal! },
    statistics: { texts, totalLength, frequencies },
  };
}

function compareRanks(a: Rank, b: Rank): number {
  return b.score - a.score || compareText(a.path, b.path) || a.ordinal - b.ordinal;
}

/** Yields every passage with its score. Of a long line's passages, yields only the best. */
function* scored(chunks: MatchingChunk[], scorer: Scorer): Generator<RankedPassage> {
  const stride = PASSAGE_FIELDS + scorer.weights.length;
  let best: RankedPassage | undefined;
  for (const chunk of chunks) {
    const { passages, file: { path } } = chunk;
    for (let at = 0; at < passages.length; at += stride) {
      const [start, end] = [passages[at]!, passages[at + 1]!];
      const [length, ordinal] = [passages[at + 2]!, passages[at + 3]!];
      const counts = passages.subarray(at + PASSAGE_FIELDS, at + stride);
      const score = Math.round(scorer.score(counts, length) * SCORE_SCALE);
      const isSameLine = best?.path === path && best.ordinal === ordinal;
      if (best && !isSameLine) yield best;
      if (!isSameLine || score > best!.score) {
        best = { score, path, ordinal, chunk, start, end, counts };
      }
    }
  }
  if (best) yield best;
}

/** Returns the best `count` passages that come after `last`. */
export function bestPassages(
  chunks: MatchingChunk[],
  scorer: Scorer,
  last: Rank | undefined,
  count: number,
): RankedPassage[] {
  const best: RankedPassage[] = [];
  let worst: Rank | undefined;
  for (const passage of scored(chunks, scorer)) {
    if (last && compareRanks(passage, last) <= 0) continue;
    if (worst && compareRanks(passage, worst) > 0) continue;
    if (best.push(passage) < count * 2) continue;
    best.sort(compareRanks).length = count;
    worst = best.at(-1);
  }
  return best.sort(compareRanks).slice(0, count);
}
