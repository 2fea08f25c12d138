// Reads a repository's commits.

import type { Call, RowsReading } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import type { GetRequest } from "./api.ts";
import { newestFirst } from "./pages.ts";
import type { Commit } from "./replies.ts";
import type { Repo } from "./repo.ts";

export const COMMIT_COLUMNS = ["sha", "message", "author", "date", "url"];

const EMPTY_REPOSITORY = 409;

function history({ settings: { repository, ref } }: Repo): GetRequest {
  const what = ref ? `The ref "${ref}" of ${repository}` : `The repository ${repository}`;
  return { path: "commits", what, query: { sha: ref }, tolerate: EMPTY_REPOSITORY };
}

/** Returns the commit that `ref` points to, or undefined for an empty repository. */
export async function headCommit(repo: Repo, call: Call): Promise<Commit | undefined> {
  const request = history(repo);
  const query = { ...request.query, per_page: "1" };
  const reply = await repo.api.get({ ...request, query }, call);
  return reply.ok ? repo.api.json<Commit[]>(reply)[0] : undefined;
}

export function readCommits(repo: Repo, after: Json | undefined, call: Call): RowsReading {
  const rows = newestFirst<Commit, JsonObject>(repo.api, after, call, {
    request: history(repo),
    mark: ({ sha, commit }) => [sha.slice(0, 12), commit.committer?.date ?? ""],
    shape: ({ sha, commit: { message, author }, html_url }) => (
      { sha, message, author: author?.name ?? null, date: author?.date ?? null, url: html_url }
    ),
  });
  return { kind: "rows", rows, columns: COMMIT_COLUMNS, key: ["sha"] };
}
