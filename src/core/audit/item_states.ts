// Identifies items, and compares their states, for `undo`.

import { resolve } from "node:path";
import type { ItemState } from "../../contract/journal.ts";
import type { SavedStep } from "./steps.ts";

/** Returns a key that is the same for one item, whichever provider it was changed through. */
export function itemKey({ target, path }: SavedStep, folder: string): string {
  if (!target.includes("://")) return resolve(folder, target, path);
  const [uri = "", address] = target.split(" at ");
  return `${address} ${uri.replace(/^.*?:\/\/([^/]*@)?|\/?(\?.*)?$/g, "")}/${path}`;
}

function stateKey(state: ItemState | null): string {
  return state ? `${state.sha256} ${state.mode}` : "";
}

export function isSameState(a: ItemState | null, b: ItemState | null): boolean {
  return stateKey(a) === stateKey(b);
}

/**
 * Compares states, taking earlier undos into account. A trigger may stamp a row as it is restored.
 * That row still counts as the state that was restored, so older changes can be undone too.
 */
export interface StateMatcher {
  addRestored(item: string, actual: ItemState | null, intended: ItemState | null): void;
  matches(item: string, a: ItemState | null, b: ItemState | null): boolean;
}

export function createStateMatcher(): StateMatcher {
  const standsFor = new Map<string, string>();

  function original(item: string, state: ItemState | null): string {
    let key = `${stateKey(state)} ${item}`;
    while (standsFor.has(key)) key = standsFor.get(key)!;
    return key;
  }

  return {
    addRestored(item, actual, intended): void {
      const [from, to] = [original(item, actual), original(item, intended)];
      if (actual && intended && from !== to) standsFor.set(from, to);
    },
    matches: (item, a, b) => original(item, a) === original(item, b),
  };
}
