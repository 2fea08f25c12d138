// Saves an item in the call's journal before it is changed.

import { chunksIn } from "../content/bytes.ts";
import { amendError } from "../contract/errors.ts";
import type { ChangeCall, ChangeStep, ItemState, StoredItem } from "../contract/journal.ts";
import { LIMITS, tooLarge } from "../contract/limits.ts";
import type { Call } from "../contract/provider.ts";

export interface Hasher {
  add(chunk: Uint8Array): void;
  /** Returns the state of the content so far. */
  state(): ItemState;
}

export async function createHasher(): Promise<Hasher> {
  // Imported here, since node:crypto is slow to load and only audited changes need it.
  const hash = (await import("node:crypto")).createHash("sha256");
  let size = 0;
  return {
    add(chunk): void {
      hash.update(chunk);
      size += chunk.length;
    },
    state: () => ({ sha256: hash.copy().digest("hex"), size }),
  };
}

/** Reads an item to compute its state, and passes each chunk to `onChunk`. */
export async function stateOf(
  { bytes, mode }: StoredItem,
  { signal }: Pick<Call, "signal">,
  onChunk?: (chunk: Uint8Array, offset: number) => Promise<void>,
): Promise<ItemState> {
  const hasher = await createHasher();
  let offset = 0;
  for await (const chunk of chunksIn(bytes)) {
    signal.throwIfAborted();
    hasher.add(chunk);
    await onChunk?.(chunk, offset);
    offset += chunk.length;
  }
  return { ...hasher.state(), mode };
}

/** Throws if the call is audited and the item is too large to save. */
export function checkSavable({ journal }: ChangeCall, path: string, size = 0): void {
  if (!journal || size <= LIMITS.savedBytes) return;
  throw amendError(tooLarge(`The current content of "${path}"`, LIMITS.savedBytes), {
    suggestion: "It cannot be saved for undo, so nothing was changed. Ask the owner to change it.",
  });
}

/** A step whose previous content has not been saved yet. */
export type PendingStep = Omit<ChangeStep, "before"> & { before: StoredItem | undefined };

/** Saves a step with its previous content, and returns that content's state. */
export async function saveStep(call: ChangeCall, step: PendingStep): Promise<ItemState | null> {
  const journal = call.journal!;
  const { before: item, path } = step;
  checkSavable(call, path, item?.bytes.size);
  const state = item ? await stateOf(item, call, journal.write) : null;
  const before = state && { ...state, version: item!.version, properties: item!.properties };
  await journal.commit({ ...step, before });
  call.signal.throwIfAborted();
  return state;
}
