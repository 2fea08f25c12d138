// Stores the picker's position in the explorer's URL, so that reload, Back and bookmarks work.

import type { View } from "../contract/values.ts";
import type { Breadcrumb, Position } from "./items.ts";

// Browsers throttle pages that change their URL more than about three times a second.
const DEBOUNCE_MS = 320;

/** Encodes a position as a URL fragment, which browsers never send to a server. */
function toFragment({ trail, query, item }: Position): string {
  const { from, path, rows, view, sort } = trail.at(-1)!;
  const pairs = [
    ["from", from],
    ...trail.filter((place) => !place.rows).map((place) => ["in", place.path]),
    ["rows", rows && path],
    ["view", view],
    ["sort", sort],
    ["q", query],
    ["item", item],
  ].filter(([, value]) => value) as string[][];
  return String(new URLSearchParams(pairs)).replaceAll("%2F", "/").replaceAll("%3A", ":");
}

export function positionFromUrl(): Position {
  const given = new URLSearchParams(location.hash.slice(1));
  const [from, rows, view, sort, query = "", item] = ["from", "rows", "view", "sort", "q", "item"]
    .map((key) => given.get(key) || undefined);
  const at = (path: string): Breadcrumb => ({
    label: path.split("/").findLast(Boolean) ?? path,
    from,
    path,
  });
  const trail: Breadcrumb[] = [{ label: "Providers" }];
  if (from) {
    trail.push({ label: from, from }, ...given.getAll("in").map(at));
    if (rows) trail.push({ ...at(rows), rows: true, view: view as View, sort });
  }
  return { trail, query, item };
}

/**
 * Returns a key that changes when a move needs a history entry: on navigating or toggling search.
 */
function historyKey({ trail, query }: Position): string {
  return toFragment({ trail, query: query && "any" });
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
