// Ends a long listing or search with a cursor instead of a timeout.

import type { Call, Gap, SearchRequest, Stream, WalkRequest } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { pauseTime } from "../../kit/pause.ts";
import { finishesWithin } from "../../runtime/waiting.ts";

/**
 * Wraps a stream so that it yields a resume position at the call's `pauseTime`, if it has made
 * progress. In the stream returned by `start`, items without a value only mark progress.
 */
export async function* withPause<R extends WalkRequest & Pick<SearchRequest, "shouldPause">, T>(
  request: R,
  call: Call,
  start: (request: R, call: Call) => Stream<T>,
): Stream<T> {
  const due = pauseTime(call);
  const stop = new AbortController();
  const signal = AbortSignal.any([call.signal, stop.signal]);
  // Hold each gap until a later position is reached, or the next page would report it again.
  const gaps: Gap[] = [];
  const skip = (gap: Gap): void => void gaps.push(gap);
  const batches = start({ ...request, skip }, { ...call, signal })[Symbol.asyncIterator]();
  let reached: Json | undefined;
  try {
    while (true) {
      const next = batches.next();
      const settled = next.catch(() => {});
      const left = request.shouldPause?.() ? 0 : due - Date.now();
      if (reached !== undefined && (left <= 0 || !await finishesWithin(settled, left))) {
        // A caller that needs everything, such as a sort, keeps reading.
        yield [{ position: reached }];
      }
      const { done, value: batch } = await next;
      if (done || batch.length) gaps.splice(0).forEach((gap) => request.skip?.(gap));
      if (done) return;
      reached = batch.at(-1)?.position ?? reached;
      yield batch.filter(({ value }) => value !== undefined);
    }
  } finally {
    stop.abort();
    batches.return?.().catch(() => {});
  }
}
