// Keeps the picker's position in the explorer page's address, for reload, Back and bookmarks.

import type { View } from "../contract/values.ts";
import type { Breadcrumb, Position } from "./items.ts";

// Browsers refuse a page that changes its address more than about three times a second.
const SETTLE_MS = 320;

/** In the fragment, which a browser sends to no server. */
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

export function addressedPosition(): Position {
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

/** What Back steps between: places, and searching or not. */
function stepOf({ trail, query }: Position): string {
  return toFragment({ trail, query: query && "any" });
}

/** Gives the function that records a position. `go` is called when the person changes the address. */
export function followAddress(go: (position: Position) => void): (position: Position) => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let waiting: string | undefined;
  const settle = (): void => {
    if (waiting) history.replaceState(null, "", waiting);
    waiting = undefined;
  };
  addEventListener("popstate", () => {
    waiting = undefined;
    go(addressedPosition());
  });
  return (position) => {
    const fragment = toFragment(position);
    const address = location.pathname + (fragment && `#${fragment}`);
    clearTimeout(timer);
    if (stepOf(position) === stepOf(addressedPosition())) {
      waiting = address;
      timer = setTimeout(settle, SETTLE_MS);
    } else {
      settle();
      history.pushState(null, "", address);
    }
  };
}
