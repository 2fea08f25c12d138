// The picker's list: loads its pages, and keeps the selection.

import {
  describeWhole,
  type ProviderInfo,
  type Transport,
  type VerbCaller,
  verbCaller,
} from "./api.ts";
import { type Child, fill, h, icon, loading, refill } from "./dom.ts";
import { createHealthMonitor, type HealthMonitor } from "./health.ts";
import { appendPage, type ItemPage, loadPage } from "./item_pages.ts";
import { itemView, problemView } from "./item_views.ts";
import { type Item, itemAt, type Position } from "./items.ts";
import { emptyView, listNotes, lostSelectionView, type NoteActions } from "./list_notes.ts";

/** How many pages to load in search of the item that was selected. */
const MAX_PAGES_TO_SELECTION = 20;

export interface ListOptions extends Omit<NoteActions, "show"> {
  transport: Transport;
  /** Has the focus while the list is used. */
  input: HTMLElement;
  /** Called when the selection changes. Only Refresh sets `fresh`. */
  selected(item: Item | undefined, fresh: boolean): void;
  clicked(index: number, isDouble: boolean): void;
  healthChanged(): void;
  /** Renders a failure. Returns nothing if the error screen replaced the whole picker. */
  failed(error: unknown, retry: () => void): Child;
}

export interface LoadOptions {
  delay?: number;
  /** Bypasses the server's cache, and keeps the old items on screen meanwhile. */
  fresh?: boolean;
  /** Set if the position's item need not be in the list, so that its absence needs no notice. */
  isHint?: boolean;
}

export interface List {
  element: HTMLElement;
  health: HealthMonitor;
  /** Returns the providers, which are known once a load has succeeded. */
  providers(): ProviderInfo[];
  load(position: Position, options?: LoadOptions): void;
  loadMore(): void;
  /** Resolves when the most recent load has ended. */
  settled(): Promise<unknown>;
  index(): number;
  /** Returns undefined if the list is empty or Load more is selected. */
  item(): Item | undefined;
  select(index: number): void;
}

export function createList(options: ListOptions): List {
  const { transport, input } = options;
  const notes = h("div", { class: "notes", role: "status" });
  const list = h("ul", { id: "items", role: "listbox", "aria-label": "Results" });
  const state = h("div", { role: "status" });
  let providers: ProviderInfo[] = [];
  let position: Position;
  let page: ItemPage = { items: [] };
  let selected = 0;
  let controller = new AbortController();
  let settled: Promise<unknown> = Promise.resolve();

  const health = createHealthMonitor(transport, () => {
    page.items.forEach((item, i) => {
      if (item.provider) fill(list.children[i]!, ...itemView(item, health.of(item.from)));
    });
    options.healthChanged();
  });

  function show(from: string, path: string): void {
    const item = { ...itemAt(providers, from, path), detail: `${from} · skipped` };
    page = { ...page, items: [item, ...page.items.filter(({ key }) => key !== item.key)] };
    render(0);
    input.focus();
  }

  function render(index: number, remark?: Child, fresh = false): void {
    const rows = page.items.map((item) => itemView(item, health.of(item.from)));
    if (page.cursor) rows.push([icon("more"), h("span", { class: "label" }, "Load more")]);
    fill(
      list,
      ...rows.map((children, i) =>
        h("li", {
          id: `item-${i}`,
          role: "option",
          onclick: () => options.clicked(i, false),
          ondblclick: () => options.clicked(i, true),
        }, ...children)
      ),
    );
    refill(notes, input, remark, ...listNotes(page, position, { ...options, show }));
    refill(state, input, emptyView(page, position));
    select(index, fresh);
  }

  function select(index: number, fresh = false): void {
    selected = Math.max(0, Math.min(index, list.children.length - 1));
    [...list.children].forEach((row, i) =>
      row.setAttribute("aria-selected", String(i === selected))
    );
    input.setAttribute("aria-activedescendant", list.children[selected]?.id ?? "");
    list.children[selected]?.scrollIntoView({ block: "nearest" });
    options.selected(page.items[selected], fresh);
  }

  function clear(message: Child): void {
    page = { items: [] };
    fill(list);
    refill(notes, input);
    refill(state, input, message);
  }

  function restart(): AbortSignal {
    controller.abort();
    return (controller = new AbortController()).signal;
  }

  async function callerFor(signal: AbortSignal, fresh?: boolean): Promise<VerbCaller> {
    const isGlobal = position.query && position.trail.length === 1;
    const timeout = isGlobal ? await health.searchTimeout() : undefined;
    return verbCaller(transport, position.trail.at(-1)!, signal, { fresh, timeout });
  }

  async function loadFirst(signal: AbortSignal, how: LoadOptions): Promise<void> {
    const { delay, fresh, isHint } = how;
    const { trail, query, item: key } = position;
    if (delay) await new Promise((resolve) => setTimeout(resolve, delay));
    signal.throwIfAborted();
    if (!fresh) clear(loading());
    const isTop = trail.length === 1;
    if (!providers.length || (isTop && !query) || fresh) {
      const described = await describeWhole(verbCaller(transport, {}, signal));
      providers = described.providers as unknown as ProviderInfo[];
    }
    health.watch(isTop ? providers.map(({ name }) => name) : [], fresh);
    const call = await callerFor(signal, fresh);
    let loaded = await loadPage(call, providers, position);
    const indexOfKey = (): number => key ? loaded.items.findIndex((one) => one.key === key) : 0;
    for (let i = 1; indexOfKey() < 0 && loaded.cursor && i < MAX_PAGES_TO_SELECTION; i++) {
      const next = await loadPage(call, providers, position, loaded.cursor);
      loaded = appendPage(loaded, next);
      if (!next.items.length) break;
    }
    page = loaded;
    render(indexOfKey(), indexOfKey() < 0 && !isHint && lostSelectionView(page), fresh);
  }

  function load(to: Position, how: LoadOptions = {}): void {
    position = to;
    const signal = restart();
    settled = loadFirst(signal, how).catch((error) =>
      signal.aborted || clear(options.failed(error, () => load(to, how)))
    );
  }

  function loadMore(): void {
    const { cursor, items } = page;
    if (!cursor) return;
    const signal = restart();
    fill(state, loading());
    settled = callerFor(signal).then((call) => loadPage(call, providers, position, cursor)).then(
      (next) => {
        page = appendPage(page, next);
        render(items.length);
      },
      (error) => signal.aborted || render(selected, problemView(error, loadMore)),
    );
  }

  addEventListener("resize", () => list.children[selected]?.scrollIntoView({ block: "nearest" }));
  return {
    element: h("div", { class: "results" }, notes, h("div", { class: "items" }, list, state)),
    health,
    providers: () => providers,
    load,
    loadMore,
    settled: () => settled,
    index: () => selected,
    item: () => page.items[selected],
    select,
  };
}
