// The verb `ls`.

import { comparePaths, compareText } from "../../content/order.ts";
import type { ListArguments } from "../../contract/arguments.ts";
import { invalidCursor, unsupported } from "../../contract/errors.ts";
import { isObject } from "../../contract/json.ts";
import { joinNotices } from "../../contract/notices.ts";
import type { ListRequest, Stream } from "../../contract/provider.ts";
import type { Entry, Json, ListResult } from "../../contract/values.ts";
import { chooseFields, pick } from "../../kit/rows/fields.ts";
import { portableGlob } from "../glob.ts";
import { cursorsFor } from "../paging/cursor.ts";
import { createGapLog, skippedWithin } from "../paging/gaps.ts";
import { coveredItems, fitToBudget, mapStream, takePage } from "../paging/page.ts";
import { compileSelection, selectionNotice, selectsNothing } from "../selection.ts";
import { parseSince } from "../since.ts";
import type { VerbContext } from "../verb_context.ts";
import { withinDepth } from "./depth.ts";

const ENTRY_FIELDS = ["name", "path", "entry_type", "size", "updated_at"];
// With `fields`, an entry can be as small as "{},". That bounds the number of entries in a page.
const MIN_ENTRY_BYTES = 3;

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
  // Existing cursors have this value in their checksum, rather than `recursive`.
  const scopeRecursive = args.recursive ?? glob?.includes("**") ?? false;
  const sequence = [
    path,
    scopeRecursive,
    glob,
    args.since,
    byTime,
    ...args.ignored ? ["ignored"] : [],
    ...args.exclude?.length ? [args.exclude] : [],
  ];
  const cursors = cursorsFor("ls", context.from, ...sequence, ...depth ? [depth] : []);
  const after = cursors.open(args.cursor);
  const since = args.since === undefined ? -Infinity : parseSince(args.since);
  const { includes, includesEntry, reaches, report } = await compileSelection(args);
  const maxEntries = Math.min(limit, Math.ceil(maxBytes / MIN_ENTRY_BYTES)) + 2;

  const gaps = createGapLog();
  const request: ListRequest = {
    path,
    recursive,
    after: byTime ? undefined : after,
    expected: byTime ? Infinity : maxEntries,
    ignored: args.ignored ?? false,
    includes,
    reaches,
    // When sorting by time, every page scans all entries, so only the first reports the gaps.
    skip: byTime && after !== undefined ? () => {} : gaps.skip,
  };
  const all = listEntries(context, request, recursive ? depth : undefined);
  let hasDates: boolean | undefined;
  let hasFolders = false;
  const kept = mapStream(all, (entry) => {
    const isFolder = entry.entry_type === "directory";
    if (!isFolder) hasDates ||= !!entry.updated_at;
    else hasFolders = true;
    return includesEntry(entry.path, isFolder) && updated(entry) >= since ? entry : undefined;
  });
  const known = new Set(ENTRY_FIELDS);
  const wanted = args.fields?.flatMap((name) =>
    name === "minimal" ? ["path", "entry_type"] : [name]
  );
  const picked = mapStream(byTime ? newestFirst(kept, after, maxEntries) : kept, (entry) => {
    if (wanted) { for (const key in entry) known.add(key); }
    gaps.advance();
    return pick(entry, wanted);
  });
  const page = await takePage(picked, { limit, maxBytes, after }, call.signal);
  // An empty result would wrongly suggest that nothing has changed.
  if (args.since !== undefined && hasDates === false) {
    throw unsupported('Cannot filter by "since", because these entries have no modification times');
  }
  if (wanted) chooseFields(wanted, [...known]);
  const isEmpty = !page.values.length && page.next === undefined;
  const mayBeDeeper = isEmpty && !!glob && selectsNothing(report) && hasFolders && !recursive;
  const notice = !args.cursor && joinNotices(
    selectionNotice(args, report, isEmpty),
    mayBeDeeper ? "To look in subfolders too, pass recursive." : undefined,
  );
  return fitToBudget(page, maxBytes, (entries, next, kept) => {
    const skipped = skippedWithin(context.from, gaps.runs, coveredItems(page, kept));
    return {
      entries,
      ...(skipped.length > 0 && { skipped }),
      ...(notice && { notice }),
      ...(next !== undefined && { next_cursor: cursors.make(next) }),
    };
  }).answer;
}

/**
 * Streams a provider's listing. If the provider returns arrays, this sorts them and recurses, and a
 * position is the list of names that leads to an entry.
 */
export async function* listEntries(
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
    // Below an array, positions are names, so a stream has to be read in full.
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
      yield* listEntries(context, { ...request, ...inside }, depth, here);
    }
  }
}

/** Scans every entry, and yields the newest `maxEntries` that come after the position. */
async function* newestFirst(
  stream: Stream<Entry>,
  after: Json | undefined,
  maxEntries: number,
): Stream<Entry> {
  type Key = [time: number, path: string];
  const compare = (a: Key, b: Key): number => b[0] - a[0] || comparePaths(a[1], b[1]);
  let kept: { value: Entry; position: Key }[] = [];
  const trim = (): typeof kept =>
    kept = kept.sort((a, b) => compare(a.position, b.position)).slice(0, maxEntries);
  for await (const batch of stream) {
    for (const { value } of batch) {
      if (!value) continue;
      const position: Key = [updated(value), value.path];
      if (after === undefined || compare(position, after as Key) > 0) {
        kept.push({ value, position });
      }
    }
    if (kept.length > maxEntries * 2 + 1000) trim();
  }
  yield trim();
}
