// Follows GitHub's pages of a list.

import { BridgeError, invalidCursor } from "../../contract/errors.ts";
import type { Call, Positioned, Stream } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import type { HttpReply } from "../../kit/http/client.ts";
import { pauseCheck } from "../../kit/pause.ts";
import type { Ask, GithubApi } from "./api.ts";

export const PAGE_SIZE = 100;

/** GitHub's `page` and `after` parameters. Both are empty for the first page. */
export type PageMark = [page: string, after: string];

/** An item's identity, and the time by which its list is ordered. */
type ItemMark = [id: string, time: string];

/**
 * The page that a Link header calls next. Only its paging parameters are taken, and put on our own
 * URL, so no Link can lead to another host or repository.
 */
export function nextPage(link: string | null): PageMark | undefined {
  for (const [, target, parameters] of (link ?? "").matchAll(/<([^<>]*)>([^<]*)/g)) {
    const rel = /;\s*rel\s*=\s*(?:"([^"]*)"|([^\s;,]*))/i.exec(parameters!);
    if (!(rel?.[1] ?? rel?.[2])?.toLowerCase().split(/\s+/).includes("next")) continue;
    const query = new URLSearchParams(/\?([^#]*)/.exec(target!)?.[1]);
    return [query.get("page") ?? "", query.get("after") ?? ""];
  }
  return undefined;
}

/** Each page of a list, from `start` on. */
export async function* pages<T>(
  api: GithubApi,
  ask: Ask,
  start: PageMark,
  call: Call,
): AsyncGenerator<{ items: T[]; mark: PageMark; more: boolean }> {
  // A full last page can gain a successor and keep its ETag.
  const keeps = (reply: HttpReply): boolean =>
    api.json<T[]>(reply).length < PAGE_SIZE || !!nextPage(reply.headers.get("link"));
  const visited = new Set<string>();
  for (let mark: PageMark | undefined = start; mark;) {
    if (visited.has(String(mark))) {
      throw new BridgeError("provider_error", `GitHub's pagination of ${ask.what} is in a loop`);
    }
    visited.add(String(mark));
    const query = { ...ask.query, per_page: String(PAGE_SIZE), page: mark[0], after: mark[1] };
    const reply = await api.get({ ...ask, query, keeps }, call);
    if (!reply.ok) return;
    const next = nextPage(reply.headers.get("link"));
    yield { items: api.json<T[]>(reply), mark, more: !!next };
    mark = next;
  }
}

export async function wholeList<T>(api: GithubApi, ask: Ask, call: Call): Promise<T[]> {
  const all = await Array.fromAsync(pages<T>(api, ask, ["", ""], call));
  return all.flatMap(({ items }) => items);
}

function openPosition(after: Json | undefined): [PageMark, ItemMark?] {
  if (after === undefined) return [["", ""]];
  const valid = Array.isArray(after) && after.length === 4 &&
    after.every((part) => typeof part === "string");
  if (!valid) throw invalidCursor();
  return [after.slice(0, 2) as PageMark, after.slice(2) as ItemMark];
}

export interface Listing<T, Value> {
  ask: Ask;
  mark(item: T): ItemMark;
  /** Undefined leaves the item out. */
  shape(item: T): Value | undefined;
}

/**
 * A list that has its newest item first. New items push old ones onto later pages, so a position
 * names the last item given, not its index.
 */
export async function* newestFirst<T, Value>(
  api: GithubApi,
  listing: Listing<T, Value>,
  after: Json | undefined,
  call: Call,
): Stream<Value> {
  const shouldPause = pauseCheck(call);
  let [start, last] = openPosition(after);
  let seeking = !!last;
  for await (const { items, mark, more } of pages<T>(api, listing.ask, start, call)) {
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
