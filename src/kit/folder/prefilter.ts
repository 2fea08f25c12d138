// Rules out files that cannot match a search, using up to two threads.

import type { Needles } from "../../content/needles.ts";
import { isLocked } from "../../runtime/disk/locked_files.ts";
import { isKernelFile } from "../../runtime/disk/paths.ts";
import { startThread, type ThreadOf } from "../../runtime/worker.ts";
import type { Node, Prefilter } from "../files/tree.ts";
import { type Batch, checkBatch, type handle, STATE } from "./prefilter_worker.ts";
import workerSource from "./prefilter_worker.ts" with { type: "text" };

// Opening a file under a scoped grant costs more than searching it, so a second thread shares the
// work. It starts only once a search is large enough to repay the startup cost.
const FILES_BEFORE_THREAD = 200;
const MAX_BATCHES_AHEAD = 200;

export interface PrefilterPool {
  create(needles: Needles): Prefilter;
  close(): void;
}

/** Creates a pool that keeps its worker thread for `idleMs` after a search, ready for the next. */
export function createPrefilterPool(idleMs: number): PrefilterPool {
  let thread: ThreadOf<typeof handle> | undefined;
  let idleTimer: ReturnType<typeof setTimeout> | undefined;
  let users = 0;

  function close(): void {
    clearTimeout(idleTimer);
    thread?.terminate();
    thread = undefined;
  }

  function create(needles: Needles): Prefilter {
    const ahead = new Map<Node[], Batch>();
    let seen = 0;
    users++;
    const batchOf = (files: Node[]): Batch => ({
      needles,
      // An empty path fails to open, which leaves the file to the full scan.
      paths: files.map(({ real }) => isLocked(real) || isKernelFile(real) ? "" : real),
      states: new Uint8Array(new SharedArrayBuffer(files.length)),
    });
    /** Cancels the batches announced before `files`, or all of them. */
    function dropUpTo(files?: Node[]): void {
      for (const [earlier, { states }] of ahead) {
        ahead.delete(earlier);
        if (earlier === files) return;
        states.fill(STATE.kept);
      }
    }
    return {
      announce(files): void {
        seen += files.length;
        if (seen <= FILES_BEFORE_THREAD || ahead.size >= MAX_BATCHES_AHEAD) return;
        clearTimeout(idleTimer);
        ahead.set(files, batchOf(files));
        (thread ??= startThread<typeof handle>(workerSource)).tell(ahead.get(files)!);
      },
      keep(files): Node[] {
        const announced = ahead.get(files);
        if (announced || ahead.size >= MAX_BATCHES_AHEAD) dropUpTo(files);
        const batch = announced ?? batchOf(files);
        checkBatch(batch);
        checkBatch(batch, true);
        return files.filter((_, i) => Atomics.load(batch.states, i) !== STATE.ruledOut);
      },
      [Symbol.dispose](): void {
        dropUpTo();
        if (--users || !thread) return;
        clearTimeout(idleTimer);
        if (idleMs) idleTimer = setTimeout(close, idleMs);
        else close();
      },
    };
  }

  return { create, close };
}
