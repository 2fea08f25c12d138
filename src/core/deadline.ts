// Enforces the timeout of a call.

import { BridgeError } from "../contract/errors.ts";
import type { Call } from "../contract/provider.ts";
import { MAX_TIMER_MS } from "../runtime/waiting.ts";

/** Runs `work`, and rejects at the timeout even if `work` ignores its signal. */
export async function withDeadline<T>(
  seconds: number,
  outer: AbortSignal | undefined,
  work: (call: Call) => Promise<T>,
  suggestion = "Narrow the request, or run Bridge with a longer timeout.",
): Promise<T> {
  outer?.throwIfAborted();
  const controller = new AbortController();
  // Avoids `abortable`, which would add another listener to every call.
  const { promise, resolve, reject } = Promise.withResolvers<T>();
  const end = (reason: unknown): void => {
    controller.abort(reason);
    reject(reason);
  };
  const ms = Math.min(seconds * 1000, MAX_TIMER_MS);
  const timer = setTimeout(() => {
    end(new BridgeError("timeout", `Timed out after ${seconds} s`, { suggestion }));
  }, ms);
  const forward = (): void => end(outer?.reason);
  outer?.addEventListener("abort", forward);
  try {
    work({ signal: controller.signal, deadline: Date.now() + ms }).then(resolve, reject);
    return await promise;
  } finally {
    clearTimeout(timer);
    outer?.removeEventListener("abort", forward);
  }
}
