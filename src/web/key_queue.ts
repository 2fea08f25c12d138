// Queues the picker's key actions, so that typing ahead has the same effect as typing slowly.

export interface KeyQueue {
  /** Runs `work` after all earlier work. Its signal aborts if the queue is dropped meanwhile. */
  add(work: (dropped: AbortSignal) => unknown): void;
  /** Discards the queued work, which was meant for a list that the user has left. */
  drop(): void;
}

/** Creates a queue. Each action also waits for `listed()`, the most recent load of the list. */
export function createKeyQueue(listed: () => Promise<unknown>): KeyQueue {
  let last: Promise<unknown> = Promise.resolve();
  let controller = new AbortController();
  return {
    add(work): void {
      const { signal } = controller;
      last = last.then(listed).then(() => signal.aborted || work(signal)).catch(reportError);
    },
    drop(): void {
      controller.abort();
      controller = new AbortController();
      last = Promise.resolve();
    },
  };
}
