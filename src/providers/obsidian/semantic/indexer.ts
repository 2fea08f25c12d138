// Sends passages to the model in batches, and stores each batch's vectors as it arrives.

import { BridgeError } from "../../../contract/errors.ts";
import { toBridgeError } from "../../../contract/failure.ts";
import type { Call } from "../../../contract/provider.ts";
import { type Embedder, retryWhileRateLimited } from "../../../kit/vectors/embedding.ts";
import { abortable, finishesWithin } from "../../../runtime/waiting.ts";
import { PROBE, type VectorCache } from "./cache.ts";
import { modelText, type Passage } from "./passages.ts";
import { unit } from "./vectors.ts";

// Batches start small and grow while they are quick, so that a slow model too gets somewhere
// within one call.
const FIRST_BATCH = 4;
const MAX_BATCH_SIZE = 64;
const QUICK_MS = 1000;
const BATCH_SECONDS = 120;
// How long a server waits out a rate limit for one batch, when no call is waiting any more.
const BACKGROUND_WAIT_MS = 15 * 60_000;

export interface Indexer {
  /**
   * Waits until the passages have vectors, but not beyond `until`. Gives the error that stopped the
   * work, if one did.
   */
  fill(passages: Passage[], until: number, call: Call): Promise<BridgeError | undefined>;
  /** By key, why the model would not take a passage. */
  refused: Map<string, BridgeError>;
  stop(): void;
}

export interface IndexerOptions {
  embedder: Embedder;
  cache: VectorCache;
  /** Whether work goes on when no call waits for it. */
  lasting: boolean;
  progress?(text: string): void;
}

/** Whether the fault may lie in the texts, such as their length, and not in the server. */
function mayBeRefusal(error: BridgeError): boolean {
  // Some servers answer 500 to a text that is too long.
  return error.code === "provider_error" && !error.reason;
}

export function createIndexer({ embedder, cache, lasting, progress }: IndexerOptions): Indexer {
  const refused = new Map<string, BridgeError>();
  let queue = new Map<string, Passage>();
  let run: { controller: AbortController; ended: Promise<BridgeError | undefined> } | undefined;
  let batchDone = Promise.withResolvers<undefined>();
  let waiting = 0;
  /** The latest time until which a call waits for vectors. */
  let wantedUntil = 0;

  async function request(texts: string[], stop: AbortSignal): Promise<number[][]> {
    const signal = AbortSignal.any([stop, AbortSignal.timeout(BATCH_SECONDS * 1000)]);
    const call = { signal, deadline: Date.now() + BATCH_SECONDS * 1000 };
    return await embedder.embedAll(texts, call).catch((error) => {
      if (!signal.aborted) throw error;
      throw new BridgeError("timeout", `The embedding endpoint timed out after ${BATCH_SECONDS} s`);
    });
  }

  function embed(texts: string[], signal: AbortSignal): Promise<number[][]> {
    const deadline = Math.max(wantedUntil, lasting ? Date.now() + BACKGROUND_WAIT_MS : 0);
    return retryWhileRateLimited(() => request(texts, signal), { signal, deadline });
  }

  async function store(batch: Passage[], vectors: number[][]): Promise<void> {
    if (vectors[0]!.length !== cache.probe.length) {
      throw new BridgeError("provider_error", "The embedding model changed during indexing");
    }
    await cache.add(batch.map(({ key }, i) => [key, unit(vectors[i]!)]));
  }

  async function work(stop: AbortSignal): Promise<void> {
    let [size, largest] = [FIRST_BATCH, MAX_BATCH_SIZE];
    while (queue.size) {
      stop.throwIfAborted();
      const batch = queue.values().take(size).toArray();
      const start = Date.now();
      const outcome = await embed(batch.map(modelText), stop).catch(toBridgeError);
      const ms = Date.now() - start;
      if (Array.isArray(outcome)) {
        await store(batch, outcome);
        if (ms < QUICK_MS) size = Math.min(size * 2, largest);
        else if (ms > 4 * QUICK_MS) size = Math.ceil(size / 2);
      } else if (!mayBeRefusal(outcome)) throw outcome;
      else if (batch.length > 1) {
        // Either the batch is too large or one of its texts is. Halving it tells which.
        size = largest = Math.ceil(batch.length / 2);
        continue;
      } else {
        // Throws if the server fails on every text.
        await embed([PROBE], stop);
        refused.set(batch[0]!.key, outcome);
        largest = MAX_BATCH_SIZE;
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

  /** What a caller waits for goes first. */
  function enqueue(passages: Passage[]): void {
    queue = new Map([...passages.map((it) => [it.key, it] as const), ...queue]);
  }

  async function fill(
    passages: Passage[],
    until: number,
    call: Call,
  ): Promise<BridgeError | undefined> {
    const isOpen = ({ key }: Passage): boolean => !cache.vectors.has(key) && !refused.has(key);
    const open = passages.filter(isOpen);
    enqueue(open);
    waiting++;
    wantedUntil = Math.max(wantedUntil, until);
    try {
      for (let done = 0;;) {
        while (done < open.length && !isOpen(open[done]!)) done++;
        if (done === open.length) return undefined;
        if (!queue.has(open[done]!.key)) enqueue(open.filter(isOpen));
        const all = passages.length;
        progress?.(`indexed ${Math.floor((all - open.length + done) / all * 100)}%`);
        run ??= start();
        const next = abortable(Promise.race([run.ended, batchDone.promise]), call.signal);
        const inTime = await finishesWithin(next, until - Date.now());
        call.signal.throwIfAborted();
        if (!inTime) return undefined;
        const failure = await next;
        if (failure) return failure;
      }
    } finally {
      if (!--waiting && !lasting) stop();
    }
  }

  return { fill, refused, stop };
}
