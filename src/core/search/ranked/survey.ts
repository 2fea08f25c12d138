// Collects what BM25 needs: totals for all passages, and term counts for those that have a term.

import type { FileToRank } from "../../../contract/built_in.ts";
import { emptyStatistics, type Statistics } from "../../../kit/ranking/bm25.ts";
import { handle, type SplitBatch } from "../../../kit/ranking/passages_worker.ts";
import workerSource from "../../../kit/ranking/passages_worker.ts" with { type: "text" };
import { isFormOf, type Term } from "../../../kit/ranking/terms.ts";
import wordsSource from "../../../kit/ranking/words_worker.ts" with { type: "text" };
import { abortable } from "../../../runtime/waiting.ts";
import { startThread, type ThreadOf } from "../../../runtime/worker.ts";
import type { FileChunk } from "./files.ts";

// Text is kept for the snippets up to this many characters. Beyond that, it is read again.
const MAX_KEPT_LENGTH = 4_000_000;
// Text is split into passages in batches of this many characters. After the first few, a worker
// does that while the next ones are being read.
const BATCH_LENGTH = 120_000;
const BATCHES_BEFORE_THREAD = 8;
const MAX_BATCHES_AHEAD = 8;

/** The number of values that precede a passage's term counts. */
export const PASSAGE_FIELDS = 4;

/** A chunk of a file that contains at least one term. */
export interface MatchingChunk {
  file: FileToRank;
  /** The chunk's index in its file. */
  index: number;
  /** Absent if too much text had been kept already. */
  kept?: FileChunk;
  /**
   * For each passage with a term: its start and end, its length in words, its ordinal in the file,
   * and each term's count. The passages of one long line share an ordinal.
   */
  passages: Uint32Array;
}

export interface Survey extends Disposable {
  /** Adds a file's next chunk. Await the result, which limits the text in memory. */
  add(file: FileToRank, index: number, chunk: FileChunk): Promise<void> | undefined;
  finish(): Promise<{ statistics: Statistics; chunks: MatchingChunk[] }>;
}

type QueuedChunk = { file: FileToRank; index: number; chunk: FileChunk };

export function createSurvey(terms: Term[], signal: AbortSignal): Survey {
  const statistics = emptyStatistics(terms.length);
  const chunks: MatchingChunk[] = [];
  let [keptLength, ordinal] = [0, 0];
  let [batch, batchLength] = [[] as QueuedChunk[], 0];
  let thread: ThreadOf<typeof handle> | undefined;
  let batchCount = 0;
  const queue: { batch: QueuedChunk[]; reply: Promise<SplitBatch> }[] = [];

  function record(batch: QueuedChunk[], { words, passages }: SplitBatch): void {
    const termOf = words.map(([term, word]) => isFormOf(terms[term]!, word) ? term : -1);
    const counts = terms.map(() => 0);
    let at = 0;
    for (const { file, index, chunk } of batch) {
      const matching: number[] = [];
      if (index === 0) ordinal = 0;
      for (let start = 0, end; start < chunk.text.length; start = end) {
        end = passages[at++]!;
        const length = passages[at++]!;
        statistics.texts++;
        statistics.totalLength += length;
        let hasTerm = false;
        for (let left = passages[at++]!; left > 0; left--) {
          const term = termOf[passages[at++]!]!;
          if (term < 0) continue;
          if (counts[term]!++ === 0) statistics.frequencies[term]!++;
          hasTerm = true;
        }
        if (hasTerm) {
          matching.push(start, end, length, ordinal, ...counts);
          counts.fill(0);
        }
        if (chunk.text[end - 1] === "\n") ordinal++;
      }
      if (!matching.length) continue;
      const kept = (keptLength += chunk.text.length) <= MAX_KEPT_LENGTH ? chunk : undefined;
      chunks.push({ file, index, kept, passages: new Uint32Array(matching) });
    }
  }

  function split(batch: QueuedChunk[], inWorker: boolean): Promise<SplitBatch> {
    const texts = batch.map(({ chunk: { text, isMarkdown } }) => ({ text, isMarkdown }));
    if (!inWorker) return Promise.resolve(handle({ prefixes: terms, texts }));
    thread ??= startThread<typeof handle>(workerSource, { words_worker: wordsSource });
    const reply = thread.ask({ prefixes: terms, texts });
    // Avoid an unhandled rejection, if the search fails before it needs this reply.
    reply.catch(() => {});
    return reply;
  }

  /** Ends the current batch, and records the oldest ones until only `maxAhead` are left. */
  async function endBatch(inWorker: boolean, maxAhead: number): Promise<void> {
    queue.push({ batch, reply: split(batch, inWorker) });
    [batch, batchLength] = [[], 0];
    while (queue.length > maxAhead) {
      const oldest = queue.shift()!;
      record(oldest.batch, await abortable(oldest.reply, signal));
    }
  }

  return {
    add(file, index, chunk) {
      batch.push({ file, index, chunk });
      if ((batchLength += chunk.text.length) < BATCH_LENGTH) return undefined;
      return endBatch(++batchCount > BATCHES_BEFORE_THREAD, MAX_BATCHES_AHEAD);
    },
    async finish() {
      await endBatch(false, 0);
      return { statistics, chunks };
    },
    [Symbol.dispose]: () => thread?.terminate(),
  };
}
