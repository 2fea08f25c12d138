// Lists folders in name order, and caches large listings for later pages.

import { compareText } from "../../content/order.ts";
import type { Call } from "../../contract/provider.ts";
import { baseName } from "./paths.ts";
import type { FileTree, Node } from "./tree.ts";

const MIN_CACHED_CHILDREN = 1000;
const MAX_CACHED_FOLDERS = 4;
const MAX_AGE_MS = 60_000;

export interface Listing<N extends Node> {
  /** Sorted by path. */
  children: N[];
  gitignore?: N;
}

/** Lists a folder. Resolves to undefined if it is not readable. */
export type ListFolder<N extends Node> = (folder: N, call: Call) => Promise<Listing<N> | undefined>;

export function sortedListings<N extends Node>(tree: FileTree<N>): ListFolder<N> {
  return async (folder, call) => {
    const children = await tree.list(folder, call);
    return children && {
      children: children.sort((a, b) => compareText(a.path, b.path)),
      gitignore: children.find(({ path, isFolder, gap }) =>
        !isFolder && !gap && baseName(path) === ".gitignore"
      ),
    };
  };
}

/**
 * Returns a factory for each page's `ListFolder`. The first page always reads the folder. Later
 * pages reuse that listing for up to a minute, unless the folder's modification time changes.
 */
export function pagedListings<N extends Node>(
  tree: FileTree<N>,
): (isFirstPage: boolean) => ListFolder<N> {
  const list = sortedListings(tree);
  const cache = new Map<string, { listing: Listing<N>; stamp: string; expires: number }>();
  return (isFirstPage) => async (folder, call) => {
    const modified = (await tree.details(folder, call))?.updated_at;
    const stamp = `${modified} ${folder.real}`;
    const cached = cache.get(folder.path);
    if (!isFirstPage && cached?.stamp === stamp && cached.expires > Date.now()) {
      return cached.listing;
    }
    const listing = await list(folder, call);
    cache.delete(folder.path);
    if (modified && listing && listing.children.length >= MIN_CACHED_CHILDREN) {
      cache.set(folder.path, { listing, stamp, expires: Date.now() + MAX_AGE_MS });
      if (cache.size > MAX_CACHED_FOLDERS) cache.delete(cache.keys().next().value!);
    }
    return listing;
  };
}

/** Returns the index of the first child whose path sorts at or after `path`. */
export function indexFrom({ children }: Listing<Node>, path: string): number {
  let [low, high] = [0, children.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (compareText(children[middle]!.path, path) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}
