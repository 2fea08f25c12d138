// Shows one item's content or schema in the preview, and changes the view on request.

import { joinNotices } from "../contract/notices.ts";
import { partialSummary } from "../contract/summaries.ts";
import type { VerbCaller } from "./api.ts";
import { contentView, schemaView } from "./content_view.ts";
import { button, type Child, fill, h, hint, loading, refill } from "./dom.ts";
import { lineHitNotice } from "./hits.ts";
import { type Choice, createItemReader, type Formats } from "./item_reader.ts";
import { problemView } from "./item_views.ts";
import type { Breadcrumb, Item } from "./items.ts";
import { estimateTokens, remarksOn, schemaMarkdown, toMarkdown } from "./markdown.ts";
import { asRows, type Content, withNextPage } from "./pages.ts";
import { countView, readingsView } from "./table_facts.ts";
import { createViewControls } from "./view_controls.ts";

// Delays loading, so that holding down an arrow key does not read every item.
const DEBOUNCE_MS = 80;

/** What can be done with the content that is shown. */
export interface Offer {
  markdown?: string;
  /** The location that lists its rows. */
  rows?: Breadcrumb;
}

export interface ViewerOptions {
  /** The elements to fill: the end of the preview's heading, and its scrolling part. */
  tools: HTMLElement;
  body: HTMLElement;
  caller(signal: AbortSignal): VerbCaller;
  /** Aborts when another item is selected. */
  signal: AbortSignal;
  /** The view to start with, instead of the item's default. */
  choice?: Choice;
  open(place: Breadcrumb): void;
  /** Renders a failure. Returns nothing if the error screen replaced the whole picker. */
  failed(error: unknown, retry: () => void): Child;
  /** Receives a token estimate if the content can be picked, and otherwise an optional reason. */
  offered(tokens?: string, whyNot?: string): void;
}

export interface Viewer {
  /** The elements that go between the heading and the content. */
  controls: HTMLElement[];
  choice(): Choice | undefined;
  ready(): Promise<Offer | undefined>;
}

/** Loads a view, and returns a function that draws it. */
type Loader = (call: VerbCaller) => Promise<() => Offer>;

export function createViewer(item: Item, options: ViewerOptions): Viewer {
  const { tools, body, caller, open, failed, offered } = options;
  const reader = createItemReader(item, caller(options.signal));
  const controls = createViewControls(item, reader, body, choose);
  const problem = h("div", { role: "alert" });
  let formats: Formats = { views: [] };
  /** The most recent choice, which may still be loading. */
  let wanted = options.choice;
  let shown: { choice: Choice; content: Content; offer: Offer } | undefined;
  let latest = new AbortController();
  let ready: Promise<Offer | undefined>;

  /** Loads and draws a view, unless another is requested meanwhile. A failure keeps the old one. */
  function present(load: Loader): void {
    latest.abort();
    latest = new AbortController();
    const signal = AbortSignal.any([options.signal, latest.signal]);
    body.ariaBusy = "true";
    const finish = (draw: () => Offer | undefined): Offer | undefined => {
      if (signal.aborted) return undefined;
      body.ariaBusy = null;
      refill(problem, body);
      const offer = draw();
      if (wanted) controls.show(formats, wanted, shown?.content);
      return offer;
    };
    ready = load(caller(signal)).then(finish, (error) =>
      finish(() => {
        const retry = (): void => present(load);
        if (!shown) return void refill(body, body, failed(error, retry));
        wanted = shown.choice;
        fill(problem, problemView(error, retry));
        return shown.offer;
      }));
  }

  function loaderOf(choice: Choice): Loader {
    return async (call) => {
      wanted = choice;
      if (!choice.schema) {
        const content = await reader.content(call, choice);
        return () => drawContent(choice, content);
      }
      const [content, schema] = await Promise.all([
        shown?.content ?? reader.content(call, choice),
        reader.schema(),
      ]);
      return () => {
        refill(tools, body);
        refill(body, body, h("div", { class: "schema" }, ...schemaView(schema)));
        body.scrollTo(0, 0);
        return offer(choice, content, schemaMarkdown(item, schema));
      };
    };
  }

  function choose(changes: Choice): void {
    present(loaderOf({ ...wanted, schema: false, ...changes }));
  }

  function rowsPlace({ data, options: rows }: Content): Breadcrumb | undefined {
    const { label, from, path } = item;
    return asRows(data.content)?.length ? { label, from, path, rows } : undefined;
  }

  function offer(choice: Choice, content: Content, markdown?: string): Offer {
    shown = { choice, content, offer: { markdown, rows: rowsPlace(content) } };
    offered(markdown && estimateTokens(markdown), "Only text can be copied or inserted");
    return shown.offer;
  }

  function drawContent(choice: Choice, content: Content, scroll?: number): Offer {
    const { data, metadata, firstLine } = content;
    const markdown = toMarkdown(item, content);
    const rows = rowsPlace(content);
    // A view is marked `partial` even when it is fully loaded.
    const isPartial = !!(metadata.truncated || firstLine || metadata.partial && !metadata.view);
    refill(
      tools,
      body,
      !!markdown && isPartial &&
        h("span", { class: "badge", title: "Only part of it is loaded" }, "Partial"),
      rows && button("Pick a row →", () => open(rows)),
      !!firstLine && button("From the start", () => choose({ fromStart: true })),
    );
    const more = (): void =>
      present(async (call) => {
        wanted = choice;
        const longer = await withNextPage(call, content);
        return () => drawContent(choice, longer, body.scrollTop);
      });
    const remark = joinNotices(
      isPartial || metadata.view === "text" ? partialSummary(metadata) : "",
      ...remarksOn(content),
      item.hit?.line ? lineHitNotice(item.hit, content) : "",
    );
    const view = contentView(content, item, (sort) => choose({ sort }));
    refill(
      body,
      body,
      !!remark && hint("note", remark),
      !!rows && !!metadata.view && readingsView(reader, content, view, body),
      ...(metadata.titles ?? []).map((title) => h("p", { class: "title" }, title)),
      view,
      !!metadata.next_cursor && data.type !== "binary" &&
        h("div", { class: "more" }, button("Load more", more)),
    );
    controls.showCount(asRows(data.content) && countView(reader, content, body));
    const match = body.querySelector("mark");
    const above = match ? match.getBoundingClientRect().top - body.getBoundingClientRect().top : 0;
    body.scrollTop = scroll ?? (match ? body.scrollTop + above - body.clientHeight / 3 : 0);
    return offer(choice, content, markdown);
  }

  fill(body, loading());
  present(async (call) => {
    if (!item.content) await new Promise((resolve) => setTimeout(resolve, DEBOUNCE_MS));
    formats = await reader.formats();
    const { hit } = item;
    // A hit's line may refer to the file as stored, so it does not get the default view.
    const view = hit?.line ? hit.view : formats.views[0];
    return await loaderOf(wanted ?? { view, part: hit?.sheet })(call);
  });
  return { controls: [...controls.elements, problem], choice: () => wanted, ready: () => ready };
}
