// Embeds passages in batches, and stores each batch's vectors as they arrive.

import { BridgeError, providerError } from "../../../contract/errors.ts";
import { toBridgeError } from "../../../contract/failure.ts";
import type { Call } from "../../../contract/provider.ts";
import { type Embedder, retryWhileRateLimited } from "../../../kit/vectors/embedding.ts";
import { abortable, finishesWithin } from "../../../runtime/waiting.ts";
import { PROBE, type VectorCache } from "./cache.ts";
import { modelText, type Passage } from "./passages.ts";
import { unit } from "./vectors.ts";

// Batches start small and grow while they are fast, so that even a slow model makes progress within
// one call.
const FIRST_BATCH_SIZE = 4;
const MAX_BATCH_SIZE = 64;
const FAST_BATCH_MS = 1000;
const BATCH_TIMEOUT_MS = 120_000;
// How long background indexing waits out a rate limit for one batch.
const BACKGROUND_WAIT_MS = 15 * 60_000;

export interface Indexer {
  /**
   * Embeds the passages, waiting no later than `until`. Returns the error that stopped indexing, if
   * any.
   */
  fill(passages: Passage[], until: number, call: Call): Promise<BridgeError | undefined>;
  /** The errors for passages that the model rejected, by key. */
  rejected: Map<string, BridgeError>;
  stop(): void;
}

export interface IndexerOptions {
  embedder: Embedder;
  cache: VectorCache;
  /** Whether indexing continues when no call is waiting for it. */
  background: boolean;
  progress?(text: string): void;
}

/**
 * Checks whether the input, such as its length, may have caused the error instead of the server.
 */
function mayBeBadInput(error: BridgeError): boolean {
  // Some servers return 500 for a text that is too long.
  return error.code === "provider_error" && !error.reason;
}

export function createIndexer({ embedder, cache, background, progress }: IndexerOptions): Indexer {
  const rejected = new Map<string, BridgeError>();
  let queue = new Map<string, Passage>();
  let run: { controller: AbortController; ended: Promise<BridgeError | undefined> } | undefined;
  let batchDone = Promise.withResolvers<undefined>();
  let waiting = 0;
  /** The latest `until` of any call. */
  let wantedUntil = 0;

  async function request(texts: string[], stop: AbortSignal): Promise<number[][]> {
    const signal = AbortSignal.any([stop, AbortSignal.timeout(BATCH_TIMEOUT_MS)]);
    const call = { signal, deadline: Date.now() + BATCH_TIMEOUT_MS };
    return await embedder.embedAll(texts, call).catch((error) => {
      if (!signal.aborted) throw error;
      const message = `The embedding endpoint timed out after ${BATCH_TIMEOUT_MS / 1000} s`;
      throw new BridgeError("timeout", message);
    });
  }

  function embed(texts: string[], signal: AbortSignal): Promise<number[][]> {
    const deadline = Math.max(wantedUntil, background ? Date.now() + BACKGROUND_WAIT_MS : 0);
    return retryWhileRateLimited(() => request(texts, signal), { signal, deadline });
  }

  async function store(batch: Passage[], vectors: number[][]): Promise<void> {
    if (vectors[0]!.length !== cache.probe.length) {
      throw providerError("The embedding model changed during indexing");
    }
    await cache.add(batch.map(({ key }, i) => [key, unit(vectors[i]!)]));
  }

  async function work(stop: AbortSignal): Promise<void> {
    let [size, maxSize] = [FIRST_BATCH_SIZE, MAX_BATCH_SIZE];
    while (queue.size) {
      stop.throwIfAborted();
      const batch = queue.values().take(size).toArray();
      const start = Date.now();
      const outcome = await embed(batch.map(modelText), stop).catch(toBridgeError);
      const ms = Date.now() - start;
      if (Array.isArray(outcome)) {
        await store(batch, outcome);
        if (ms < FAST_BATCH_MS) size = Math.min(size * 2, maxSize);
        else if (ms > 4 * FAST_BATCH_MS) size = Math.ceil(size / 2);
      } else if (!mayBeBadInput(outcome)) throw outcome;
      else if (batch.length > 1) {
        // Either the batch or one of its texts is too large. Halve it to find out which.
        size = maxSize = Math.ceil(batch.length / 2);
        continue;
      } else {
        // Throws if the server fails on every text.
        await embed([PROBE], stop);
        rejected.set(batch[0]!.key, outcome);
        maxSize = MAX_BATCH_SIZE;
      }
      for (const { key } of batch) queue.delete(key);
      batchDone.resolve(undefined);
      batchDone = Promise.withResolvers();
    }
  }

  function start(): NonNullable<typeof run> {
    const controller = new AbortController();
    const ended = work(controller.signal).then(() => undefined, toBridgeError).finally(() => {
      if (run?.controller === controller) stop();
    });
    return { controller, ended };
  }

  function stop(): void {
    run?.controller.abort();
    run = undefined;
    queue = new Map();
  }

  /** Adds passages to the front of the queue, since a caller is waiting for them. */
  function enqueue(passages: Passage[]): void {
    queue = new Map([...passages.map((it) => [it.key, it] as const), ...queue]);
  }

  async function fill(
    passages: Passage[],
    until: number,
    call: Call,
  ): Promise<BridgeError | undefined> {
    const isPending = ({ key }: Passage): boolean => !cache.vectors.has(key) && !rejected.has(key);
    const pending = passages.filter(isPending);
    enqueue(pending);
    waiting++;
    wantedUntil = Math.max(wantedUntil, until);
    try {
      for (let done = 0;;) {
        while (done < pending.length && !isPending(pending[done]!)) done++;
        if (done === pending.length) return undefined;
        if (!queue.has(pending[done]!.key)) enqueue(pending.filter(isPending));
        const all = passages.length;
        progress?.(`indexed ${Math.floor((all - pending.length + done) / all * 100)}%`);
        run ??= start();
        const next = abortable(Promise.race([run.ended, batchDone.promise]), call.signal);
        const inTime = await finishesWithin(next, until - Date.now());
        call.signal.throwIfAborted();
        if (!inTime) return undefined;
        const failure = await next;
        if (failure) return failure;
      }
    } finally {
      if (!--waiting && !background) stop();
    }
  }

  return { fill, rejected, stop };
}
