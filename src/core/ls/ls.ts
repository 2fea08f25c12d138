// The verb `ls`.

import { comparePaths, compareText } from "../../content/order.ts";
import type { ListArguments } from "../../contract/arguments.ts";
import { BridgeError, invalidCursor } from "../../contract/errors.ts";
import { isObject } from "../../contract/json.ts";
import type { ListRequest, Stream } from "../../contract/provider.ts";
import type { Entry, Json, ListResult } from "../../contract/values.ts";
import { chooseFields, pick } from "../../kit/rows/fields.ts";
import { compileGlob, portableGlob } from "../glob.ts";
import { cursorsFor } from "../paging/cursor.ts";
import { createGapLog, skippedWithin } from "../paging/gaps.ts";
import { fitToBudget, mapStream, reachOf, takePage } from "../paging/page.ts";
import type { VerbContext } from "../verb_context.ts";
import { withinDepth } from "./depth.ts";

const ENTRY_FIELDS = ["name", "path", "entry_type", "size", "updated_at"];
const SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86400, w: 604800 };
// `fields` can leave as little as "{},", which bounds how many an answer can hold.
const MIN_ENTRY = 3;

/** A `since` of this form means another time at every call. */
export const AGE = /^(\d+) ?([smhdw])$/;

function parseSince(since: string): number {
  const age = AGE.exec(since);
  if (age) return Date.now() - Number(age[1]) * SECONDS[age[2]!]! * 1000;
  const iso = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/.exec(
    since,
  );
  const time = iso ? Date.parse(`${iso[1]}T${iso[2] ?? "00:00"}${iso[3] ?? "Z"}`) : NaN;
  // Date.parse turns 30 February into March.
  if (!Number.isNaN(time) && new Date(iso![1]!).toISOString().startsWith(iso![1]!)) return time;
  throw new BridgeError(
    "invalid_value",
    '"since" must be an ISO 8601 time, or an age such as 30m, 2h or 7d',
  );
}

function updated(entry: Entry): number {
  return Date.parse(entry.updated_at ?? "") || 0;
}

export async function ls(context: VerbContext, args: ListArguments): Promise<ListResult> {
  const { path = "", glob, depth, limit = Infinity } = args;
  const { maxBytes, call } = context;
  const recursive = depth
    ? depth > 1
    : args.recursive ?? /\*\*|[^/]\//.test(portableGlob(glob).replace(/^\.\//, ""));
  const byTime = args.sort === "updated";
  // Stored cursors are sealed with this value, and not with `recursive`.
  const sealed = args.recursive ?? glob?.includes("**") ?? false;
  const sequence = [path, sealed, glob, args.since, byTime, ...args.ignored ? ["ignored"] : []];
  const cursors = cursorsFor("ls", context.from, ...sequence, ...depth ? [depth] : []);
  const after = cursors.open(args.cursor);
  const since = args.since === undefined ? -Infinity : parseSince(args.since);
  const { includes, reaches } = await compileGlob(glob, path);
  const most = Math.min(limit, Math.ceil(maxBytes / MIN_ENTRY)) + 2;

  const gaps = createGapLog();
  const request: ListRequest = {
    path,
    recursive,
    after: byTime ? undefined : after,
    expected: byTime ? Infinity : most,
    ignored: args.ignored ?? false,
    includes,
    reaches,
    // Each page by time sees everything, so the first names all the gaps.
    skip: byTime && after !== undefined ? () => {} : gaps.skip,
  };
  const all = entries(context, request, recursive ? depth : undefined);
  let dated: boolean | undefined;
  const kept = mapStream(all, (entry) => {
    if (entry.entry_type !== "directory") dated ||= !!entry.updated_at;
    return includes(entry.path) && updated(entry) >= since ? entry : undefined;
  });
  const known = new Set(ENTRY_FIELDS);
  const wanted = args.fields?.flatMap((name) =>
    name === "minimal" ? ["path", "entry_type"] : [name]
  );
  const picked = mapStream(byTime ? newestFirst(kept, after, most) : kept, (entry) => {
    if (wanted) { for (const key in entry) known.add(key); }
    gaps.advance();
    return pick(entry, wanted);
  });
  const page = await takePage(picked, { limit, maxBytes, after }, call.signal);
  // An empty answer would say that nothing has changed.
  if (args.since !== undefined && dated === false) {
    throw new BridgeError(
      "unsupported_operation",
      'Cannot filter by "since", because these entries have no modification times',
    );
  }
  if (wanted) chooseFields(wanted, [...known]);
  return fitToBudget(page, maxBytes, (entries, next, kept) => {
    const skipped = skippedWithin(context.from, gaps.runs, reachOf(page, kept));
    return {
      entries,
      ...(skipped.length > 0 && { skipped }),
      ...(next !== undefined && { next_cursor: cursors.make(next) }),
    };
  }).answer;
}

/** A provider's listing. An array is sorted and walked here, and resumed by the names down to an entry. */
async function* entries(
  context: VerbContext,
  request: ListRequest,
  depth = Infinity,
  parents: string[] = [],
): Stream<Entry> {
  const { recursive, after } = request;
  const names = isObject(after) && Array.isArray(after.names) ? after.names : undefined;
  const levels = parents.length || depth === Infinity
    ? undefined
    : await withinDepth(context, request, depth);
  let listing = await context.provider.ls({
    ...request,
    ...levels?.bounds,
    after: names ? undefined : after,
    recursive: recursive && !parents.length,
  }, context.call);
  if (!Array.isArray(listing)) {
    if (!parents.length) return yield* levels ? mapStream(listing, levels.keep) : listing;
    // Below an array, positions are names, so a stream is taken whole.
    listing = (await Array.fromAsync(listing)).flat().flatMap(({ value }) => value ?? []);
  }
  if (after !== undefined && !names) throw invalidCursor();
  const resume = names?.[parents.length];
  for (const entry of listing.toSorted((a, b) => compareText(a.name, b.name))) {
    const order = resume === undefined ? 1 : compareText(entry.name, String(resume));
    const here = [...parents, entry.name];
    if (order > 0) yield [{ value: entry, position: { names: here } }];
    if (order >= 0 && recursive && here.length < depth && entry.entry_type === "directory") {
      const inside = { path: entry.path, after: order ? undefined : after, expected: Infinity };
      yield* entries(context, { ...request, ...inside }, depth, here);
    }
  }
}

/** Sees every entry, but keeps only the `most` that come next. */
async function* newestFirst(
  stream: Stream<Entry>,
  after: Json | undefined,
  most: number,
): Stream<Entry> {
  type Key = [time: number, path: string];
  const compare = (a: Key, b: Key): number => b[0] - a[0] || comparePaths(a[1], b[1]);
  let kept: { value: Entry; position: Key }[] = [];
  const trim = (): typeof kept =>
    kept = kept.sort((a, b) => compare(a.position, b.position)).slice(0, most);
  for await (const batch of stream) {
    for (const { value } of batch) {
      if (!value) continue;
      const position: Key = [updated(value), value.path];
      if (after === undefined || compare(position, after as Key) > 0) {
        kept.push({ value, position });
      }
    }
    if (kept.length > most * 2 + 1000) trim();
  }
  yield trim();
}
