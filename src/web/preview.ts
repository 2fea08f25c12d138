// The picker's preview of the selected item.

import { type ProviderHealth, type Transport, verbCaller } from "./api.ts";
import { button, fill, h, notice } from "./dom.ts";
import { providerView } from "./item_views.ts";
import type { Item } from "./items.ts";
import { createViewer, type Offer, type Viewer, type ViewerOptions } from "./viewer.ts";

export interface PreviewOptions extends Pick<ViewerOptions, "open" | "failed" | "offered"> {
  transport: Transport;
  healthOf(name: string): ProviderHealth | undefined;
}

export interface Preview {
  element: HTMLElement;
  /** Shows an item. With `fresh`, bypasses the cache and keeps the view if it is the same item. */
  show(item?: Item, fresh?: boolean): void;
  /** Updates the health of the provider that is shown, if one is. */
  showHealth(): void;
  /** Resolves to the shown content once loaded, or to undefined if it failed or was replaced. */
  ready(): Promise<Offer | undefined>;
}

export function createPreview(options: PreviewOptions): Preview {
  // Keep the focus in the search box when a button is clicked, so that the keys still work.
  const onmousedown = (event: Event): unknown =>
    event.target instanceof HTMLButtonElement && event.preventDefault();
  const element = h("section", { class: "preview", "aria-label": "Preview", onmousedown });
  let controller = new AbortController();
  let shown: { item: Item; body: HTMLElement; viewer?: Viewer } | undefined;

  function showHealth(): void {
    const { provider } = shown?.item ?? {};
    if (provider) fill(shown!.body, ...providerView(provider, options.healthOf(provider.name)));
  }

  function show(item?: Item, fresh = false): void {
    const choice = fresh && shown?.item.key === item?.key ? shown?.viewer?.choice() : undefined;
    controller.abort();
    const { signal } = controller = new AbortController();
    options.offered();
    shown = undefined;
    if (!item) return fill(element);
    const { title, from, place } = item;
    const tools = h(
      "div",
      { class: "tools" },
      place && button("Open →", () => options.open(place)),
    );
    const body = h(
      "div",
      { class: "content", tabindex: "0", role: "group", "aria-label": "Content" },
      place && notice("Folder", "Press Enter to open it."),
    );
    const caller = (until: AbortSignal): ReturnType<typeof verbCaller> =>
      verbCaller(options.transport, item, until, { fresh });
    const viewer = place
      ? undefined
      : createViewer(item, { ...options, tools, body, caller, signal, choice });
    const heading = h("h2", {}, h("span", {}, title || from), !!title && h("small", {}, from));
    fill(element, h("header", {}, heading, tools), ...viewer?.controls ?? [], body);
    shown = { item, body, viewer };
    showHealth();
  }

  return { element, show, showHealth, ready: async () => await shown?.viewer?.ready() };
}
