// Turns ranked passages into hits, each with its best line and a snippet of that.

import { matchView, sliceWithStrikeMarks } from "../../../content/documents/view_match.ts";
import { countLineFeeds } from "../../../content/lines.ts";
import { annotate } from "../../../content/scan.ts";
import type { FileToRank } from "../../../contract/built_in.ts";
import type { LineMatch } from "../../../contract/provider.ts";
import { bestLine, bestSnippet, type Weigher } from "../../../kit/ranking/snippets.ts";
import type { TermCounter } from "../../../kit/ranking/terms.ts";
import type { ProviderHit } from "../provider_search.ts";
import type { FileChunk } from "./files.ts";
import { type RankedPassage, SCORE_SCALE } from "./order.ts";

const SCORE_DIGITS = 5;

export interface HitSources {
  countTerms: TermCounter;
  weigh: Weigher;
  readAgain(file: FileToRank): AsyncIterable<FileChunk>;
}

async function snippetOf(line: string, isView: boolean, weigh: Weigher): Promise<string> {
  if (!isView) return bestSnippet(line, weigh);
  const match = (forms: string[]): LineMatch[][] =>
    forms.map((form) => [{ line: 1, snippet: bestSnippet(form, weigh) }]);
  return (await matchView(line, match))[0]!.snippet;
}

async function toHit(
  { path, start, end, score }: RankedPassage,
  { text, linesBefore, isView = false, locate }: FileChunk,
  weigh: Weigher,
): Promise<ProviderHit> {
  // The passage may be only a part of a long line.
  const lineStart = start && text.lastIndexOf("\n", start - 1) + 1;
  const startsMidLine = start > lineStart;
  const endsMidLine = end < text.length && text[end - 1] !== "\n";
  const passage = isView && (startsMidLine || endsMidLine)
    ? sliceWithStrikeMarks(text.slice(lineStart, end), start - lineStart, end - lineStart)
    : text.slice(start, end);
  const lines = passage.split(/\r?\n/);
  const index = bestLine(lines, weigh);
  const line = linesBefore + countLineFeeds(text, start) + index + 1;
  let snippet = await snippetOf(lines[index]!, isView, weigh);
  if (startsMidLine) snippet = snippet.replace(/^…?/, "…");
  if (endsMidLine) snippet = snippet.replace(/…?$/, "…");
  return {
    path,
    ...annotate({ line, snippet }),
    ...locate?.(line),
    score: Number((score / SCORE_SCALE).toPrecision(SCORE_DIGITS)),
  };
}

/** Returns each passage's hit. A passage has none if its file has changed since it was ranked. */
export async function hitsOf(
  passages: RankedPassage[],
  { countTerms, weigh, readAgain }: HitSources,
): Promise<Map<RankedPassage, ProviderHit>> {
  const hits = new Map<RankedPassage, ProviderHit>();
  for (const passage of passages) {
    if (passage.chunk.kept) hits.set(passage, await toHit(passage, passage.chunk.kept, weigh));
  }
  const missing = passages.filter((passage) => !hits.has(passage));
  for (const [file, inFile] of Map.groupBy(missing, ({ chunk }) => chunk.file)) {
    const byChunk = Map.groupBy(inFile, ({ chunk }) => chunk.index);
    let index = 0;
    for await (const chunk of readAgain(file)) {
      for (const passage of byChunk.get(index) ?? []) {
        const counts = countTerms(chunk.text.slice(passage.start, passage.end));
        if (counts.join() !== passage.counts.join()) continue;
        hits.set(passage, await toHit(passage, chunk, weigh));
      }
      byChunk.delete(index++);
      if (!byChunk.size) break;
    }
  }
  return hits;
}
