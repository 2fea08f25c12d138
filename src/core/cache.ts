// The server's cache of results.

import { LRUCache } from "lru-cache";
import { jsonSize } from "../contract/json.ts";
import type { Call } from "../contract/provider.ts";
import { abortable } from "../runtime/waiting.ts";

interface CacheRequest {
  from: string;
  /** Identical calls have the same key. */
  key: string;
  seconds: number;
  /** Bypasses the cached result, and replaces it. */
  fresh: boolean;
  /** A cached result is used only if it still fits this budget once its age is added. */
  maxBytes: number;
}

type Fetch = (call: Call) => Promise<object>;

export interface Cache {
  through(request: CacheRequest, call: Call, fetch: Fetch): Promise<object>;
  invalidate(from: string): void;
  /** Returns the size of the cached results in bytes. */
  size(): number;
}

const AGE_BYTES = ',"cached_age_s":9999999999'.length;

interface CacheEntry {
  from: string;
  answer: object;
  bytes: number;
  /** A `performance.now()` timestamp. */
  fetchedAt: number;
}

/** A fetch in progress. Its result is not cached if it was invalidated in the meantime. */
interface PendingFetch {
  from: string;
  answer: Promise<object>;
  controller: AbortController;
  waiters: number;
}

/** Creates a cache of up to `maxBytes` of JSON. Identical concurrent calls share one fetch. */
export function createCache(maxBytes = 16 * 1024 * 1024): Cache {
  const answers = new LRUCache<string, CacheEntry>({
    maxSize: maxBytes,
    ttlResolution: 0,
    // 256 approximates the fixed overhead of an entry.
    sizeCalculation: ({ bytes }, key) => bytes + key.length + 256,
  });
  const pendingFetches = new Map<string, PendingFetch>();

  function start(
    id: string,
    { from, seconds }: CacheRequest,
    call: Call,
    fetch: Fetch,
  ): PendingFetch {
    const controller = new AbortController();
    const fetchedAt = performance.now();
    const answer = fetch({ signal: controller.signal, deadline: call.deadline }).then((answer) => {
      if (pendingFetches.get(id) === pending) {
        const entry = { from, answer, bytes: jsonSize(answer), fetchedAt };
        answers.set(id, entry, { ttl: Math.ceil(seconds * 1000) });
      }
      return answer;
    });
    const pending = { from, answer, controller, waiters: 0 };
    pendingFetches.set(id, pending);
    return pending;
  }

  return {
    async through(request, call, fetch): Promise<object> {
      const { from, key, fresh, maxBytes } = request;
      const id = JSON.stringify([from, key]);
      const entry = fresh ? undefined : answers.get(id);
      if (entry && entry.bytes + AGE_BYTES <= maxBytes) {
        const cached_age_s = Math.floor((performance.now() - entry.fetchedAt) / 1000);
        return { ...entry.answer, cached_age_s };
      }
      const pending = (!fresh && pendingFetches.get(id)) || start(id, request, call, fetch);
      pending.waiters++;
      try {
        return await abortable(pending.answer, call.signal);
      } finally {
        if (--pending.waiters === 0) {
          if (pendingFetches.get(id) === pending) pendingFetches.delete(id);
          if (call.signal.aborted) pending.controller.abort(call.signal.reason);
        }
      }
    },
    invalidate(from): void {
      for (const [id, pending] of pendingFetches) {
        if (pending.from === from) pendingFetches.delete(id);
      }
      const own = [...answers.entries()].filter(([, entry]) => entry.from === from);
      for (const [id] of own) answers.delete(id);
      answers.purgeStale();
    },
    size: () => answers.calculatedSize,
  };
}
