// Lists a bucket's keys, either one level or recursively.

import { compareText } from "../../content/order.ts";
import { percentDecode } from "../../contract/address.ts";
import type { Call, Gap } from "../../contract/provider.ts";
import type { Query } from "./address.ts";
import { badReply, type Client } from "./client.ts";
import { foldersOf, type Guard, isFolder, pathOf, withoutSlash } from "./keys.ts";
import { childrenOf, type Element, textOf } from "./xml.ts";

export const MAX_PAGE_SIZE = 1000;
const LAST_CHARACTER = "\u{10ffff}";

/** An object or a folder. */
export interface Item {
  key: string;
  size?: number;
  updated_at?: string;
  /** Set if the item cannot be addressed. Such items are only reported in `skipped`. */
  gap?: Gap;
}

const DOT_SEGMENT: Gap = {
  reason: "unsupported",
  suggestion: 'A key with a "." or ".." segment cannot be addressed until it is renamed.',
};

/** Drops excluded items, and marks unaddressable ones with a gap. */
function guarded(items: Item[], guard: Guard): Item[] {
  return items.flatMap((item) => {
    if (guard.isVisible(item.key)) return item;
    return guard.isUnaddressable(item.key) ? { ...item, gap: DOT_SEGMENT } : [];
  });
}

interface Page {
  /** In key order. */
  items: Item[];
  token?: string;
}

export interface ListRange {
  folder: string;
  /** The key to continue after. */
  after?: string;
  /** The page size of the first request. */
  expected: number;
  /** Whether anything below a folder is wanted. */
  reaches?(path: string): boolean;
}

export function isoTime(time: string | null | undefined): string | undefined {
  return new Date(time ?? NaN).toJSON() ?? undefined;
}

async function fetchPage(
  client: Client,
  folder: string,
  more: Query,
  call: Call,
): Promise<Page> {
  const prefix = client.prefix + folder;
  // Request URL encoding, because XML cannot represent every character allowed in a key.
  const query = { "list-type": "2", "encoding-type": "url", prefix, ...more };
  const result = client.result(await client.send({ query }, call), "ListBucketResult");
  const escaped = textOf(result, "EncodingType") === "url";
  const toItem = (element: Element, name: string): Item[] => {
    const text = textOf(element, name) ?? "";
    const key = escaped ? percentDecode(text.replaceAll("+", " ")) : text;
    if (!key?.startsWith(prefix)) return [];
    const item = { key: key.slice(client.prefix.length) };
    if (isFolder(item.key)) return [item];
    const size = Number(textOf(element, "Size") ?? 0);
    return [{ ...item, size, updated_at: isoTime(textOf(element, "LastModified")) }];
  };
  const items = [
    ...childrenOf(result, "Contents").flatMap((element) => toItem(element, "Key")),
    ...childrenOf(result, "CommonPrefixes").flatMap((element) => toItem(element, "Prefix")),
  ].sort((a, b) => compareText(a.key, b.key));
  if (textOf(result, "IsTruncated") !== "true") return { items };
  const token = textOf(result, "NextContinuationToken");
  if (token && token !== more["continuation-token"]) return { items, token };
  throw badReply("is truncated but has no new continuation token. ListObjectsV2 is required");
}

async function* pages(
  client: Client,
  { folder, after, expected }: ListRange,
  delimiter: string | undefined,
  call: Call,
): AsyncGenerator<Page> {
  let query: Query = {
    "start-after": after && client.prefix + after,
    "max-keys": String(Math.min(expected, MAX_PAGE_SIZE)),
  };
  for (let last = "";;) {
    const page = await fetchPage(client, folder, { ...query, delimiter }, call);
    // Cursors depend on key order, and would skip keys without it.
    if (compareText(page.items[0]?.key ?? last, last) < 0) throw badReply("is not in key order");
    last = page.items.at(-1)?.key ?? last;
    yield page;
    if (!page.token) return;
    query = { "continuation-token": page.token };
  }
}

/** Returns whether a folder contains any key, including its own marker. */
export async function folderExists(client: Client, folder: string, call: Call): Promise<boolean> {
  for await (const { items } of pages(client, { folder, expected: 1 }, undefined, call)) {
    if (items.length) return true;
  }
  return false;
}

/** Compares by name, sorting an object before the folder with the same name. */
function compareNames(a: string, b: string): number {
  return compareText(withoutSlash(a), withoutSlash(b)) || a.length - b.length;
}

/**
 * Returns the possible folders that sort before this key by name but that S3 lists after it, such
 * as `a/` for `a.txt`.
 */
function lateFolders(folder: string, key: string): string[] {
  const name = key.slice(folder.length);
  return name.split("").flatMap((mark, i) =>
    i > 0 && mark < "/" ? `${folder}${name.slice(0, i)}/` : []
  );
}

/** Lists one level in name order, a page at a time. */
export async function* listLevel(
  client: Client,
  guard: Guard,
  span: ListRange,
  call: Call,
): AsyncGenerator<Item[]> {
  const { folder, after } = span;
  let last = after;
  const isNew = (key: string): boolean =>
    key !== folder && (last === undefined || compareNames(key, last) > 0);
  const start = { ...span, after: after && withoutSlash(after) };
  for await (const { items, token } of pages(client, start, "/", call)) {
    // Any number of keys can sort between `a.txt` and `a/`, so check for the folder directly.
    const late = token && items.length ? lateFolders(folder, items.at(-1)!.key).filter(isNew) : [];
    const exists = await Promise.all(late.map((key) => folderExists(client, key, call)));
    const batch = [...items, ...late.filter((_, i) => exists[i]).map((key) => ({ key }))]
      .filter(({ key }) => isNew(key)).sort((a, b) => compareNames(a.key, b.key));
    last = batch.at(-1)?.key ?? last;
    yield guarded(batch, guard);
  }
}

/**
 * Lists recursively in key order, with each folder just before its contents. Folders are derived
 * from the keys, with no extra requests.
 */
export async function* descendants(
  client: Client,
  guard: Guard,
  span: ListRange,
  call: Call,
): AsyncGenerator<Item[]> {
  let last = span.after ?? span.folder;
  for (let start: ListRange | undefined = span; start;) {
    const listing = pages(client, start, undefined, call);
    start = undefined;
    for await (const { items, token } of listing) {
      const batch: Item[] = [];
      for (const item of items) {
        if (compareText(item.key, last) <= 0) continue;
        batch.push(...foldersOf(item.key).flatMap((key) => last.startsWith(key) ? [] : { key }));
        if (!isFolder(item.key)) batch.push(item);
        last = item.key;
      }
      yield guarded(batch, guard);
      // An excluded or unwanted folder may contain most of the bucket, so skip past it.
      const isUnwanted = (key: string): boolean =>
        key.length > span.folder.length && span.reaches?.(pathOf(key)) === false;
      const hidden = token &&
        foldersOf(last).find((key) => !guard.isVisible(key) || isUnwanted(key));
      if (!hidden || compareText(hidden + LAST_CHARACTER, last) <= 0) continue;
      last = hidden + LAST_CHARACTER;
      start = { ...span, after: last, expected: MAX_PAGE_SIZE };
      break;
    }
  }
}
