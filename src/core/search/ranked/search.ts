// Runs a ranked search of one provider's files.

import type { FileToRank, RankRequest } from "../../../contract/built_in.ts";
import type { Gap, Stream } from "../../../contract/provider.ts";
import type { Json } from "../../../contract/values.ts";
import { baseName } from "../../../kit/files/paths.ts";
import { createScorer } from "../../../kit/ranking/bm25.ts";
import { weigher } from "../../../kit/ranking/snippets.ts";
import { termCounter, termsOf } from "../../../kit/ranking/terms.ts";
import type { VerbContext } from "../../verb_context.ts";
import type { Pacing } from "../pacing.ts";
import type { ProviderHit } from "../provider_search.ts";
import { chunksOf, listFiles } from "./files.ts";
import { hitsOf } from "./hits.ts";
import { bestPassages, parsePosition, positionAfter } from "./order.ts";
import { readAll } from "./read_all.ts";
import { createSurvey } from "./survey.ts";

// Few hits are smaller than this as JSON, which bounds the number of hits in a page.
const MIN_HIT_BYTES = 32;

const CHANGED: Gap = {
  reason: "unreadable",
  suggestion: "These files changed or could not be read again for their snippets. Search again.",
};

export interface RankedSearch extends RankRequest {
  text: string;
  after?: Json;
  limit: number;
  pacing: Pacing;
  /** Called with each file whose name contains every term. */
  addName?(path: string): void;
}

/** Yields the best passages, best first. Every page reads all files, so no result is stale. */
export async function* rankedSearch(
  context: VerbContext,
  { text, after, limit, pacing, addName, ...request }: RankedSearch,
): Stream<ProviderHit> {
  const terms = termsOf(text);
  const countTerms = termCounter(terms);
  const resumed = after === undefined ? undefined : parsePosition(after, terms.length);
  const laterGaps: Gap[] = [];
  const skip = resumed ? (gap: Gap): void => void laterGaps.push(gap) : request.skip;

  async function* files(): AsyncGenerator<FileToRank[]> {
    for await (const batch of listFiles(context, { ...request, skip })) {
      for (const { path } of batch) {
        if (addName && countTerms(baseName(path)).every(Boolean)) addName(path);
      }
      yield batch;
    }
  }

  using survey = createSurvey(terms, context.call.signal);
  await readAll(context, files(), { pacing, skip, skipLate: request.skip }, survey.add);
  const { chunks, ...current } = await survey.finish();
  const statistics = resumed?.statistics ?? current.statistics;
  // A later page repeats the first page's gaps only if it could not read the same text.
  if (current.statistics.totalLength !== statistics.totalLength) laterGaps.forEach(request.skip);
  const scorer = createScorer(statistics);
  const size = Math.max(1, Math.min(limit, Math.ceil(context.maxBytes / MIN_HIT_BYTES)));
  const passages = bestPassages(chunks, scorer, resumed?.last, size + 1);
  const hasMore = passages.splice(size).length > 0;
  const hits = await hitsOf(passages, {
    countTerms,
    weigh: weigher(countTerms, scorer.weights),
    readAgain: (file) => chunksOf(context, pacing, file, () => {}),
  });
  for (const passage of passages) {
    const value = hits.get(passage);
    if (value) yield [{ value, position: positionAfter(passage, statistics) }];
    else request.skip({ ...CHANGED, path: passage.path });
  }
  if (hasMore) yield [{ position: positionAfter(passages.at(-1)!, statistics) }];
}
