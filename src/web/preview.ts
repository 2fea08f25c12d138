// The picker's preview of the selected item.

import { hiddenSummary, partialSummary } from "../contract/summaries.ts";
import type { JsonObject } from "../contract/values.ts";
import { type ProviderHealth, type Transport, type VerbCaller, verbCaller } from "./api.ts";
import {
  type Content,
  loadContent,
  loadMore,
  loadSorted,
  loadTotal,
  type Total,
} from "./content.ts";
import { contentView, schemaView } from "./content_views.ts";
import { button, type Child, fill, h, loading, notice } from "./dom.ts";
import type { Breadcrumb, Item } from "./items.ts";
import { asRows, estimateTokens, schemaMarkdown, toMarkdown } from "./markdown.ts";
import { providerView } from "./views.ts";

// Delays loading, so that holding down an arrow key does not read every item.
const DEBOUNCE_MS = 80;

export interface PreviewOptions {
  transport: Transport;
  open(place: Breadcrumb): void;
  /** Renders a failure. Returns nothing if the error screen replaced the whole picker. */
  failed(error: unknown, retry: () => void): Child;
  /** Receives a token estimate if the content can be picked, and otherwise an optional reason. */
  offered(tokens?: string, whyNot?: string): void;
}

export interface Preview {
  element: HTMLElement;
  show(item?: Item, health?: ProviderHealth): void;
  /** Resolves to the shown content once loaded, or to undefined if it failed or was replaced. */
  ready(): Promise<{ markdown?: string; rows?: Breadcrumb } | undefined>;
}

type Loader<T> = (call: VerbCaller, signal: AbortSignal) => Promise<T>;

function countText(shown: number, total?: Total): string {
  const [some, all] = [shown, total?.rows].map((count) => count?.toLocaleString("en"));
  if (all === undefined) return `First ${some} rows`;
  if (!total?.exact) return `${some} of about ${all} rows`;
  return some === all ? `${all} ${shown === 1 ? "row" : "rows"}` : `${some} of ${all} rows`;
}

function rowsPlace(
  { label, from, path }: Item,
  { data, metadata, sort }: Content,
): Breadcrumb | undefined {
  if (asRows(data.content)?.length) {
    return { label, from, path, rows: true, view: metadata.view, sort };
  }
}

export function createPreview({ transport, open, failed, offered }: PreviewOptions): Preview {
  const title = h("h2");
  const tools = h("div");
  const badge = h("span", { class: "badge", title: "Only part of it is loaded" }, "Partial");
  const header = h("header", {}, title, badge, tools);
  const bar = h("div", { class: "bar" });
  const body = h("div", {
    class: "content",
    tabindex: "0",
    role: "group",
    "aria-label": "Content",
  });
  let controller = new AbortController();
  let ready: ReturnType<Preview["ready"]> = Promise.resolve(undefined);

  // Aborts when another view of the same item is requested.
  let latest = new AbortController();
  // The item's row count, cached across sort orders.
  let total: Promise<Total> | undefined;

  /** Loads one view of the item and renders it, unless another was requested meanwhile. */
  function present<T>(
    item: Item,
    load: Loader<T>,
    draw: (loaded: T) => Awaited<typeof ready>,
  ): void {
    latest.abort();
    const { signal } = latest = new AbortController();
    body.ariaBusy = "true";
    const call = verbCaller(transport, item, signal);
    ready = load(call, signal).finally(() => signal.aborted || (body.ariaBusy = null)).then(
      (loaded) => signal.aborted ? undefined : draw(loaded),
      (error) => {
        if (signal.aborted) return undefined;
        offered();
        fill(body, failed(error, () => show(item)));
      },
    );
  }

  function presentContent(
    item: Item,
    load: Loader<Content>,
    scroll = 0,
  ): void {
    present(item, load, (content) => drawContent(item, content, scroll));
  }

  /** Replaces an element's children, and restores the focus to the button with the same label. */
  function refill(element: HTMLElement, ...children: Child[]): void {
    const focused = element.contains(document.activeElement) && document.activeElement?.textContent;
    fill(element, ...children);
    [...element.querySelectorAll("button")].find(({ textContent }) => textContent === focused)
      ?.focus({ preventScroll: true });
  }

  function countView(item: Item, { metadata }: Content, shown: number): HTMLElement {
    const element = h("span", { class: "count" }, countText(shown));
    const call = verbCaller(transport, item, controller.signal);
    const count = (force: boolean): void => {
      if (force) fill(element, "Counting…");
      if (force || !total) total = loadTotal(call, metadata, force);
      const offer = button("Count", () => count(true), { class: "quiet" });
      total.then(
        (known) => fill(element, countText(shown, known), !known.exact && offer),
        (error: Error) => fill(element, countText(shown), force && `. ${error.message}`, offer),
      );
    };
    if (metadata.truncated) count(false);
    else fill(element, countText(shown, { rows: shown, exact: true }));
    return element;
  }

  /** Renders the bar above rows: the Rows and Schema tabs, and the count. */
  function drawBar(item: Item, content: Content, isSchema: boolean): void {
    const rows = asRows(content.data.content);
    bar.hidden = !rows || !!item.line;
    if (!rows || bar.hidden) return;
    const showRows = (): void => presentContent(item, () => Promise.resolve(content));
    const showSchema = (): void =>
      present(item, (call) => call<JsonObject>("describe"), (schema) => {
        const markdown = schemaMarkdown(item.from, item.path, schema);
        drawBar(item, content, true);
        badge.hidden = true;
        fill(body, h("div", { class: "schema" }, ...schemaView(schema)));
        body.scrollTo(0, 0);
        offered(estimateTokens(markdown));
        return { markdown, rows: rowsPlace(item, content) };
      });
    refill(
      bar,
      button("Rows", showRows, { "aria-pressed": String(!isSchema) }),
      button("Schema", showSchema, { "aria-pressed": String(isSchema) }),
      countView(item, content, rows.length),
    );
  }

  function drawContent(item: Item, content: Content, scroll: number): Awaited<typeof ready> {
    const { data, metadata, firstLine } = content;
    const markdown = toMarkdown(item.from, content);
    const rows = rowsPlace(item, content);
    const more = button("Load more", () => {
      more.disabled = true;
      presentContent(item, (call) => loadMore(call, content), body.scrollTop);
    });
    const fromStart = (): void => presentContent(item, (call) => loadContent(call, item, true));
    const sorter = (sort?: string): void =>
      presentContent(item, (call) => loadSorted(call, content, sort));
    const remark = [partialSummary(metadata), hiddenSummary(metadata), metadata.notice].filter(
      Boolean,
    ).join(" ");
    // A view is marked `partial` even when it is fully loaded.
    badge.hidden = !markdown ||
      !(metadata.truncated || firstLine || metadata.partial && !metadata.view);
    fill(
      tools,
      rows && button("Pick a row →", () => open(rows)),
      !!firstLine && button("From the start", fromStart),
    );
    drawBar(item, content, false);
    refill(
      body,
      !!remark && h("p", { class: "hint" }, remark),
      contentView(content, item, bar.hidden ? undefined : sorter),
      !!metadata.next_cursor && data.type !== "binary" && h("div", { class: "more" }, more),
    );
    body.scrollTop = scroll || (body.querySelector("mark")?.offsetTop ?? 0) - body.clientHeight / 3;
    offered(markdown && estimateTokens(markdown), "Only text can be copied or inserted");
    return { markdown, rows };
  }

  function show(item?: Item, health?: ProviderHealth): void {
    controller.abort();
    latest.abort();
    controller = new AbortController();
    ready = Promise.resolve(undefined);
    total = undefined;
    body.ariaBusy = null;
    badge.hidden = bar.hidden = true;
    offered();
    header.hidden = !item;
    fill(
      title,
      item && h("span", {}, item.path || item.from),
      !!item?.path && h("small", {}, item.from),
    );
    fill(tools, item?.place && button("Open →", () => open(item.place!)));
    body.scrollTop = 0;
    if (!item) fill(body);
    else if (item.provider) fill(body, ...providerView(item.provider, health));
    else if (item.place) fill(body, notice("Folder", "Press Enter to open it."));
    else {
      fill(body, loading());
      presentContent(item, async (call, signal) => {
        if (!item.content) await new Promise((resolve) => setTimeout(resolve, DEBOUNCE_MS));
        signal.throwIfAborted();
        return await loadContent(call, item);
      });
    }
  }

  // Keep the focus in the search box when a button is clicked, so that the keys still work.
  const onmousedown = (event: Event): unknown =>
    event.target instanceof HTMLButtonElement && event.preventDefault();

  return {
    element: h(
      "section",
      { class: "preview", "aria-label": "Preview", onmousedown },
      header,
      bar,
      body,
    ),
    show,
    ready: () => ready,
  };
}
