// Collects what a provider passed over, and turns it into an answer's `skipped`.

import type { Gap } from "../../contract/provider.ts";
import type { Skipped } from "../../contract/values.ts";
import { interleave } from "../search/interleave.ts";

const MAX_EXAMPLES = 3;
const MAX_SUGGESTIONS = 8;

/** Gaps of one kind that lie between the same two items of a stream. */
export interface GapRun extends Omit<Skipped, "from"> {
  /** How many items came before them. */
  after: number;
}

export interface GapLog {
  runs: GapRun[];
  skip(gap: Gap): void;
  /** Notes that the stream has given one more item. */
  advance(): void;
}

/** Its memory grows with the items of a page, not with the number of gaps. */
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
 * The gaps that belong to an answer with the stream's first `kept` items. The next page starts at
 * the last of those, and meets the later gaps again; so over all pages each is counted once.
 * `Infinity` is for an answer that reaches as far as the stream went.
 */
export function skippedWithin(from: string, runs: GapRun[], kept: number): Skipped[] {
  const byReason = Map.groupBy(runs.filter(({ after }) => after < kept), ({ reason }) => reason);
  return [...byReason].map(([reason, group]) => {
    const kinds = Map.groupBy(group, ({ suggestion }) => suggestion);
    // One of each kind first, so that every suggestion has its example.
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
