// `search` without `from`: searches all providers concurrently, and interleaves their hits.

import { compileRegex } from "../../content/regex.ts";
import type { SearchArguments } from "../../contract/arguments.ts";
import { invalidCursor } from "../../contract/errors.ts";
import { isTransient, publicError } from "../../contract/failure.ts";
import { isObject } from "../../contract/json.ts";
import type { Hit, Json, JsonObject, SearchResult, Skipped } from "../../contract/values.ts";
import { skippedWithin } from "../paging/gaps.ts";
import { coveredItems, type Page } from "../paging/page.ts";
import { compileSelection } from "../selection.ts";
import { hitFields, hitLimit, type HitPage, searchAnswer, searchCursors } from "./answer.ts";
import { interleave } from "./interleave.ts";
import { searchNotice } from "./notice.ts";

// Pagination must end even if a provider never recovers.
const MAX_IDLE_PAGES = 3;

/** The position of each provider that has more hits. Null means the beginning. */
type Positions = JsonObject;

/**
 * Parses a cursor's position. After a transient failure, it also contains `idle`, the number of
 * consecutive pages for which no provider responded.
 */
function parsePosition(position: Json): { start: Positions; idle?: number } {
  const [start, idle] = Array.isArray(position) ? position : [position];
  if (!isObject(start)) throw invalidCursor();
  return { start, idle: idle === undefined ? undefined : Number(idle) };
}

/**
 * Merges the providers' pages, and records which provider each hit is from. The `waiting` providers
 * keep their positions.
 */
function merge(
  pages: Map<string, HitPage>,
  waiting: string[],
  start: Positions,
  limit: number,
): Page<Hit> & { owners: string[] } {
  const current = new Map<string, Json>(waiting.map((name) => [name, start[name] ?? null]));
  const advance = (name: string, position: Json | undefined): unknown =>
    position === undefined ? current.delete(name) : current.set(name, position);
  for (const [name, page] of pages) advance(name, page.values.length ? start[name] : page.next);
  const turns = interleave(
    [...pages].map(([name, page]) => page.values.map((_, i) => ({ name, i }))),
  ).slice(0, limit);
  const positions = turns.map(({ name, i }) => {
    const { values, positions, next } = pages.get(name)!;
    advance(name, i === values.length - 1 ? next : positions[i]);
    return Object.fromEntries(current);
  });
  return {
    values: turns.map(({ name, i }) => pages.get(name)!.values[i]!),
    owners: turns.map(({ name }) => name),
    positions,
    next: current.size ? Object.fromEntries(current) : undefined,
  };
}

/**
 * Fetches one provider's hits. It calls `started` once the provider is known to support `search`.
 */
export type FetchHits = (
  from: string,
  part: { after?: Json; withNames: boolean },
  started: () => void,
) => Promise<HitPage>;

export async function searchAll(
  names: string[],
  fetchHits: FetchHits,
  args: SearchArguments,
  maxBytes: number,
): Promise<SearchResult> {
  // Validate first, so that an invalid argument fails the call instead of each provider.
  hitFields(args);
  await compileSelection(args);
  if (args.regex) compileRegex(args.text ?? "");
  if (args.ranked) (await import("../../kit/ranking/terms.ts")).termsOf(args.text ?? "");

  const cursors = searchCursors(args);
  const { start, idle } = parsePosition(
    cursors.open(args.cursor) ?? Object.fromEntries(names.map((name) => [name, null])),
  );
  const asked = names.filter((name) => Object.hasOwn(start, name));
  const searching = new Set<string>();
  const outcomes = await Promise.allSettled(asked.map((from) => {
    const after = start[from] ?? undefined;
    // A provider that failed on the first page has not returned its names yet.
    const withNames = !args.cursor || (idle !== undefined && !after);
    return fetchHits(from, { after, withNames }, () => searching.add(from));
  }));

  const pages = new Map<string, HitPage>();
  const errors: SearchResult["errors"] = [];
  const unsupported: Skipped[] = [];
  let waiting: string[] = [];
  for (const [i, outcome] of outcomes.entries()) {
    const from = asked[i]!;
    if (outcome.status === "fulfilled") {
      pages.set(from, outcome.value);
      continue;
    }
    const error = publicError(outcome.reason);
    const { code, reason, message } = error;
    if (code === "unsupported_operation") {
      const suggestion = `${message}. ${error.suggestion ?? ""}`.trim();
      unsupported.push({ from, reason: "unsupported", count: 1, examples: [], suggestion });
      // An unsupported search is not an error, unless the provider can search but not by regex.
      if (!(args.regex && searching.has(from))) continue;
    }
    errors.push({ from, code, ...(reason && { reason }), message });
    if (isTransient(error)) waiting.push(from);
  }
  const idleNow = pages.size ? 0 : (idle ?? 0) + 1;
  if (idleNow >= MAX_IDLE_PAGES) waiting = [];

  const page = merge(pages, waiting, start, hitLimit(args));
  const make = (current: Json): string =>
    cursors.make(waiting.length ? [current, idleNow] : current);
  return searchAnswer(page, maxBytes, { ...cursors, make }, {
    errors,
    notice: searchNotice(args, page, [...pages.values()].map(({ report }) => report)),
    pending: (current) => names.filter((name) => Object.hasOwn(current as Positions, name)),
    names: interleave([...pages.values()].map(({ names }) => names)),
    skipped: (kept) => [
      ...[...pages].flatMap(([from, found]) => {
        if (!found.gaps.length) return [];
        const own = page.owners.slice(0, kept).filter((owner) => owner === from).length;
        return skippedWithin(from, found.gaps, coveredItems(found, own));
      }),
      ...unsupported,
    ],
  });
}
