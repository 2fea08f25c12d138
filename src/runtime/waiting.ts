// Waiting helpers that respect a call's abort signal or deadline.

import type { Call } from "../contract/provider.ts";

/** The maximum `setTimeout` delay. A longer timer fires immediately. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/** Returns a server-side timeout just past the deadline, as a fallback if Bridge cannot cancel. */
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

export type Callback<T> = (error: Error | null | undefined, value: T) => void;

/** Promisifies a driver's call. Rejects on `lost`, after which the driver never calls back. */
export function fromCallback<T>(lost: AbortSignal, start: (done: Callback<T>) => void): Promise<T> {
  const work = new Promise<T>((resolve, reject) => {
    lost.throwIfAborted();
    start((error, value) => error ? reject(error) : resolve(value));
  });
  return abortable(work, lost);
}

/** Waits up to `ms` for `work`. Returns whether it succeeded in time. */
export function finishesWithin(work: Promise<unknown>, ms: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => resolve(false), Math.min(ms, MAX_TIMER_MS));
    work.then(() => resolve(true), () => resolve(false)).finally(() => clearTimeout(timer));
  });
}

/**
 * Returns a function to await in each iteration of a CPU-bound loop. It yields to the event loop
 * every few milliseconds, so that timers, cancellation and other calls can run.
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
