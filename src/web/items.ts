// Loads what the picker lists, through the verbs.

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
import { type ProviderInfo, request, type Transport } from "./api.ts";
import type { IconName } from "./dom.ts";
import { asRows, cellText, formatSize } from "./markdown.ts";

const PAGE = 100;

/** Somewhere to stand: all providers, a listing, or the rows of something that was read. */
export interface Breadcrumb {
  label: string;
  from?: string;
  path?: string;
  rows?: boolean;
  view?: View;
  /** The order of the rows, as `read` takes it. */
  sort?: string;
}

/** Where the picker is. */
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
  /** The view that `line` is in. */
  view?: View;
  /** Set if it is opened rather than read. */
  place?: Breadcrumb;
  provider?: ProviderInfo;
  /** Set if its content came with the list. */
  content?: ReadResult;
}

export interface ItemPage {
  items: Item[];
  cursor?: string;
  /** Providers that a search could not ask. */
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

/** One page of what is at a place, or with `text`, of what matches there. */
export async function loadItems(
  transport: Transport,
  { from, path, rows, view, sort }: Breadcrumb,
  text: string,
  cursor: string | undefined,
  signal: AbortSignal,
): Promise<ItemPage> {
  const call = <T>(verb: string, more?: object): Promise<T> =>
    request(transport, `tools/${verb}`, { from, path, cursor, ...more }, signal);
  if (text) {
    const found = await call<SearchResult>("search", { text });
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
    const { providers, next_cursor } = await call<
      { providers: ProviderInfo[]; next_cursor?: string }
    >("describe");
    return { items: providers.map(fromProvider), cursor: next_cursor };
  }
  if (rows) {
    const result = await call<ReadResult>("read", { view, sort: sort && [sort] });
    return {
      items: (asRows(result.data.content) ?? []).map((row) => fromRow(from, row, result)),
      cursor: result.metadata.next_cursor,
    };
  }
  const { entries, skipped, next_cursor } = await call<ListResult>("ls", { limit: PAGE });
  return { items: entries.map((entry) => fromEntry(from, entry)), skipped, cursor: next_cursor };
}

/** Tells an item, or a place that it opens, from the others of a list. Rows have only a number. */
export function keyOf({ from, path, line, content }: Partial<Item>, index = 0): string {
  return content
    ? String(index + 1)
    : [from, path].filter(Boolean).join("/") + (line ? `:${line}` : "");
}

/** The gaps of two pages together. */
export function addSkipped(earlier: Skipped[] = [], later: Skipped[] = []): Skipped[] {
  const groups = Map.groupBy([...earlier, ...later], ({ from, reason }) => `${reason} ${from}`);
  return [...groups.values()].map((group) => ({
    ...group[0]!,
    count: group.reduce((sum, { count }) => sum + count, 0),
    examples: [...new Set(group.flatMap(({ examples }) => examples))],
    suggestion: group.map(({ suggestion }) => suggestion)
      .reduce((all, one) => all.includes(one) ? all : `${all} ${one}`),
  }));
}
