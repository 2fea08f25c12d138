// Ends a long listing or search with a cursor, rather than with a timeout.

import type { DocumentSearch } from "../../content/scan.ts";
import type { Call, Gap, Stream, WalkRequest } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { finishesWithin, MAX_TIMER_MS } from "../../runtime/waiting.ts";

const SPARE_SHARE = 0.25;
const MAX_SPARE_MS = 3000;

/**
 * A stream that offers a cursor shortly before the deadline, if it has got anywhere by then. In the
 * stream that `start` gives, an item without a value only marks progress.
 */
export async function* inTime<Request extends WalkRequest & DocumentSearch, T>(
  request: Request,
  call: Call,
  start: (request: Request, call: Call) => Stream<T>,
): Stream<T> {
  const due = call.deadline - Math.min((call.deadline - Date.now()) * SPARE_SHARE, MAX_SPARE_MS);
  const stop = new AbortController();
  const signal = AbortSignal.any([call.signal, stop.signal]);
  // A gap waits until a position lies past it, or the next page would count it again.
  const gaps: Gap[] = [];
  const skip = (gap: Gap): void => void gaps.push(gap);
  const batches = start({ ...request, skip }, { ...call, signal })[Symbol.asyncIterator]();
  let reached: Json | undefined;
  try {
    while (true) {
      const next = batches.next();
      const settled = next.catch(() => {});
      const left = request.mustPause?.() ? 0 : Math.min(due - Date.now(), MAX_TIMER_MS);
      if (reached !== undefined && (left <= 0 || !await finishesWithin(settled, left))) {
        // A caller that needs everything, such as a sort, pulls on.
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
