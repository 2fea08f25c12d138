// A semaphore that limits concurrency. Waiters are served in FIFO order.

/** Waits for a slot, and returns a function that releases it. */
export type TakeSlot = (signal: AbortSignal) => Promise<() => void>;

export function createSlots(count: number): TakeSlot {
  const waiting = new Set<() => void>();
  return (signal) =>
    new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const giveUp = (): void => {
        waiting.delete(enter);
        reject(signal.reason);
      };
      const enter = (): void => {
        waiting.delete(enter);
        signal.removeEventListener("abort", giveUp);
        count--;
        let held = true;
        resolve(() => {
          if (!held) return;
          held = false;
          count++;
          waiting.values().next().value?.();
        });
      };
      if (count > 0) return enter();
      waiting.add(enter);
      signal.addEventListener("abort", giveUp, { once: true });
    });
}
