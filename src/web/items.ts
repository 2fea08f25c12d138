// The items that the picker lists, and the locations that contain them.

import { fingerprint } from "../content/hash.ts";
import { percentDecode } from "../contract/address.ts";
import type { Entry, Hit, JsonObject, NameMatch } from "../contract/values.ts";
import type { ProviderInfo } from "./api.ts";
import type { IconName } from "./dom.ts";
import { formatSize } from "./markdown.ts";
import { cellText, columnsOf, type Content, type ReadOptions } from "./pages.ts";

const DATABASES = ["postgres", "mysql", "sqlite"];

/** A location in the picker: the provider list, a listing, or the rows of a table or file. */
export interface Breadcrumb {
  label?: string;
  from?: string;
  path?: string;
  /** Set if the location lists rows. */
  rows?: ReadOptions;
}

/** The picker's navigation state. */
export interface Position {
  trail: Breadcrumb[];
  query: string;
  /** Undefined for a search for exact text. */
  mode?: "ranked" | "regex";
  /** Whether to include files that .gitignore ignores. */
  ignored?: boolean;
  /** The selected item's key. */
  item?: string;
}

export interface Item {
  /** Identifies the item in its list, whatever has been added before it. */
  key: string;
  icon: IconName;
  label: string;
  detail?: string;
  snippet?: string;
  from: string;
  path: string;
  /** The path as it is shown. */
  title: string;
  /** The path of the database table that the item is, or that a hit is in. */
  table?: string;
  hit?: Hit;
  /** The texts to highlight. */
  terms?: string[];
  /** Set for a provider or folder, which is opened rather than read. */
  place?: Breadcrumb;
  provider?: ProviderInfo;
  /** Set for a row, whose content was loaded with the list. */
  content?: Content;
}

/** Returns the key of an entry, which is also that of the breadcrumb that opens it. */
export function keyOf({ from, path }: Breadcrumb): string {
  return [from, path].filter(Boolean).join("/");
}

/** Returns the item at a path. In a database's paths, the table's name is percent-encoded. */
export function itemAt(providers: ProviderInfo[], from: string, path: string): Item {
  const { type = "" } = providers.find(({ name }) => name === from) ?? {};
  const table = DATABASES.includes(type) ? path.split("/")[0] : undefined;
  const title = table ? (percentDecode(table) ?? table) + path.slice(table.length) : path;
  const icon = table ? "table" : "file";
  return { key: keyOf({ from, path }), icon, label: title, from, path, title, table };
}

export function fromProvider(provider: ProviderInfo): Item {
  const { name, type, description } = provider;
  return {
    ...itemAt([], name, ""),
    icon: "provider",
    label: name,
    detail: type,
    snippet: description,
    provider,
    place: { from: name },
  };
}

export function fromEntry(item: Item, { name, path, entry_type, size }: Entry): Item {
  const label = item.table ? item.title : name;
  if (entry_type === "directory") {
    return { ...item, icon: "folder", label, place: { label, from: item.from, path } };
  }
  const detail = size === undefined ? entry_type : formatSize(size);
  return { ...item, icon: entry_type === "file" ? "file" : "table", label, detail };
}

export function fromHit(item: Item, hit: Hit, terms: string[]): Item {
  const { from, line, page, sheet, snippet, row } = hit;
  const where = sheet ?? (page ? `page ${page}` : line && `line ${line}`);
  return {
    ...item,
    key: `${item.key}:${fingerprint(JSON.stringify([line, snippet, row]))}`,
    icon: line ? "file" : "row",
    detail: where ? `${from} · ${where}` : from,
    snippet,
    hit,
    terms,
  };
}

export function fromName(item: Item, { from }: NameMatch): Item {
  return { ...item, detail: `${from} · name` };
}

/** Returns a row of `page` as an item. Its key is a hash, which keeps its cells out of the URL. */
export function fromRow(item: Item, row: JsonObject, page: Content): Item {
  const { source, path, content_type, notice, columns, hidden, titles, sheet } = page.metadata;
  const [label = "", ...rest] = columnsOf([row], columns).map((name) => row[name])
    .filter((cell, i) => !i || cell !== null).map((cell) => cellText(cell).slice(0, 80));
  const content: Content = {
    ...page,
    data: { type: "json", content: row },
    metadata: { source, path, content_type, notice, columns, hidden, titles, sheet },
  };
  const key = fingerprint(JSON.stringify(row));
  return { ...item, key, icon: "row", label, snippet: rest.join(" · "), content };
}
