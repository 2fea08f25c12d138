// Loads the items that the picker lists.

import type {
  Entry,
  Hit,
  JsonObject,
  ListResult,
  NameMatch,
  ReadResult,
  SearchResult,
  Skipped,
  View,
} from "../contract/values.ts";
import type { ProviderInfo, VerbCaller } from "./api.ts";
import type { IconName } from "./dom.ts";
import { asRows, cellText, formatSize } from "./markdown.ts";

const PAGE_SIZE = 100;

/** A location in the picker: the provider list, a listing, or the rows of a table or file. */
export interface Breadcrumb {
  label: string;
  from?: string;
  path?: string;
  rows?: boolean;
  view?: View;
  /** The sort order of the rows, in the syntax of `read`. */
  sort?: string;
}

/** The picker's navigation state. */
export interface Position {
  trail: Breadcrumb[];
  query: string;
  /** The selected item's key. */
  item?: string;
}

export interface Item {
  icon: IconName;
  label: string;
  detail?: string;
  snippet?: string;
  from: string;
  path: string;
  line?: number;
  /** The view that `line` refers to. */
  view?: View;
  /** Set for a provider or folder, which is opened rather than read. */
  place?: Breadcrumb;
  provider?: ProviderInfo;
  /** Set for a row, whose content was loaded with the list. */
  content?: ReadResult;
}

export interface ItemPage {
  items: Item[];
  cursor?: string;
  /** The errors of providers that could not be searched. */
  problems?: string[];
  skipped?: Skipped[];
}

function fromProvider(provider: ProviderInfo): Item {
  const { name, type, description } = provider;
  return {
    icon: "provider",
    label: name,
    detail: type,
    snippet: description,
    from: name,
    path: "",
    provider,
    place: { label: name, from: name },
  };
}

function fromEntry(from: string, { name, path, entry_type, size }: Entry): Item {
  if (entry_type === "directory") {
    return { icon: "folder", label: name, from, path, place: { label: name, from, path } };
  }
  const detail = size === undefined ? entry_type : formatSize(size);
  return { icon: entry_type === "file" ? "file" : "table", label: name, detail, from, path };
}

function fromHit({ from, path, line, view, page, sheet, snippet }: Hit): Item {
  const where = sheet ?? (page ? `page ${page}` : line && `line ${line}`);
  return {
    icon: line ? "file" : "row",
    label: path,
    detail: where ? `${from} · ${where}` : from,
    snippet,
    from,
    path,
    line,
    view,
  };
}

function fromName({ from, path }: NameMatch): Item {
  return { icon: "file", label: path, detail: `${from} · name`, from, path };
}

function fromRow(
  from: string,
  row: JsonObject,
  { metadata: { source, path, content_type, notice } }: ReadResult,
): Item {
  const [label = "", ...rest] = Object.values(row).filter((cell, i) => !i || cell !== null)
    .map((cell) => cellText(cell).slice(0, 80));
  const content: ReadResult = {
    data: { type: "json", content: row },
    metadata: { source, path, content_type, notice },
  };
  return { icon: "row", label, snippet: rest.join(" · "), from, path, content };
}

/** Loads one page of the items at a location or, given `text`, of the search results there. */
export async function loadItems(
  call: VerbCaller,
  { from, rows, view, sort }: Breadcrumb,
  text: string,
  cursor?: string,
): Promise<ItemPage> {
  if (text) {
    const found = await call<SearchResult>("search", { text, cursor });
    const { hits, names = [], skipped, next_cursor, errors } = found;
    const others = names.filter((name) =>
      !hits.some(({ from, path }) => from === name.from && path === name.path)
    );
    return {
      items: [...hits.map(fromHit), ...others.map(fromName)],
      skipped,
      cursor: next_cursor,
      problems: errors?.map(({ from, message }) => `${from}: ${message}`),
    };
  }
  if (from === undefined) {
    type Result = { providers: ProviderInfo[]; next_cursor?: string };
    const { providers, next_cursor } = await call<Result>("describe", { cursor });
    return { items: providers.map(fromProvider), cursor: next_cursor };
  }
  if (rows) {
    const result = await call("read", { view, sort: sort && [sort], cursor });
    return {
      items: (asRows(result.data.content) ?? []).map((row) => fromRow(from, row, result)),
      cursor: result.metadata.next_cursor,
    };
  }
  const { entries, skipped, next_cursor } = await call<ListResult>("ls", {
    limit: PAGE_SIZE,
    cursor,
  });
  return { items: entries.map((entry) => fromEntry(from, entry)), skipped, cursor: next_cursor };
}

/** Returns a key that identifies an item or breadcrumb in its list. Rows are keyed by number. */
export function keyOf({ from, path, line, content }: Partial<Item>, index = 0): string {
  return content
    ? String(index + 1)
    : [from, path].filter(Boolean).join("/") + (line ? `:${line}` : "");
}

/** Merges the `skipped` lists of two pages. */
export function mergeSkipped(earlier: Skipped[] = [], later: Skipped[] = []): Skipped[] {
  const groups = Map.groupBy([...earlier, ...later], ({ from, reason }) => `${reason} ${from}`);
  return [...groups.values()].map((group) => ({
    ...group[0]!,
    count: group.reduce((sum, { count }) => sum + count, 0),
    examples: [...new Set(group.flatMap(({ examples }) => examples))],
    suggestion: group.map(({ suggestion }) => suggestion)
      .reduce((all, one) => all.includes(one) ? all : `${all} ${one}`),
  }));
}
