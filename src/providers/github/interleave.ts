// Interleaves hits from several sources, so that one source's failure does not affect the rest.

import { BridgeError, invalidCursor } from "../../contract/errors.ts";
import { isTransient } from "../../contract/failure.ts";
import { joinNotices } from "../../contract/notices.ts";
import type { Call, Gap, SearchRequest, Stream } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { githubFailure } from "./errors.ts";
import type { HitPosition, HitSource, Match } from "./search_sources.ts";

// Pagination must end even if a source never recovers.
const MAX_IDLE_PAGES = 3;

/** Source factories, keyed by the names stored in cursors. Each reports gaps to its `request`. */
export type Sources = Record<string, (request: SearchRequest, position: HitPosition) => HitSource>;

/** An unfinished source. `idle` counts consecutive pages on which it failed with no hits at all. */
type Turn = [source: string, ...HitPosition] | [source: string, ...HitPosition, idle: number];

function parseTurns(sources: Sources, after: Json | undefined): Turn[] {
  if (after === undefined) return Object.keys(sources).map((source) => [source, 0, 0]);
  const isTurn = (turn: Json): boolean =>
    Array.isArray(turn) && [3, 4].includes(turn.length) &&
    Object.hasOwn(sources, String(turn[0])) &&
    turn.slice(1).every((count) => Number.isSafeInteger(count) && Number(count) >= 0);
  if (Array.isArray(after) && after.every(isTurn)) return [...after] as Turn[];
  throw invalidCursor();
}

/** Yields one hit from each source in turn. Each hit carries the `notices` collected so far. */
export async function* interleave(
  sources: Sources,
  request: SearchRequest,
  call: Call,
  notices: Set<string> = new Set(),
): Stream<Match> {
  const turns = parseTurns(sources, request.after);
  // Buffer gaps: the next page retries a failed step, and must not report its gaps twice.
  const gaps: Gap[] = [];
  const buffered = { ...request, skip: (gap: Gap): void => void gaps.push(gap) };
  const running = new Map(
    turns.map(([name, rank, line]) => [name, sources[name]!(buffered, [rank, line])]),
  );
  const waiting: { turn: Turn; message: string }[] = [];
  const failed = (path: string, suggestion: string): void =>
    request.skip?.({
      reason: "unreadable",
      path: path === "file" ? request.path : path,
      suggestion,
    });
  let answered = false;
  while (turns.length) {
    const turn = turns.shift()!;
    const [name] = turn;
    const step = await running.get(name)!.next().catch((error) => githubFailure(error, call));
    const transient = step instanceof BridgeError && isTransient(step);
    for (const gap of gaps.splice(0)) if (!transient) request.skip?.(gap);
    if (step instanceof BridgeError) {
      const message = `The search of ${name} failed: ${step.message}.`;
      notices.add(message);
      if (transient) waiting.push({ turn, message });
      else failed(name, joinNotices(message, step.suggestion));
    } else if (!step.done) {
      const { value, position } = step.value;
      if (value && notices.size) value.notice = joinNotices(...notices, value.notice);
      answered ||= !!value;
      // A count needs each file's hits together.
      turns.splice(request.count ? 0 : turns.length, 0, [name, ...position]);
      yield [{ value, position: [...turns, ...waiting.map(({ turn }) => turn)] }];
    }
  }
  for (const { turn: [name, rank, line, before = 0], message } of waiting) {
    const idle = answered ? 0 : before + 1;
    const stays = idle < MAX_IDLE_PAGES;
    failed(name, `${message} ${stays ? "Pass next_cursor to retry it." : "Search again later."}`);
    if (stays) turns.push([name, rank, line, idle]);
  }
  if (turns.length) yield [{ position: turns }];
}
