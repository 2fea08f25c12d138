// Runs the work of the picker's keys in order, so that typing ahead does what typing slowly would.

export interface KeyQueue {
  /** Runs `work` after all that came before it. Its signal aborts if it is dropped midway. */
  add(work: (dropped: AbortSignal) => unknown): void;
  /** Forgets the work that is waiting, since it was meant for a list that the user has left. */
  drop(): void;
}

/** `listed` gives the loading of the list that was last asked for, which each key waits for too. */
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
