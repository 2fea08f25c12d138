// Paginates GitHub's list endpoints.

import { invalidCursor, providerError } from "../../contract/errors.ts";
import type { Call, Positioned, Stream } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import type { HttpReply } from "../../kit/http/client.ts";
import { parseLinks } from "../../kit/http/links.ts";
import { pauseCheck } from "../../kit/pause.ts";
import type { GetRequest, GithubApi } from "./api.ts";

export const PAGE_SIZE = 100;

/** GitHub's `page` and `after` parameters. Both are empty for the first page. */
export type PageMark = [page: string, after: string];

/** An item's id, and the timestamp that its list is sorted by. */
type ItemMark = [id: string, time: string];

/**
 * Returns the next page from a Link header. Only the paging parameters are used, so a Link cannot
 * lead to another host or repository.
 */
export function nextPage(link: string | null): PageMark | undefined {
  const target = parseLinks(link).get("next");
  if (target === undefined) return undefined;
  const query = new URLSearchParams(/\?([^#]*)/.exec(target)?.[1]);
  return [query.get("page") ?? "", query.get("after") ?? ""];
}

/** Yields each page of a list, beginning at `start`. */
export async function* pages<T>(
  api: GithubApi,
  request: GetRequest,
  start: PageMark,
  call: Call,
): AsyncGenerator<{ items: T[]; mark: PageMark; more: boolean }> {
  // Do not cache a full last page: it can gain a next page without its ETag changing.
  const cacheable = (reply: HttpReply): boolean =>
    api.json<T[]>(reply).length < PAGE_SIZE || !!nextPage(reply.headers.get("link"));
  const visited = new Set<string>();
  for (let mark: PageMark | undefined = start; mark;) {
    if (visited.has(String(mark))) {
      throw providerError(`GitHub's pages of ${request.what} form a loop`);
    }
    visited.add(String(mark));
    const query = { ...request.query, per_page: String(PAGE_SIZE), page: mark[0], after: mark[1] };
    const reply = await api.get({ ...request, query, cacheable }, call);
    if (!reply.ok) return;
    const next = nextPage(reply.headers.get("link"));
    yield { items: api.json<T[]>(reply), mark, more: !!next };
    mark = next;
  }
}

export async function fetchAll<T>(api: GithubApi, request: GetRequest, call: Call): Promise<T[]> {
  const all = await Array.fromAsync(pages<T>(api, request, ["", ""], call));
  return all.flatMap(({ items }) => items);
}

function parsePosition(after: Json | undefined): [PageMark, ItemMark?] {
  if (after === undefined) return [["", ""]];
  const valid = Array.isArray(after) && after.length === 4 &&
    after.every((part) => typeof part === "string");
  if (!valid) throw invalidCursor();
  return [after.slice(0, 2) as PageMark, after.slice(2) as ItemMark];
}

export interface ListOptions<T, Value> {
  request: GetRequest;
  mark(item: T): ItemMark;
  /** Converts an item, or returns undefined to omit it. */
  shape(item: T): Value | undefined;
}

/**
 * Streams a list that is sorted newest first. New items push older ones onto later pages, so a
 * position identifies the last item returned instead of its index.
 */
export async function* newestFirst<T, Value>(
  api: GithubApi,
  after: Json | undefined,
  call: Call,
  listing: ListOptions<T, Value>,
): Stream<Value> {
  const shouldPause = pauseCheck(call);
  let [start, last] = parsePosition(after);
  let seeking = !!last;
  for await (const { items, mark, more } of pages<T>(api, listing.request, start, call)) {
    const marks = items.map(listing.mark);
    let first = marks.findIndex(([id]) => id === last?.[0]) + 1;
    if (seeking && !first) first = marks.findIndex(([, time]) => time <= last![1]);
    if (first < 0 || !items.length) continue;
    seeking = false;
    last = marks.at(-1)!;
    const batch = items.flatMap((item, i): Positioned<Value>[] => {
      const value = i < first ? undefined : listing.shape(item);
      return value === undefined ? [] : [{ value, position: [...mark, ...marks[i]!] }];
    });
    if (more && first < items.length && shouldPause()) batch.push({ position: [...mark, ...last] });
    yield batch;
  }
}
