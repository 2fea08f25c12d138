// Implements the github provider's verbs.

import { compareText } from "../../content/order.ts";
import type { BuiltInProvider } from "../../contract/built_in.ts";
import type { OpenContext } from "../../contract/definition.ts";
import { invalidCursor } from "../../contract/errors.ts";
import type { Call, ListRequest, Reading, ReadRequest, Stream } from "../../contract/provider.ts";
import type { Entry, JsonObject } from "../../contract/values.ts";
import { compileExcludes } from "../../kit/files/exclude.ts";
import { baseName, isADirectory } from "../../kit/files/paths.ts";
import { treeVerbs } from "../../kit/files/verbs.ts";
import { isUnencrypted } from "../../kit/http/url.ts";
import { createApi } from "./api.ts";
import { FILE_COLUMNS, readChangedFiles } from "./changed_files.ts";
import { codeTree } from "./code.ts";
import { COMMIT_COLUMNS, headCommit, readCommits } from "./commits.ts";
import { readDiff } from "./diff.ts";
import { parsePath } from "./paths.ts";
import { filesToRank } from "./rank.ts";
import type { PullDetails } from "./replies.ts";
import type { Repo } from "./repo.ts";
import { search } from "./search.ts";
import { NO_CODE_SEARCH, OTHER_BRANCH } from "./search_gaps.ts";
import { type GithubSettings, PATHS } from "./settings.ts";
import {
  COLUMNS,
  COMMENT_COLUMNS,
  fetchComments,
  fetchThread,
  listThreads,
  readThreads,
  summary,
  threadEntry,
  threadReading,
} from "./threads.ts";
import { ISSUE_KEYS, openIssue } from "./write.ts";

const CACHE_SECONDS = 60;

function files(repo: Repo, deep = false): ReturnType<typeof treeVerbs> {
  return treeVerbs(codeTree(repo, deep), { from: repo.from, encoding: repo.settings.encoding });
}

function entry(path: string, entry_type: string): Entry {
  return { name: baseName(path), path, entry_type };
}

/** Lists the root. Only `code` is a directory, so a recursive listing skips issues and pulls. */
async function* listRoot(repo: Repo, request: ListRequest, call: Call): Stream<Entry> {
  const { after = "", recursive } = request;
  if (typeof after !== "string") throw invalidCursor();
  if (!after) yield [{ value: entry("code", "directory"), position: "code" }];
  if (recursive && request.reaches?.("code") !== false && compareText(after, "commits") < 0) {
    const inside = {
      ...request,
      path: "code",
      after: after.startsWith("code/") ? after : undefined,
    };
    yield* await files(repo, true).ls(inside, call) as Stream<Entry>;
  }
  yield ["commits", "issues", "pulls"].filter((path) => compareText(path, after) > 0)
    .map((path) => ({ value: entry(path, "collection"), position: path }));
}

async function ls(repo: Repo, request: ListRequest, call: Call): Promise<Entry[] | Stream<Entry>> {
  const parsed = parsePath(request.path);
  const { kind, path } = parsed;
  if (kind === "root") return listRoot(repo, request, call);
  if (kind === "code") return await files(repo, request.recursive).ls({ ...request, path }, call);
  if (kind === "commits") return [entry(path, "collection")];
  const { section } = parsed;
  if (kind === "threads") {
    return listThreads(repo, section, (thread) => threadEntry(section, thread), request, call);
  }
  await fetchThread(repo, section, parsed.number, call);
  const thread = `${section}/${parsed.number}`;
  return (section === "pulls" ? ["comments", "diff", "files"] : ["comments"])
    .map((name) => entry(`${thread}/${name}`, name === "diff" ? "file" : "collection"))
    .filter((part) => kind === "thread" || part.path === path);
}

async function read(repo: Repo, request: ReadRequest, call: Call): Promise<Reading> {
  const parsed = parsePath(request.path);
  const { kind, path } = parsed;
  if (kind === "root") throw isADirectory(repo.from, "");
  if (kind === "code") return await files(repo).read({ ...request, path }, call);
  if (kind === "commits") return readCommits(repo, request.after, call);
  if (kind === "threads") return readThreads(repo, parsed.section, request, call);
  const { section, number } = parsed;
  if (kind === "diff") return await readDiff(repo, number, call);
  const thread = await fetchThread(repo, section, number, call);
  if (kind === "files") return readChangedFiles(repo, thread as PullDetails, request.after, call);
  const conversation = await fetchComments(repo, section, number, call);
  if (kind !== "comments") return threadReading(section, thread, conversation);
  const { comments: rows, ...metadata } = conversation;
  return { kind: "rows", rows, columns: COMMENT_COLUMNS[section], metadata };
}

async function describe(repo: Repo, given: string, call: Call): Promise<JsonObject> {
  const parsed = parsePath(given);
  const { kind, path } = parsed;
  if (kind === "code") return await files(repo).describe({ path }, call);
  if (kind === "commits") return { path, columns: COMMIT_COLUMNS };
  if (kind === "threads") {
    const writable = parsed.section === "issues" && { write: ISSUE_KEYS };
    return { path, columns: COLUMNS[parsed.section], ...writable };
  }
  if (kind !== "root") {
    const thread = await fetchThread(repo, parsed.section, parsed.number, call);
    if (kind === "comments") return { path, columns: COMMENT_COLUMNS[parsed.section] };
    if (kind === "files") return { path, columns: FILE_COLUMNS };
    return { path, ...summary(parsed.section, thread) };
  }
  const found = await repo.api.repository(call);
  const { description, archived, default_branch, language, topics = [], pushed_at } = found;
  return {
    repository: found.full_name,
    description,
    url: found.html_url,
    private: found.private,
    archived,
    default_branch,
    ref: repo.settings.ref ?? default_branch,
    language,
    topics,
    pushed_at,
    paths: PATHS,
  };
}

async function warnings(repo: Repo, call: Call): Promise<string[]> {
  const { repository, token, ref, apiUrl } = repo.settings;
  const { full_name, default_branch } = await repo.api.repository(call);
  // Throws if the ref does not exist.
  if (ref) await headCommit(repo, call);
  const inClear = isUnencrypted(apiUrl);
  return [
    full_name.toLowerCase() !== repository.toLowerCase() &&
    `The repository was renamed to ${full_name}. Update the URI: anyone can claim the old name.`,
    !token && `No token is set, so the rate limit is low. ${NO_CODE_SEARCH}`,
    token && inClear && "The token is sent unencrypted, because api_url uses http.",
    ref && ref !== default_branch && `GitHub does not index "${ref}" for search. ${OTHER_BRANCH}`,
  ].filter((warning): warning is string => !!warning);
}

export function openGithub(
  settings: GithubSettings,
  { name, source }: OpenContext,
): BuiltInProvider {
  const isExcluded = compileExcludes(settings.exclude);
  const repo: Repo = { from: name, api: createApi(settings), settings, isExcluded };
  return {
    ls: (request, call) => ls(repo, request, call),
    read: (request, call) => read(repo, request, call),
    search: (request, call) => search(repo, request, call),
    filesToRank: (request, call) => filesToRank(repo, request, call),
    describe: ({ path }, call) => describe(repo, path, call),
    write: (request, call) => openIssue(repo, request, call),
    status: async (call) => (
      { message: `Connected to ${source}`, warnings: await warnings(repo, call) }
    ),
    cacheTtl: () => CACHE_SECONDS,
  };
}
