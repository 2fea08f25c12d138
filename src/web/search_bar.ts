// The picker's search box, search mode and breadcrumbs.

import type { ProviderInfo } from "./api.ts";
import { button, type Child, h, icon, option, refill } from "./dom.ts";
import { type Breadcrumb, itemAt, type Position } from "./items.ts";

export interface SearchBarOptions {
  typed(query: string): void;
  change(changes: Partial<Position>): void;
  /** Goes back to the breadcrumb at this 1-based depth. */
  back(depth: number): void;
  refresh(): void;
  close?(): void;
}

export interface SearchBar {
  elements: Child[];
  input: HTMLInputElement;
  show(position: Position, providers: ProviderInfo[]): void;
}

function labelOf({ label, from, path }: Breadcrumb, providers: ProviderInfo[]): string {
  if (!from || !path) return from ?? "Providers";
  return label ?? itemAt(providers, from, path).title.split("/").findLast(Boolean) ?? path;
}

export function createSearchBar(options: SearchBarOptions): SearchBar {
  const { change, back, refresh, close } = options;
  const input: HTMLInputElement = h("input", {
    type: "text",
    role: "combobox",
    "aria-controls": "items",
    "aria-expanded": "true",
    "aria-autocomplete": "list",
    autocomplete: "off",
    spellcheck: "false",
    oninput: () => options.typed(input.value.trim()),
  });
  const mode: HTMLSelectElement = h(
    "select",
    {
      "aria-label": "Search mode",
      onchange: () => change({ mode: mode.value as Position["mode"] || undefined }),
    },
    option("", "Exact"),
    option("ranked", "Ranked"),
    option("regex", "Regex"),
  );
  const crumbs = h("nav", { "aria-label": "Breadcrumbs" });
  const switches = h("div");
  const quiet = { class: "quiet" };
  return {
    input,
    elements: [
      h(
        "div",
        { class: "search" },
        icon("search"),
        input,
        mode,
        close && button("Esc", close, { ...quiet, "aria-label": "Close" }),
      ),
      h("div", { class: "location" }, crumbs, switches, button("Refresh", refresh, quiet)),
    ],
    show(position, providers): void {
      const { trail, query, ignored } = position;
      const labels = trail.map((place) => labelOf(place, providers));
      if (input.value.trim() !== query) input.value = query;
      mode.value = position.mode ?? "";
      const scope = trail.length > 1 ? `in ${labels.at(-1)}` : "all providers";
      input.placeholder = input.ariaLabel = `Search ${scope}`;
      refill(
        crumbs,
        input,
        ...labels.map((label, i) =>
          button(label, () => back(i + 1), { "aria-current": i === trail.length - 1 && "page" })
        ),
      );
      const exclude = (): void => change({ ignored: false });
      refill(switches, input, ignored && button("Hide ignored files", exclude, quiet));
    },
  };
}
