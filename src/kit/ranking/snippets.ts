// Chooses the line and the snippet that represent a ranked passage.

import { SNIPPET_LENGTH, snippetAt } from "../../content/match_worker.ts";
import type { TermCounter } from "./terms.ts";

const SNIPPET_STEP = 20;

/** Returns the total weight of the distinct terms in a text. */
export type Weigher = (text: string) => number;

export function weigher(count: TermCounter, weights: number[]): Weigher {
  return (text) => {
    const counts = count(text);
    return weights.reduce((sum, weight, term) => counts[term] ? sum + weight : sum, 0);
  };
}

/** Returns the index of the line with the greatest weight. The longest line wins a tie. */
export function bestLine(lines: string[], weigh: Weigher): number {
  const weights = lines.map(weigh);
  return [...lines.keys()]
    .sort((a, b) => weights[b]! - weights[a]! || lines[b]!.length - lines[a]!.length)[0]!;
}

/** Returns the part of a line with the greatest weight, cut at spaces where it has them. */
export function bestSnippet(line: string, weigh: Weigher): string {
  if (line.length <= SNIPPET_LENGTH) return snippetAt(line, 0);
  const afterSpace = (index: number): number =>
    index + line.slice(index, index + SNIPPET_STEP).indexOf(" ") + 1;
  const spans: [from: number, to: number][] = [];
  for (let start = 0; (spans.at(-1)?.[1] ?? 0) < line.length; start += SNIPPET_STEP) {
    const end = start + SNIPPET_LENGTH;
    spans.push([
      start && afterSpace(start),
      end < line.length ? afterSpace(end - SNIPPET_STEP) : end,
    ]);
  }
  const weights = spans.map((span) => weigh(line.slice(...span)));
  const first = weights.indexOf(Math.max(...weights));
  let last = first;
  while (weights[last + 1] === weights[first]) last++;
  // Of equally good neighbours, the middle one has context on both sides.
  return snippetAt(line, ...spans[first ? (first + last) >> 1 : 0]!);
}
