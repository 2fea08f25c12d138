// The interface between a built-in provider and the audit folder: saving an item before it changes,
// and restoring it. docs/audit-format.md describes how these types are stored.

import type { ByteSource, Call } from "./provider.ts";
import type { JsonObject } from "./values.ts";

/** Identifies the content of a file, an object or a row. */
export interface ItemState {
  sha256: string;
  size: number;
  /** A file's permission bits. */
  mode?: number;
}

/** What an item has besides its content. */
export interface ItemDetails {
  mode?: number;
  version?: string;
  /** What else the provider needs to restore it, such as a file's owner or an object's headers. */
  properties?: JsonObject;
}

export interface StoredItem extends ItemDetails {
  bytes: ByteSource;
}

/** The change of one item. A state of null means that the item does not exist. */
export interface ChangeStep {
  /** The order within its call, 0 by default. A later step with the same index replaces it. */
  index?: number;
  path: string;
  before: (ItemState & ItemDetails) | null;
  /** Omitted if it is not known yet. */
  after?: ItemState | null;
  /** How many of the path's parent folders the change creates. */
  new_folders?: number;
  /** What an undo of this step leaves out, as noun phrases. */
  not_restored?: string[];
  /** Why the step cannot be undone at all. */
  irreversible?: string;
}

/** Stores steps durably. A provider must not make a change until `commit` has resolved. */
export interface Journal {
  /** Stores part of the next step's previous content. An offset of 0 starts it again. */
  write(bytes: Uint8Array, offset: number): Promise<void>;
  commit(step: ChangeStep): Promise<void>;
}

/** A call that may change data. It has a journal if the config has `audit`. */
export interface ChangeCall extends Call {
  journal?: Journal;
}

export interface RestoreRequest {
  path: string;
  /** The item to store, or null to remove the current one. */
  item: StoredItem | null;
  /** How many parent folders to remove with the item, if they are empty. */
  folders?: number;
}

export interface InspectedItem extends ItemState {
  /** Equal for all paths that lead to this item, such as two spellings of a name or a key. */
  identity?: string;
}

/** The methods of a provider whose type is `undoable`. */
export interface Restorer {
  /** Returns the item's current state. */
  inspect(path: string, call: Call): Promise<InspectedItem | null>;
  /**
   * Replaces or removes the item. The call's journal rejects the step if the item is not in the
   * expected state.
   */
  restore(request: RestoreRequest, call: ChangeCall): Promise<{ warning?: string }>;
}
