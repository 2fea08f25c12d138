// The picker: connects the search bar, the list and the preview, and handles the keys.

import type { ApiError, Transport } from "./api.ts";
import { button, type Child, fill, h, notice } from "./dom.ts";
import { type Breadcrumb, keyOf, type Position } from "./items.ts";
import { createKeyQueue } from "./key_queue.ts";
import { createList, type LoadOptions } from "./list.ts";
import { createPreview } from "./preview.ts";
import { createSearchBar } from "./search_bar.ts";

const DEBOUNCE_MS = 150;
const KEYS = [["↑↓", "move"], ["↵", "choose"], ["→", "open"], ["←", "back"]];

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
  let position: Position = options.start ?? { trail: [{}], query: "" };

  const bar = createSearchBar({
    typed: (query) => change({ query }, { delay: DEBOUNCE_MS }),
    change,
    back,
    refresh: () => change({ item: position.item }, { fresh: true }),
    close: options.close,
  });
  const { input } = bar;
  const list = createList({
    transport,
    input,
    change,
    failed(error, retry): Child {
      preview.show();
      return failed(error, retry);
    },
    selected(item, fresh): void {
      preview.show(item, fresh);
      moveTo({ ...position, item: item?.key });
    },
    clicked(index, isDouble): void {
      if (isDouble) return queue.add(choose);
      queue.drop();
      if (index !== list.index()) list.select(index);
      input.focus();
      if (!list.item()) queue.add(choose);
    },
    healthChanged: () => preview.showHealth(),
  });
  const queue = createKeyQueue(list.settled);
  const status = h("span", { class: "status", role: "status" });
  const action = button(options.action, () => queue.add(choose), { class: "primary" });
  const preview = createPreview({
    transport,
    healthOf: list.health.of,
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
  const keys = KEYS.map(([key, does]) => h("span", {}, h("kbd", {}, key), ` ${does}`));
  const picker = h(
    "div",
    { class: "picker", onkeydown: (event) => onKey(event as KeyboardEvent) },
    ...bar.elements,
    h("main", {}, list.element, preview.element),
    h("footer", {}, options.extra?.(), h("span", { class: "keys" }, ...keys), status, action),
  );

  const focusFirst = (): void => root.querySelector<HTMLElement>("input, button")?.focus();

  function start(): void {
    fill(root, picker);
    input.focus();
    go(position);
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
    list.health.watch([]);
    focusFirst();
  }

  function moveTo(to: Position): void {
    position = to;
    bar.show(position, list.providers());
    options.moved?.(position);
  }

  function go(to: Position, how: LoadOptions = {}): void {
    moveTo(to);
    if (!how.fresh) preview.show();
    list.load(position, how);
  }

  /** Changes the position at once, and drops the keys that were meant for the old list. */
  function change(changes: Partial<Position>, how?: LoadOptions): void {
    queue.drop();
    go({ ...position, item: undefined, ...changes }, how);
  }

  function open(place: Breadcrumb): void {
    input.focus();
    go({ ...position, trail: [...position.trail, place], query: "", item: undefined });
  }

  function back(depth: number): void {
    const left = position.trail[depth];
    input.value = "";
    input.focus();
    const trail = position.trail.slice(0, depth);
    change({ trail, query: "", item: left && keyOf(left) }, { isHint: true });
  }

  /** Opens or picks the selected item. With `deeper`, opens its rows instead of picking it. */
  async function choose(dropped: AbortSignal, deeper = false): Promise<void> {
    const item = list.item();
    if (!item) return list.loadMore();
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
    const depth = position.trail.length;
    const step = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10 }[key];
    if (target !== input) input.focus();
    else if (step) queue.add(() => list.select(list.index() + step));
    else if (key === "Enter") queue.add(choose);
    else if (key === "ArrowRight" && input.selectionStart === input.value.length) {
      queue.add((dropped) => choose(dropped, true));
    } else if (
      (key === "ArrowLeft" || key === "Backspace") && !input.value && !event.repeat && depth > 1
    ) back(depth - 1);
    else if (key === "Escape" && input.value) back(depth);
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
  start();
  return (to) => {
    queue.drop();
    go(to);
  };
}
