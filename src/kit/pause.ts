// Decides when a slow listing, read or search ends its page early. It then returns a cursor,
// instead of running into a timeout that would lose its progress.

import type { Call } from "../contract/provider.ts";

/** Returns when work that starts now should pause: after half of the call's remaining time. */
export function pauseTime({ deadline }: Call): number {
  return (Date.now() + deadline) / 2;
}

/** Returns a function that tells whether work that starts now has reached its `pauseTime`. */
export function pauseCheck(call: Call): () => boolean {
  const time = pauseTime(call);
  return () => Date.now() > time;
}
