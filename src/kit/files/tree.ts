// The interface that a local or remote file provider implements to get the shared verbs.

import type { Needles } from "../../content/needles.ts";
import { BridgeError } from "../../contract/errors.ts";
import type { Awaitable, ByteSource, Call, Gap } from "../../contract/provider.ts";

/** A file or folder that has passed the tree's guards. */
export interface Node {
  /** Relative to the root, as callers see it. */
  path: string;
  /** The back end's own path, with symbolic links resolved. */
  real: string;
  isFolder: boolean;
  /** A walk lists a linked folder but does not enter it, which prevents cycles. */
  isLink?: boolean;
  /** Why it cannot be read. Such a node is only reported in `skipped`. */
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
  /** The same version as from `open`, if it is known without reading the file. */
  version?: string;
}

export interface Prefilter<N extends Node = Node> extends Disposable {
  /** Announces a list that will probably be passed to `keep`, so that work can start early. */
  announce(files: N[]): void;
  /** Returns the files that may contain the needles or may not be plain text, in order. */
  keep(files: N[]): N[];
}

/** A local or remote file tree. It enforces the guards; `treeVerbs` walks, searches and pages. */
export interface FileTree<N extends Node = Node> {
  /** Resolves a caller's path. Throws `path_traversal`, `path_excluded` or `not_found`. */
  find(path: string, call: Call): Awaitable<N>;
  /** Lists non-excluded children in any order. Returns undefined if a walk cannot read them. */
  list(folder: N, call: Call): Awaitable<N[] | undefined>;
  /** Returns the size and modification time, or undefined if the node no longer exists. */
  details(node: N, call: Call): Awaitable<Details | undefined>;
  open(file: N, call: Call): Awaitable<OpenFile>;
  /** Opens a file found by a walk. Returns undefined if it no longer exists. */
  peek(file: N, call: Call): Awaitable<PeekedFile | "unreadable" | undefined>;
  /** Creates a filter that rules out files faster than `peek` can. */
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
