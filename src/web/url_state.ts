// Stores the picker's position in the explorer's URL, so that reload, Back and bookmarks work.

import type { Breadcrumb, Position } from "./items.ts";
import type { ReadOptions } from "./pages.ts";

const READ_OPTIONS: (keyof ReadOptions)[] = [
  "view",
  "part",
  "header",
  "locale",
  "encoding",
  "sort",
];

// Browsers throttle pages that change their URL more than about three times a second.
const DEBOUNCE_MS = 320;

/** Encodes a position as a URL fragment, which browsers never send to a server. */
function toFragment({ trail, query, mode, ignored, item }: Position): string {
  const { from, path, rows } = trail.at(-1)!;
  const pairs = [
    ["from", from],
    ...trail.filter((place) => !place.rows).map((place) => ["in", place.path]),
    ["rows", rows && path],
    ...READ_OPTIONS.map((name) => [name, rows?.[name]]),
    ["q", query],
    ["mode", mode],
    ["ignored", ignored && "1"],
    ["item", item],
  ].filter(([, value]) => value) as string[][];
  return String(new URLSearchParams(pairs)).replaceAll("%2F", "/").replaceAll("%3A", ":");
}

export function positionFromUrl(): Position {
  const given = new URLSearchParams(location.hash.slice(1));
  const get = (name: string): string | undefined => given.get(name) || undefined;
  const [from, table] = [get("from"), get("rows")];
  const trail: Breadcrumb[] = [{}];
  if (from) {
    trail.push({ from }, ...given.getAll("in").map((path) => ({ from, path })));
    const rows = Object.fromEntries(READ_OPTIONS.map((name) => [name, get(name)]));
    if (table) trail.push({ from, path: table, rows });
  }
  return {
    trail,
    query: get("q") ?? "",
    mode: (["ranked", "regex"] as const).find((mode) => mode === get("mode")),
    ignored: !!get("ignored"),
    item: get("item"),
  };
}

/** Returns a key that changes when a move needs a history entry. Typing and selecting do not. */
function historyKey({ query, item: _, ...rest }: Position): string {
  return toFragment({ ...rest, query: query && "any" });
}

/**
 * Calls `go` when the user changes the URL. Returns a function that writes a position to the URL.
 */
export function syncWithUrl(go: (position: Position) => void): (position: Position) => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let waiting: string | undefined;
  const settle = (): void => {
    if (waiting) history.replaceState(null, "", waiting);
    waiting = undefined;
  };
  addEventListener("popstate", () => {
    waiting = undefined;
    go(positionFromUrl());
  });
  return (position) => {
    const fragment = toFragment(position);
    const address = location.pathname + (fragment && `#${fragment}`);
    clearTimeout(timer);
    if (historyKey(position) === historyKey(positionFromUrl())) {
      waiting = address;
      timer = setTimeout(settle, DEBOUNCE_MS);
    } else {
      settle();
      history.pushState(null, "", address);
    }
  };
}
