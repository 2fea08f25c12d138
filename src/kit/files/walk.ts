// Walks a tree in name order, honouring .gitignore files and marking everything it skips.

import { decodePieces, searchableFormat, withHead } from "../../content/decode.ts";
import { BINARY } from "../../content/encoding.ts";
import type { Call, Gap, ListRequest, WalkRequest } from "../../contract/provider.ts";
import { compilePatterns, type Patterns } from "./exclude.ts";
import { indexFrom, type ListFolder, sortedListings } from "./listings.ts";
import { childPath, parentPath } from "./paths.ts";
import { type FileTree, type Node, UNREADABLE } from "./tree.ts";

const BATCH_SIZE = 256;
const MAX_GITIGNORE_BYTES = 1024 * 1024;
// A name that only a match-all pattern matches.
const ANY_NAME = "\u0001";

const IGNORED: Gap = {
  reason: "ignored",
  suggestion: "These match a .gitignore. Pass ignored to include them, or pass one as path.",
};

const LINKED_FOLDER: Gap = {
  reason: "unsupported",
  suggestion: "Symbolic links to folders are not followed. Pass one as path to look inside.",
};

interface IgnoreFile {
  folder: string;
  patterns: Patterns;
}

export interface WalkOptions extends Pick<ListRequest, "recursive" | "ignored" | "reaches"> {
  /** The path to resume from. */
  resume?: string;
}

async function withGitignore<N extends Node>(
  tree: FileTree<N>,
  file: N | undefined,
  outer: IgnoreFile[],
  call: Call,
): Promise<IgnoreFile[]> {
  const source = file && await tree.peek(file, call);
  // Skipping an unreadable .gitignore is safe: the walk only returns more files.
  if (typeof source !== "object") return outer;
  try {
    const { head, bytes } = await withHead(source);
    const format = searchableFormat(head, head.length === bytes.size);
    if (format.encoding === BINARY || bytes.size > MAX_GITIGNORE_BYTES) return outer;
    const pieces = await Array.fromAsync(decodePieces(bytes, format, undefined, call));
    const lines = pieces.map(({ text }) => text).join("").split(/\r?\n/);
    return [{ folder: parentPath(file!.path), patterns: compilePatterns(lines, false) }, ...outer];
  } finally {
    await source.close?.();
  }
}

function isIgnored(files: IgnoreFile[], path: string, isFolder: boolean): boolean {
  for (const { folder, patterns } of files) {
    const verdict = patterns(folder ? path.slice(folder.length + 1) : path, isFolder);
    if (verdict !== undefined) return verdict;
  }
  return false;
}

async function gitignoresAbove<N extends Node>(
  tree: FileTree<N>,
  list: ListFolder<N>,
  start: N,
  call: Call,
): Promise<IgnoreFile[]> {
  let files: IgnoreFile[] = [];
  let path = "";
  for (const name of start.path ? start.path.split("/") : []) {
    const listing = await list(await tree.find(path, call), call);
    files = await withGitignore(tree, listing?.gitignore, files, call);
    path = childPath(path, name);
  }
  return files;
}

/** Drops .gitignore files that hide everything in a folder that the caller explicitly named. */
function forNamedFolder(files: IgnoreFile[], { path }: Node): IgnoreFile[] {
  if (!path) return files;
  return files.filter((file) => !isIgnored([file], childPath(path, ANY_NAME), false));
}

/**
 * Yields everything under `start`, in batches of siblings. Ignored nodes have a `gap`. A folder
 * that cannot be entered is yielded a second time, with a `gap`.
 */
export async function* walk<N extends Node>(
  tree: FileTree<N>,
  start: N,
  { recursive, resume, ignored, reaches = () => true }: WalkOptions,
  call: Call,
  list: ListFolder<N> = sortedListings(tree),
): AsyncGenerator<N[]> {
  const useGitignore = recursive && !ignored;
  async function* visit(folder: N, outer: IgnoreFile[], names: string[]): AsyncGenerator<N[]> {
    call.signal.throwIfAborted();
    const listing = await list(folder, call);
    if (!listing) return yield [{ ...folder, gap: UNREADABLE }];
    let ignores = useGitignore ? await withGitignore(tree, listing.gitignore, outer, call) : [];
    if (folder === start) ignores = forNamedFolder(ignores, start);
    const first = names.length ? childPath(folder.path, names[0]!) : undefined;
    let run: N[] = [];
    for (let i = first ? indexFrom(listing, first) : 0; i < listing.children.length; i++) {
      const child = listing.children[i]!;
      const isResumed = child.path === first;
      const isHidden = isIgnored(ignores, child.path, child.isFolder);
      if (isHidden) run.push({ ...child, gap: IGNORED });
      else if (!isResumed || names.length === 1) run.push(child);
      const wanted = !isHidden && recursive && child.isFolder && !child.gap && reaches(child.path);
      if (wanted && child.isLink) run.push({ ...child, gap: LINKED_FOLDER });
      const enter = wanted && !child.isLink;
      if (enter || run.length >= BATCH_SIZE) {
        yield run;
        run = [];
      }
      if (enter) yield* visit(child, ignores, isResumed ? names.slice(1) : []);
    }
    yield run;
  }
  if (!start.isFolder) return yield [start];
  const names = resume?.slice(start.path ? start.path.length + 1 : 0).split("/") ?? [];
  yield* visit(start, useGitignore ? await gitignoresAbove(tree, list, start, call) : [], names);
}

/** Reports a node's gap, unless the request's `glob` filters the node out anyway. */
export function reportGap(
  { path, isFolder, gap }: Node,
  { includes, reaches, skip }: Pick<WalkRequest, "includes" | "reaches" | "skip">,
): void {
  if (includes?.(path) === false && !(isFolder && reaches?.(path))) return;
  skip?.({ ...gap!, path });
}
