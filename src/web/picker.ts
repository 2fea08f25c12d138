// The picker: its list, search box and keyboard handling.

import { type ApiError, type ProviderHealth, request, type Transport, verbCaller } from "./api.ts";
import { button, type Child, fill, h, icon, loading, notice } from "./dom.ts";
import {
  type Breadcrumb,
  type Item,
  type ItemPage,
  keyOf,
  loadItems,
  mergeSkipped,
  type Position,
} from "./items.ts";
import { createKeyQueue } from "./key_queue.ts";
import { createPreview } from "./preview.ts";
import { itemView, listNotes } from "./views.ts";

const DEBOUNCE_MS = 150;

export interface PickerOptions {
  transport: Transport;
  /** The main button's label. */
  action: string;
  /** Copies or inserts the chosen content, and returns a status message. */
  pick(markdown: string): Promise<string>;
  /** Renders the screen for a rejected token. */
  askToken(retry: () => void): HTMLElement;
  close?(): void;
  /** Renders an extra control for the footer and the "server is down" screen. */
  extra?(): HTMLElement;
  start?: Position;
  /** Called after each move. The picker itself never changes the URL or the history. */
  moved?(position: Position): void;
}

/** Mounts the picker in `root`. Returns a function that moves it to a position. */
export function mountPicker(root: HTMLElement, options: PickerOptions): (to: Position) => void {
  const { transport } = options;
  const trail: Breadcrumb[] = [...options.start?.trail ?? [{ label: "Providers" }]];
  // The key of the item that is selected, or will be once the list has loaded.
  let marked = options.start?.item;
  let page: ItemPage = { items: [] };
  let health = new Map<string, ProviderHealth>();
  let selected = 0;
  let loadingList = false;
  let controller = new AbortController();
  let listed: Promise<unknown> = Promise.resolve();
  const queue = createKeyQueue(() => listed);

  const input = h("input", {
    type: "text",
    value: options.start?.query,
    role: "combobox",
    "aria-controls": "items",
    "aria-expanded": "true",
    "aria-autocomplete": "list",
    autocomplete: "off",
    spellcheck: "false",
    oninput: () => {
      queue.drop();
      load({ delay: DEBOUNCE_MS });
    },
  });
  const crumbs = h("nav", { "aria-label": "Breadcrumbs" });
  const list = h("ul", { id: "items", role: "listbox", "aria-label": "Results" });
  const remarks = h("div", { role: "status" });
  const status = h("span", { class: "status", role: "status" });
  const action = button(options.action, () => queue.add(choose), { class: "primary" });
  const preview = createPreview({
    transport,
    open(place): void {
      queue.drop();
      open(place);
    },
    failed,
    offered(tokens, whyNot): void {
      action.disabled = !tokens;
      status.textContent = tokens ?? whyNot ?? "";
    },
  });
  const keys = [["↑↓", "move"], ["↵", "choose"], ["→", "open"], ["←", "back"]].map(([key, does]) =>
    h("span", {}, h("kbd", {}, key), ` ${does}`)
  );
  const picker = h(
    "div",
    { class: "picker", onkeydown: (event) => onKey(event as KeyboardEvent) },
    h(
      "div",
      { class: "search" },
      icon("search"),
      input,
      options.close && button("Esc", options.close, { class: "quiet", "aria-label": "Close" }),
    ),
    crumbs,
    h("main", {}, h("div", { class: "results" }, list, remarks), preview.element),
    h("footer", {}, options.extra?.(), h("span", { class: "keys" }, ...keys), status, action),
  );

  const query = (): string => input.value.trim();
  const focusFirst = (): void => root.querySelector<HTMLElement>("input, button")?.focus();

  function start(): void {
    fill(root, picker);
    input.focus();
    load({ item: marked });
    request<{ providers: Record<string, ProviderHealth> }>(transport, "providers").then(
      ({ providers }) => {
        health = new Map(Object.entries(providers));
        if (page.items[0]?.provider && !loadingList) render();
      },
      () => {},
    );
  }

  function failed(error: unknown, retry: () => void): Child {
    const { message, suggestion, kind = "call" } = error as ApiError;
    if (kind === "call") {
      return notice(
        "Request failed",
        h("span", {}, message),
        suggestion && h("span", {}, suggestion),
        button("Try again", retry),
      );
    }
    const hint = h("span", {}, "Start it with ", h("code", {}, "bridge serve --transport http"));
    fill(
      root,
      kind === "token" ? options.askToken(start) : notice(
        message,
        hint,
        button("Try again", start, { class: "primary" }),
        options.extra?.(),
      ),
    );
    focusFirst();
  }

  function render(): void {
    const rows = page.items.map((item) => itemView(item, query(), health.get(item.from)));
    if (page.cursor) rows.push([icon("more"), h("span", { class: "label" }, "Load more")]);
    fill(
      list,
      ...rows.map((children, i) =>
        h("li", {
          id: `item-${i}`,
          role: "option",
          onclick: () => click(i),
          ondblclick: () => queue.add(choose),
        }, ...children)
      ),
    );
    fill(remarks, ...listNotes(page, query(), trail.length === 1));
    select(selected);
  }

  function select(index: number): void {
    selected = Math.max(0, Math.min(index, list.children.length - 1));
    [...list.children].forEach((row, i) =>
      row.setAttribute("aria-selected", String(i === selected))
    );
    input.setAttribute("aria-activedescendant", list.children[selected]?.id ?? "");
    list.children[selected]?.scrollIntoView({ block: "nearest" });
    const item: Item | undefined = page.items[selected];
    preview.show(item, item && health.get(item.from));
    if (!loadingList) mark(item && selected ? keyOf(item, selected) : undefined);
  }

  function mark(item?: string): void {
    marked = item;
    options.moved?.({ trail, query: query(), item });
  }

  function load({ delay = 0, more = false, item = undefined as string | undefined } = {}): void {
    loadingList = true;
    mark(item);
    controller.abort();
    const { signal } = controller = new AbortController();
    const place = trail.at(-1)!;
    const label = place.from ? `Search in ${place.label}` : "Search all providers";
    input.placeholder = input.ariaLabel = label;
    fill(
      crumbs,
      ...trail.map(({ label }, i) =>
        button(label, () => back(i + 1), { "aria-current": i === trail.length - 1 && "page" })
      ),
    );
    const { items: kept, skipped, cursor }: ItemPage = more ? page : { items: [] };
    listed = (async () => {
      if (delay) await new Promise((resolve) => setTimeout(resolve, delay));
      if (signal.aborted) return;
      page = { items: kept };
      if (more) list.lastElementChild?.remove();
      else fill(list);
      fill(remarks, loading());
      preview.show();
      const next = await loadItems(verbCaller(transport, place, signal), place, query(), cursor);
      page = {
        ...next,
        items: [...kept, ...next.items],
        skipped: mergeSkipped(skipped, next.skipped),
      };
      selected = more ? kept.length : page.items.findIndex((one, i) => keyOf(one, i) === item);
      loadingList = false;
      render();
    })().catch((error) => signal.aborted || fill(remarks, failed(error, () => load())));
  }

  function open(place: Breadcrumb): void {
    trail.push(place);
    input.value = "";
    input.focus();
    load();
  }

  function back(depth: number): void {
    queue.drop();
    const [left] = trail.splice(Math.max(1, depth));
    input.value = "";
    input.focus();
    load({ item: left && keyOf(left) });
  }

  function click(index: number): void {
    queue.drop();
    if (index !== selected) select(index);
    input.focus();
    if (!page.items[index]) queue.add(choose);
  }

  /** Opens or picks the selected item. With `deeper`, opens its rows instead of picking it. */
  async function choose(dropped: AbortSignal, deeper = false): Promise<void> {
    const item = page.items[selected];
    if (!item) return page.cursor ? load({ more: true }) : undefined;
    if (item.place) return open(item.place);
    const { markdown, rows } = await preview.ready() ?? {};
    if (dropped.aborted) return;
    if (deeper) return rows && open(rows);
    if (markdown) {
      status.textContent = await options.pick(markdown).catch((error: Error) => error.message);
    }
  }

  function onKey(event: KeyboardEvent): void {
    const { key, target, isComposing } = event;
    if (isComposing || (target !== input && key !== "Escape")) return;
    const step = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10 }[key];
    if (step) queue.add(() => select(selected + step));
    else if (key === "Enter") queue.add(choose);
    else if (key === "ArrowRight" && input.selectionStart === input.value.length) {
      queue.add((dropped) => choose(dropped, true));
    } else if (
      (key === "ArrowLeft" || key === "Backspace") && !input.value && !event.repeat &&
      trail.length > 1
    ) back(trail.length - 1);
    else if (key === "Escape" && input.value) back(trail.length);
    else return;
    event.preventDefault();
  }

  // Listen on the document, so that Escape also closes the screens that replace the picker.
  document.addEventListener(
    "keydown",
    (event) => event.key === "Escape" && !event.defaultPrevented && options.close?.(),
  );
  // When a page focuses a frame, Chrome focuses no element inside it.
  addEventListener("focus", () => document.activeElement === document.body && focusFirst());
  addEventListener("resize", () => list.children[selected]?.scrollIntoView({ block: "nearest" }));
  start();
  return (to) => {
    queue.drop();
    trail.splice(0, Infinity, ...to.trail);
    input.value = to.query;
    load({ item: to.item });
  };
}
