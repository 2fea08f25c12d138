// Ends a call on time.

import { BridgeError } from "../contract/errors.ts";
import type { Call } from "../contract/provider.ts";
import { setAlarm } from "../kit/node_layer.ts";
import { abortable, LONGEST_TIMER } from "../kit/waiting.ts";

/** Runs `work`, and answers on time even if it pays no heed to its signal. */
export async function withDeadline<T>(
  seconds: number,
  outer: AbortSignal | undefined,
  work: (call: Call) => Promise<T>,
  suggestion = "Narrow the call. Whoever starts Bridge can also give it a longer timeout.",
): Promise<T> {
  outer?.throwIfAborted();
  const controller = new AbortController();
  const ms = Math.min(seconds * 1000, LONGEST_TIMER);
  const cancelAlarm = setAlarm(ms, () => {
    controller.abort(new BridgeError("timeout", `No answer within ${seconds} s`, { suggestion }));
  });
  const forward = (): void => controller.abort(outer?.reason);
  outer?.addEventListener("abort", forward, { once: true });
  try {
    const { signal } = controller;
    return await abortable(work({ signal, deadline: Date.now() + ms }), signal);
  } finally {
    cancelAlarm();
    outer?.removeEventListener("abort", forward);
  }
}
