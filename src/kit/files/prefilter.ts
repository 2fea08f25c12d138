// Picks from a walk the files that a search must scan, with the tree's prefilter if it has one.

import { hasViewText } from "../../content/kinds.ts";
import type { Node, Prefilter } from "./tree.ts";

const BATCH = 128;

export interface WalkFilter<N> {
  /** The same nodes, in runs that the prefilter hears of before they are given. */
  ahead(runs: AsyncIterable<N[]>): AsyncIterable<N[]>;
  /** Of a run from `ahead`, the gaps and the files that may match, in their order. */
  toLookAt(run: N[]): N[];
}

export function createWalkFilter<N extends Node>(
  prefilter: Prefilter<N> | undefined,
  includes: (path: string) => boolean,
): WalkFilter<N> {
  const isWanted = ({ path, isFolder, gap }: N): boolean => !isFolder && !gap && includes(path);
  if (!prefilter) {
    return { ahead: (runs) => runs, toLookAt: (run) => run.filter((it) => it.gap || isWanted(it)) };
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
        if (next.push(...run) < BATCH) continue;
        announced(next);
        if (ready.length) yield ready;
        [ready, next] = [next, []];
      }
      yield* [ready, announced(next)].filter(({ length }) => length);
    },
    toLookAt(run): N[] {
      const files = filesOf.get(run) ?? [];
      const kept = new Set(prefilter.keep(files));
      // The prefilter sees only a file's bytes.
      for (const file of files) if (hasViewText(file.path)) kept.add(file);
      return run.filter((node) => node.gap || kept.has(node));
    },
  };
}
