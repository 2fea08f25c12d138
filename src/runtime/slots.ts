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

/** Runs `work` after all earlier work with the same key has finished. */
export type Queues = <T>(key: string, signal: AbortSignal, work: () => Promise<T>) => Promise<T>;

export function createQueues(): Queues {
  const queues = new Map<string, { takeSlot: TakeSlot; size: number }>();
  return async (key, signal, work) => {
    const queue = queues.get(key) ?? { takeSlot: createSlots(1), size: 0 };
    queues.set(key, queue);
    queue.size++;
    try {
      const release = await queue.takeSlot(signal);
      return await work().finally(release);
    } finally {
      if (--queue.size === 0) queues.delete(key);
    }
  };
}
