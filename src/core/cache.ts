// A server's cache of answers.

import { LRUCache } from "lru-cache";
import { jsonSize } from "../contract/json.ts";
import type { Call } from "../contract/provider.ts";
import { abortable } from "../runtime/waiting.ts";

export interface CacheRequest {
  from: string;
  /** Equal for equal calls. */
  key: string;
  seconds: number;
  /** Fetches anew, and keeps that answer. */
  fresh: boolean;
  /** The call's budget, which an answer must still fit with its age added. */
  maxBytes: number;
}

export interface Cache {
  through(
    request: CacheRequest,
    call: Call,
    fetch: (call: Call) => Promise<object>,
  ): Promise<object>;
  invalidate(from: string): void;
  /** The bytes that it holds. */
  size(): number;
}

const AGE_BYTES = ',"cached_age_s":9999999999'.length;

interface Kept {
  from: string;
  answer: object;
  bytes: number;
  /** As `performance.now()` counts. */
  fetchedAt: number;
}

/** Its answer is kept only if it is still listed when that comes: not after an invalidation. */
interface Flight {
  from: string;
  answer: Promise<object>;
  controller: AbortController;
  waiting: number;
}

/** Keeps answers for a time, up to `maxBytes` of JSON. Equal calls in flight share one fetch. */
export function createCache(maxBytes = 16 * 1024 * 1024): Cache {
  const answers = new LRUCache<string, Kept>({
    maxSize: maxBytes,
    ttlResolution: 0,
    // The constant stands for what an entry costs besides its text.
    sizeCalculation: ({ bytes }, key) => bytes + key.length + 256,
  });
  const flights = new Map<string, Flight>();

  function start(
    id: string,
    { from, seconds }: CacheRequest,
    call: Call,
    fetch: (call: Call) => Promise<object>,
  ): Flight {
    const controller = new AbortController();
    const fetchedAt = performance.now();
    const answer = fetch({ signal: controller.signal, deadline: call.deadline }).then((answer) => {
      if (flights.get(id) === flight) {
        const kept = { from, answer, bytes: jsonSize(answer), fetchedAt };
        answers.set(id, kept, { ttl: Math.ceil(seconds * 1000) });
      }
      return answer;
    });
    const flight = { from, answer, controller, waiting: 0 };
    flights.set(id, flight);
    return flight;
  }

  return {
    async through(request, call, fetch): Promise<object> {
      const { from, key, fresh, maxBytes } = request;
      const id = JSON.stringify([from, key]);
      const kept = fresh ? undefined : answers.get(id);
      if (kept && kept.bytes + AGE_BYTES <= maxBytes) {
        const cached_age_s = Math.floor((performance.now() - kept.fetchedAt) / 1000);
        return { ...kept.answer, cached_age_s };
      }
      const flight = (!fresh && flights.get(id)) || start(id, request, call, fetch);
      flight.waiting++;
      try {
        return await abortable(flight.answer, call.signal);
      } finally {
        if (--flight.waiting === 0) {
          if (flights.get(id) === flight) flights.delete(id);
          if (call.signal.aborted) flight.controller.abort(call.signal.reason);
        }
      }
    },
    invalidate(from): void {
      for (const [id, flight] of flights) if (flight.from === from) flights.delete(id);
      const own = [...answers.entries()].filter(([, kept]) => kept.from === from);
      for (const [id] of own) answers.delete(id);
      answers.purgeStale();
    },
    size: () => answers.calculatedSize,
  };
}
