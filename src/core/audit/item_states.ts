// Identifies items, and compares their states, for `undo`.

import { resolve } from "node:path";
import type { InspectedItem, ItemState } from "../../contract/journal.ts";
import type { SavedStep } from "./steps.ts";

/** Returns a key that is the same for one item, whichever provider it was changed through. */
function itemKey({ target, path }: SavedStep, folder: string): string {
  if (!target.includes("://")) return resolve(folder, target, path);
  const [uri = "", address] = target.split(" at ");
  return `${address} ${uri.replace(/^.*?:\/\/([^/]*@)?|\/?(\?.*)?$/g, "")}/${path}`;
}

/** The items of one undo. Several paths can lead to one item, and they then share its key. */
export interface ItemIndex {
  /** Returns the key of a step's item, inspecting the item if its path is new. */
  find(step: SavedStep): Promise<string>;
  /** Returns the key without inspecting. Only paths that `find` has seen can share one. */
  keyOf(step: SavedStep): string;
  /** Returns the state in which `find` first saw the item. */
  initialState(key: string): ItemState | null;
}

export function createItemIndex(
  folder: string,
  inspect: (step: SavedStep) => Promise<InspectedItem | null>,
): ItemIndex {
  const initial = new Map<string, ItemState | null>();
  const keysByPath = new Map<string, string>();
  const keysByIdentity = new Map<string, string>();

  return {
    async find(step): Promise<string> {
      const pathKey = itemKey(step, folder);
      if (!keysByPath.has(pathKey)) {
        const item = await inspect(step);
        const identity = item?.identity ? `${step.target} ${item.identity}` : pathKey;
        if (!keysByIdentity.has(identity)) {
          keysByIdentity.set(identity, pathKey);
          initial.set(pathKey, item);
        }
        keysByPath.set(pathKey, keysByIdentity.get(identity)!);
      }
      return keysByPath.get(pathKey)!;
    },
    keyOf(step): string {
      const pathKey = itemKey(step, folder);
      return keysByPath.get(pathKey) ?? pathKey;
    },
    initialState: (key) => initial.get(key)!,
  };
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
