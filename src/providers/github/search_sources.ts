// Gets hits from one of GitHub's indexes, or from one file.

import { scanFile } from "../../content/scan.ts";
import { type BridgeError, invalidValue } from "../../contract/errors.ts";
import { isTransient } from "../../contract/failure.ts";
import type { Call, Gap, SearchRequest } from "../../contract/provider.ts";
import type { Hit } from "../../contract/values.ts";
import type { FileTree } from "../../kit/files/tree.ts";
import { pacer } from "../../runtime/waiting.ts";
import type { GitNode } from "./code.ts";
import { githubFailure } from "./errors.ts";
import { nextPage, PAGE_SIZE } from "./pages.ts";
import type { Section } from "./paths.ts";
import type { Found, FoundFile, FoundIssue } from "./replies.ts";
import type { Repo } from "./repo.ts";

const MAX_RESULTS = 1000;
const MAX_TERMS_LENGTH = 200;

const INCOMPLETE = "GitHub returned incomplete search results.";
const CAPPED = "GitHub returns only the first 1,000 results.";

const ONLY_EXCERPTS: Gap = {
  reason: "unsupported",
  suggestion: "These threads contain the words, but the exact text is not in the comment " +
    "excerpts that GitHub returned. Read the threads to check.",
};

export type Match = Omit<Hit, "from">;

/** A result's rank, and the last line returned from it. */
export type HitPosition = [rank: number, line: number];

export type HitSource = AsyncGenerator<{ value?: Match; position: HitPosition }>;

export interface Search {
  repo: Repo;
  /** The repository's current name. GitHub's search does not recognise earlier names. */
  name: string;
  request: SearchRequest;
  call: Call;
  /** The query terms sent to GitHub. */
  terms: string;
  /** Reasons why matches may be missing. They are added to each hit. */
  notices: Set<string>;
}

/**
 * Builds the query terms, quoting each word so that none acts as a qualifier or operator. The terms
 * only find candidates; Bridge matches the exact text itself.
 */
export function searchTerms(text: string): string {
  let terms = "";
  const words = text.toLowerCase().match(/[\p{L}\p{N}_][\p{L}\p{M}\p{N}_-]*/gu);
  for (const word of new Set(words)) {
    if (terms.length + word.length <= MAX_TERMS_LENGTH) terms += ` "${word}"`;
  }
  if (terms) return terms.slice(1);
  throw invalidValue(`GitHub search requires a word of at most ${MAX_TERMS_LENGTH} characters`);
}

async function* candidates<Item>(
  { repo: { api }, name, terms, request, call, notices }: Search,
  path: string,
  qualifier: string,
  [start, line]: HitPosition,
): AsyncGenerator<[rank: number, item: Item]> {
  const index = path.startsWith("code") ? "code" : "issues";
  const q = `${terms} repo:${name} ${qualifier}`.trim();
  for (let page = Math.floor(start / PAGE_SIZE); page * PAGE_SIZE < MAX_RESULTS; page++) {
    const reply = await api.get({
      path: `/search/${index}`,
      what: `The search of ${index}`,
      query: { q, per_page: String(PAGE_SIZE), page: String(page + 1) },
      accept: index === "issues" ? "application/vnd.github.text-match+json" : undefined,
    }, call);
    const { items, total_count, incomplete_results } = api.json<Found<Item>>(reply);
    const report = (reason: Gap["reason"], suggestion: string): void => {
      // When resuming in the middle of a page, the gap has already been reported.
      if (page * PAGE_SIZE > start || (page * PAGE_SIZE === start && !line)) {
        request.skip?.({ reason, path, suggestion });
      }
    };
    if (incomplete_results) {
      notices.add(INCOMPLETE);
      report("not_indexed", `${INCOMPLETE} Search again, or use a narrower path.`);
    }
    if (total_count > MAX_RESULTS) {
      notices.add(CAPPED);
      if (!page) report("too_large", `${CAPPED} Add a word, or use a narrower path.`);
    }
    for (const [i, item] of items.entries()) {
      if (page * PAGE_SIZE + i >= start) yield [page * PAGE_SIZE + i, item];
    }
    if (!nextPage(reply.headers.get("link"))) return;
  }
}

/** Yields one hit per issue or pull request, from its title, body or a comment. */
export async function* threadHits(
  search: Search,
  section: Section,
  start: HitPosition,
): HitSource {
  const { name, request } = search;
  const qualifier = section === "issues" ? "is:issue" : "is:pr";
  for await (const [rank, found] of candidates<FoundIssue>(search, section, qualifier, start)) {
    const { number, title, body, text_matches = [], repository_url } = found;
    const path = `${section}/${number}`;
    const isOurs = repository_url.toLowerCase().endsWith(`/repos/${name.toLowerCase()}`);
    if (!isOurs || !!found.pull_request !== (section === "pulls")) continue;
    const texts = [title, body ?? "", ...text_matches.map(({ fragment }) => fragment ?? "")];
    const [first] = (await request.match(texts)).flat();
    if (!request.includes(path)) continue;
    if (first) yield { value: { path, snippet: first.snippet }, position: [rank + 1, 0] };
    // The comment count does not include a pull request's reviews.
    else if (found.comments || found.pull_request) request.skip?.({ ...ONLY_EXCERPTS, path });
  }
}

/** Yields a file's matching lines after the given position. */
export async function* fileHits(
  { repo, request, call }: Pick<Search, "repo" | "request" | "call">,
  tree: FileTree<GitNode>,
  file: GitNode,
  [rank, line]: HitPosition,
): HitSource {
  const { bytes } = await tree.open(file, call);
  const { path, real: version } = file;
  const scanned = { path, bytes, version, fallbackEncoding: repo.settings.encoding };
  for await (const matches of scanFile(scanned, request, call, pacer(call))) {
    for (const match of matches.filter((match) => match.line > line)) {
      yield { value: { path, ...match }, position: [rank, match.line] };
    }
  }
}

/** Yields code hits. The index returns files but not lines, so each file is read at `ref`. */
export async function* codeHits(
  search: Search,
  tree: FileTree<GitNode>,
  folder: string,
  [start, line]: HitPosition,
): HitSource {
  const { repo, name, request, call } = search;
  const plain = /^code\/([\w./-]+)$/.exec(folder)?.[1];
  const found = candidates<FoundFile>(search, folder, plain ? `path:${plain}` : "", [start, line]);
  for await (const [rank, item] of found) {
    const path = `code/${item.path}`;
    const isOurs = item.repository.full_name.toLowerCase() === name.toLowerCase();
    // Test for exclusion first, since the result says whether the glob matched anything.
    if (!isOurs || !path.startsWith(`${folder}/`) || repo.isExcluded(item.path, false)) continue;
    if (!request.includes(path)) continue;
    if (rank > start && request.shouldPause?.()) yield { position: [rank, 0] };
    let file: GitNode | undefined;
    try {
      file = await tree.find(path, call);
      if (!file.isFolder) yield* fileHits(search, tree, file, [rank, rank === start ? line : 0]);
    } catch (error) {
      // The index may return a file that is excluded or does not exist at `ref`.
      const { code, reason } = error as BridgeError;
      if (!file && (code === "path_excluded" || reason === "not_found")) continue;
      if (!file || isTransient(error)) throw error;
      const suggestion = `Could not fetch these: ${githubFailure(error, call).message}.`;
      request.skip?.({ reason: "unreadable", path, suggestion });
    }
  }
}
