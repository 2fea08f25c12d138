// Collects the gaps that a provider reports, and summarizes them as a result's `skipped`.

import type { Gap } from "../../contract/provider.ts";
import type { Skipped } from "../../contract/values.ts";
import { interleave } from "../search/interleave.ts";

const MAX_EXAMPLES = 3;
const MAX_SUGGESTIONS = 8;

/** Gaps of one kind that lie between the same two items of a stream. */
export interface GapRun extends Omit<Skipped, "from"> {
  /** The number of items that precede them. */
  after: number;
}

interface GapLog {
  runs: GapRun[];
  skip(gap: Gap): void;
  /** Records that the stream has yielded another item. */
  advance(): void;
}

/** Creates a log whose memory use grows with the items in a page, not with the number of gaps. */
export function createGapLog(): GapLog {
  const runs: GapRun[] = [];
  let current = new Map<string, GapRun>();
  let after = 0;
  return {
    runs,
    skip({ reason, suggestion, path, count = 1 }): void {
      const kind = `${reason} ${suggestion}`;
      let run = current.get(kind);
      if (!run) {
        current.set(kind, run = { after, reason, count: 0, examples: [], suggestion });
        runs.push(run);
      }
      run.count += count;
      if (path !== undefined && run.examples.length < MAX_EXAMPLES) run.examples.push(path);
    },
    advance(): void {
      after++;
      if (current.size) current = new Map();
    },
  };
}

/**
 * Summarizes the gaps for a result that contains the stream's first `kept` items. The next page
 * resumes after the last of those and encounters the later gaps again, so each gap is counted once
 * across pages. Pass `Infinity` if the result covers everything that was read from the stream.
 */
export function skippedWithin(from: string, runs: GapRun[], kept: number): Skipped[] {
  const byReason = Map.groupBy(runs.filter(({ after }) => after < kept), ({ reason }) => reason);
  return [...byReason].map(([reason, group]) => {
    const kinds = Map.groupBy(group, ({ suggestion }) => suggestion);
    // Take one of each kind first, so that every suggestion has an example.
    const examples = interleave([...kinds.values()].map((kind) => kind.flatMap((r) => r.examples)));
    return {
      from,
      reason,
      count: group.reduce((sum, { count }) => sum + count, 0),
      examples: [...new Set(examples)].slice(0, MAX_EXAMPLES),
      suggestion: [...kinds.keys()].slice(0, MAX_SUGGESTIONS).join(" "),
    };
  });
}
