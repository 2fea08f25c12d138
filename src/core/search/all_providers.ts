// A search without `from`: asks every provider at once, and gives their hits in turns.

import { compileRegex } from "../../content/regex.ts";
import type { SearchArguments } from "../../contract/arguments.ts";
import { invalidCursor } from "../../contract/errors.ts";
import { isTransient, publicError } from "../../contract/failure.ts";
import { isObject } from "../../contract/json.ts";
import { DEFAULTS } from "../../contract/limits.ts";
import type { Hit, Json, JsonObject, SearchResult, Skipped } from "../../contract/values.ts";
import { compileGlob } from "../glob.ts";
import { skippedWithin } from "../paging/gaps.ts";
import { type Page, reachOf } from "../paging/page.ts";
import { type Findings, hitFields, searchAnswer, searchCursors } from "./answer.ts";
import { interleave } from "./interleave.ts";

// Following cursors must come to an end, even if a provider never comes back.
const MAX_IDLE_PAGES = 3;

/** The place of each provider that has more; null for its start. */
type Places = JsonObject;

/** After a passing failure, a position also counts the pages in a row on which nobody answered. */
function openPosition(position: Json): { start: Places; idle?: number } {
  const [start, idle] = Array.isArray(position) ? position : [position];
  if (!isObject(start)) throw invalidCursor();
  return { start, idle: idle === undefined ? undefined : Number(idle) };
}

/** One page of all, and whose each of its hits is. The `waiting` providers keep their places. */
function merge(
  pages: Map<string, Findings>,
  waiting: string[],
  start: Places,
  limit: number,
): Page<Hit> & { owners: string[] } {
  const places = new Map<string, Json>(waiting.map((name) => [name, start[name] ?? null]));
  const advance = (name: string, place: Json | undefined): unknown =>
    place === undefined ? places.delete(name) : places.set(name, place);
  for (const [name, page] of pages) advance(name, page.values.length ? start[name] : page.next);
  const turns = interleave(
    [...pages].map(([name, page]) => page.values.map((_, i) => ({ name, i }))),
  )
    .slice(0, limit);
  const positions = turns.map(({ name, i }) => {
    const { values, positions, next } = pages.get(name)!;
    advance(name, i === values.length - 1 ? next : positions[i]);
    return Object.fromEntries(places);
  });
  return {
    values: turns.map(({ name, i }) => pages.get(name)!.values[i]!),
    owners: turns.map(({ name }) => name),
    positions,
    next: places.size ? Object.fromEntries(places) : undefined,
  };
}

/** Gets one provider's part. It calls `started` once the provider is known to have the verb. */
export type AskForHits = (
  from: string,
  part: { after?: Json; withNames: boolean },
  started: () => void,
) => Promise<Findings>;

export async function searchAll(
  names: string[],
  ask: AskForHits,
  args: SearchArguments,
  maxBytes: number,
): Promise<SearchResult> {
  // The caller's mistakes are the call's failure, not each provider's.
  hitFields(args);
  await compileGlob(args.glob, "");
  if (args.regex) compileRegex(args.text ?? "");

  const cursors = searchCursors(args);
  const { start, idle } = openPosition(
    cursors.open(args.cursor) ?? Object.fromEntries(names.map((name) => [name, null])),
  );
  const asked = names.filter((name) => Object.hasOwn(start, name));
  const searching = new Set<string>();
  const outcomes = await Promise.allSettled(asked.map((from) => {
    const after = start[from] ?? undefined;
    // One that failed on the first page has yet to give its names.
    const withNames = !args.cursor || (idle !== undefined && !after);
    return ask(from, { after, withNames }, () => searching.add(from));
  }));

  const pages = new Map<string, Findings>();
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
      // Having no such search is no failure. Lacking only regex is reported as one too.
      if (!(args.regex && searching.has(from))) continue;
    }
    errors.push({ from, code, ...(reason && { reason }), message });
    if (isTransient(error)) waiting.push(from);
  }
  const idleNow = pages.size ? 0 : (idle ?? 0) + 1;
  if (idleNow >= MAX_IDLE_PAGES) waiting = [];

  const page = merge(pages, waiting, start, args.limit ?? DEFAULTS.hits);
  const make = (places: Json): string => cursors.make(waiting.length ? [places, idleNow] : places);
  return searchAnswer(page, maxBytes, { ...cursors, make }, {
    errors,
    names: interleave([...pages.values()].map(({ names }) => names)),
    skipped: (kept) => [
      ...[...pages].flatMap(([from, found]) => {
        if (!found.gaps.length) return [];
        const own = page.owners.slice(0, kept).filter((owner) => owner === from).length;
        return skippedWithin(from, found.gaps, reachOf(found, own));
      }),
      ...unsupported,
    ],
  });
}
