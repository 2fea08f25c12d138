// Ways to wait that a call's signal or deadline can cut short.

import type { Call } from "../contract/provider.ts";

/** In milliseconds. A timer set for longer fires at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/** For a server's own time limit: a little late, so that it steps in only if this process cannot. */
export function serverLimitMs({ deadline }: Call): number {
  return Math.min(MAX_TIMER_MS, Math.max(1, Math.ceil(deadline - Date.now()) + 250));
}

/** Settles as `work` does, or rejects as soon as the signal aborts. */
export function abortable<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    else signal.addEventListener("abort", abort, { once: true });
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/** Waits for `work`, but for no longer than `ms`. Tells whether it succeeded in time. */
export function finishesWithin(work: Promise<unknown>, ms: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => resolve(false), Math.min(ms, MAX_TIMER_MS));
    work.then(() => resolve(true), () => resolve(false)).finally(() => clearTimeout(timer));
  });
}

/**
 * For loops that never wait: await the result on each turn, and timers, cancellation and other
 * calls get theirs every few milliseconds.
 */
export function pacer(call: Call): () => Promise<void> | undefined {
  let due = Date.now() + 8;
  return () => {
    if (Date.now() < due) return undefined;
    return new Promise((resolve) => setImmediate(resolve)).then(() => {
      due = Date.now() + 8;
      call.signal.throwIfAborted();
    });
  };
}

export function sleep(ms: number, signal: AbortSignal): Promise<void> {
  let timer: ReturnType<typeof setTimeout>;
  return abortable(new Promise<void>((resolve) => timer = setTimeout(resolve, ms)), signal)
    .finally(() => clearTimeout(timer));
}
