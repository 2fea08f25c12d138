// Selects the files of a walk that a search must scan, using the tree's prefilter if it has one.

import { hasEncodedText } from "../../content/kinds.ts";
import type { Node, Prefilter } from "./tree.ts";

const BATCH_SIZE = 128;

export interface WalkFilter<N> {
  /** Regroups the nodes into batches, and announces each to the prefilter before yielding it. */
  ahead(runs: AsyncIterable<N[]>): AsyncIterable<N[]>;
  /** Returns the gaps and the files that may match, in order, for a batch from `ahead`. */
  select(run: N[]): N[];
}

export function createWalkFilter<N extends Node>(
  prefilter: Prefilter<N> | undefined,
  includes: (path: string) => boolean,
): WalkFilter<N> {
  const isWanted = ({ path, isFolder, gap }: N): boolean => !isFolder && !gap && includes(path);
  if (!prefilter) {
    return { ahead: (runs) => runs, select: (run) => run.filter((it) => it.gap || isWanted(it)) };
  }
  const filesOf = new WeakMap<N[], N[]>();

  function announced(run: N[]): N[] {
    filesOf.set(run, run.filter(isWanted));
    prefilter!.announce(filesOf.get(run)!);
    return run;
  }

  return {
    async *ahead(runs): AsyncGenerator<N[]> {
      let ready: N[] = [];
      let next: N[] = [];
      for await (const run of runs) {
        if (next.push(...run) < BATCH_SIZE) continue;
        announced(next);
        if (ready.length) yield ready;
        [ready, next] = [next, []];
      }
      yield* [ready, announced(next)].filter(({ length }) => length);
    },
    select(run): N[] {
      const files = filesOf.get(run) ?? [];
      const kept = new Set(prefilter.keep(files));
      // The prefilter sees only raw bytes, not the text extracted from a document.
      for (const file of files) if (hasEncodedText(file.path)) kept.add(file);
      return run.filter((node) => node.gap || kept.has(node));
    },
  };
}
