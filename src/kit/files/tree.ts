// What a provider of files supplies, local or remote, so that it can share the verbs.

import type { Needles } from "../../content/needles.ts";
import { BridgeError } from "../../contract/errors.ts";
import type { Awaitable, ByteSource, Call, Gap } from "../../contract/provider.ts";

/** A file or folder that has passed the tree's guards. */
export interface Node {
  /** From the root, as callers see it. */
  path: string;
  /** The tree's own address for it, with links resolved. */
  real: string;
  isFolder: boolean;
  /** A walk lists a linked folder but does not enter it, so it cannot go round in circles. */
  isLink?: boolean;
  /** Why it cannot be looked into. Such a node only stands for its name in `skipped`. */
  gap?: Gap;
}

export interface Details {
  size?: number;
  updated_at?: string;
}

export interface OpenFile {
  bytes: ByteSource;
  /** Whether files of this tree grow in place, as logs do. */
  appendable?: boolean;
  metadata?: Details & { created_at?: string; version?: string };
}

export interface PeekedFile extends ByteSource {
  /** As `open` would give it, if that takes no reading. */
  version?: string;
}

export interface Prefilter<N extends Node = Node> extends Disposable {
  /** Tells it of a list that `keep` is likely to get, so that it can work ahead. */
  announce(files: N[]): void;
  /** The files that may hold the needles, or may be no text, in their order. */
  keep(files: N[]): N[];
}

/** A tree of files, local or remote. Its methods guard; `treeVerbs` walks, searches and pages. */
export interface FileTree<N extends Node = Node> {
  /** Throws `path_traversal`, `path_excluded`, or `not_found`. */
  find(path: string, call: Call): Awaitable<N>;
  /** The children that are not excluded, in any order. Undefined if a walk may not read the folder. */
  list(folder: N, call: Call): Awaitable<N[] | undefined>;
  /** Undefined if it has vanished. */
  details(node: N, call: Call): Awaitable<Details | undefined>;
  open(file: N, call: Call): Awaitable<OpenFile>;
  /** Opens a file in passing, during a walk. Undefined if it has vanished. */
  peek(file: N, call: Call): Awaitable<PeekedFile | "unreadable" | undefined>;
  /** If the tree has a quicker way than `peek` to rule files out. */
  prefilter?(needles: Needles): Prefilter<N>;
}

export const UNREADABLE: Gap = {
  reason: "unreadable",
  suggestion: "Permission was denied, or the name is not valid UTF-8.",
};

export const BROKEN_LINK: Gap = {
  reason: "unreadable",
  suggestion: "Symbolic links that are broken or point outside the root are not followed.",
};

export const SPECIAL_FILE: Gap = {
  reason: "unsupported",
  suggestion: "Pipes, sockets and devices are never opened.",
};

export function changedWhileRead(): BridgeError {
  return new BridgeError("conflict", "The file changed while it was being read", {
    suggestion: "Read it again.",
  });
}
