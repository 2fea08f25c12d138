// Reports what GitHub's search index does not cover, and supplies file names for matching.

import type { Gap } from "../../contract/provider.ts";
import type { FileTree } from "../../kit/files/tree.ts";
import { reportGap, walk } from "../../kit/files/walk.ts";
import type { GitNode } from "./code.ts";
import { githubFailure, SET_TOKEN } from "./errors.ts";
import type { Repository } from "./replies.ts";
import type { Search } from "./search_sources.ts";

export const NO_CODE_SEARCH = "Code is not searched, because GitHub requires a token for it.";
export const OTHER_BRANCH = "Only files that also match on the default branch are found.";

const BY_PATH = "Set path to a file to search it without the index.";
const MAX_INDEXED_BYTES = 384 * 1000;
const MAX_SURVEY_MS = 6000;

const LARGE_FILE: Gap = {
  reason: "not_indexed",
  suggestion: "GitHub does not index files of 384 KB or more. Set path to one to search it.",
};

/** Returns the limitation that applies to every index search under a path. */
export function indexGap(path: string): Gap {
  const words = "GitHub's index matches only whole words";
  if (path === "issues" || path === "pulls") {
    const diffs = path === "pulls" ? ", and does not include diffs" : "";
    return { reason: "unsupported", path, suggestion: `${words}${diffs}.` };
  }
  const rest = path ? "" : " Commits and diffs are not searched; use read instead.";
  const suggestion = `${words}, and only text files on the default branch.${rest}`;
  return { reason: "unsupported", path: path || "commits", suggestion };
}

/** Returns why all code may be missing from the index, if it may. `notice` is added to hits. */
export function codeGap(
  { repo: { settings: { token, ref } } }: Search,
  { fork, archived, default_branch }: Repository,
): { gap: Gap; notice?: string } | undefined {
  if (!token) {
    const suggestion = `${NO_CODE_SEARCH} ${SET_TOKEN}`;
    return { gap: { reason: "unreadable", suggestion }, notice: NO_CODE_SEARCH };
  }
  const kind = archived ? "an archived repository" : fork && "a fork";
  const notice = ref && ref !== default_branch ? OTHER_BRANCH : undefined;
  const why = [kind && `GitHub may not index the code of ${kind}.`, notice].filter(Boolean);
  if (!why.length) return undefined;
  return { gap: { reason: "not_indexed", suggestion: [...why, BY_PATH].join(" ") }, notice };
}

/** Walks a folder to match file names and to report large files and submodules. */
export async function surveyCode(
  { request, call }: Search,
  tree: FileTree<GitNode>,
  path: string,
): Promise<void> {
  // Limit the time: a tree too large for one response costs one request per folder.
  const due = AbortSignal.timeout(
    Math.max(0, Math.floor(Math.min(MAX_SURVEY_MS, (call.deadline - Date.now()) / 3))),
  );
  const limited = { ...call, signal: AbortSignal.any([call.signal, due]) };
  const options = { recursive: true, ignored: true, reaches: request.reaches };
  const unknown = "The check of file names, large files and submodules is incomplete";
  const files: string[] = [];
  try {
    for await (const nodes of walk(tree, await tree.find(path, limited), options, limited)) {
      for (const node of nodes) {
        const gap = node.gap ?? ((node.size ?? 0) >= MAX_INDEXED_BYTES ? LARGE_FILE : undefined);
        if (gap) reportGap({ ...node, gap }, request);
        if (!node.isFolder) files.push(node.path);
      }
    }
  } catch (error) {
    const late = due.aborted && !call.signal.aborted;
    const why = late ? "timed out. Use a narrower path" : githubFailure(error, call).message;
    const reason = late ? "too_large" : "unreadable";
    request.skip?.({ reason, path, suggestion: `${unknown}: ${why}.` });
  }
  await request.offerNames?.(files);
}
