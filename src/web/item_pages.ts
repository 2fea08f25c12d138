// Loads the pages of the picker's list.

import type { ListResult, SearchResult, Skipped } from "../contract/values.ts";
import { describeWhole, type ProviderInfo, type VerbCaller } from "./api.ts";
import {
  fromEntry,
  fromHit,
  fromName,
  fromProvider,
  fromRow,
  type Item,
  itemAt,
  type Position,
} from "./items.ts";
import { asRows, readPage, withColumns } from "./pages.ts";

const PAGE_SIZE = 100;

export interface ItemPage extends Pick<SearchResult, "skipped" | "notice" | "errors" | "pending"> {
  items: Item[];
  cursor?: string;
}

/** Returns the texts to highlight in a search's hits. */
function termsOf({ query, mode }: Position): string[] {
  if (!mode) return [query];
  if (mode === "regex") return [];
  const words = [...new Intl.Segmenter("en", { granularity: "word" }).segment(query)];
  // Short English words are mostly ones that the ranking ignores, such as "the".
  return words.filter(({ isWordLike, segment }) =>
    isWordLike && !/^[A-Z]?[a-z]{0,3}$/.test(segment)
  )
    .map(({ segment }) => segment);
}

/** Loads one page of the items at a position, or of the search results there. */
export async function loadPage(
  call: VerbCaller,
  providers: ProviderInfo[],
  position: Position,
  cursor?: string,
): Promise<ItemPage> {
  const { trail, query: text, mode, ignored } = position;
  if (text) {
    const args = { text, ignored, cursor, ...mode && { [mode]: true } };
    const { hits, names = [], next_cursor, ...notes } = await call<SearchResult>("search", args);
    const others = names.filter((name) =>
      !hits.some(({ from, path }) => from === name.from && path === name.path)
    );
    const terms = termsOf(position);
    const items = [
      ...hits.map((hit) => fromHit(itemAt(providers, hit.from, hit.path), hit, terms)),
      ...others.map((name) => fromName(itemAt(providers, name.from, name.path), name)),
    ];
    return { ...notes, items, cursor: next_cursor };
  }
  const { from, path = "", rows } = trail.at(-1)!;
  if (from === undefined) return { items: providers.map(fromProvider) };
  if (rows) {
    const { table, ...parent } = itemAt(providers, from, path);
    let page = await readPage(call, rows, { cursor });
    if (table) page = withColumns(page, await describeWhole(call, { fresh: true }));
    const items = (asRows(page.data.content) ?? []).map((row) => fromRow(parent, row, page));
    return { items, cursor: page.metadata.next_cursor };
  }
  const args = { limit: PAGE_SIZE, ignored, cursor };
  const { entries, next_cursor, ...notes } = await call<ListResult>("ls", args);
  const items = entries.map((entry) => fromEntry(itemAt(providers, from, entry.path), entry));
  return { ...notes, items, cursor: next_cursor };
}

function mergeSkipped(earlier: Skipped[] = [], later: Skipped[] = []): Skipped[] {
  const groups = Map.groupBy([...earlier, ...later], ({ from, reason }) => `${reason} ${from}`);
  return [...groups.values()].map((group) => ({
    ...group[0]!,
    count: group.reduce((sum, { count }) => sum + count, 0),
    examples: [...new Set(group.flatMap(({ examples }) => examples))],
    suggestion: group.map(({ suggestion }) => suggestion)
      .reduce((all, one) => all.includes(one) ? all : `${all} ${one}`),
  }));
}

/** Appends a page. A provider's error stays, unless the page has tried that provider again. */
export function appendPage(earlier: ItemPage, next: ItemPage): ItemPage {
  const kept = earlier.errors?.filter(({ from }) => !earlier.pending?.includes(from));
  return {
    ...next,
    items: [...earlier.items, ...next.items],
    skipped: mergeSkipped(earlier.skipped, next.skipped),
    notice: earlier.notice ?? next.notice,
    errors: [...kept ?? [], ...next.errors ?? []],
  };
}
