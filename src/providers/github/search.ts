// Chooses the sources of a search: one file, or GitHub's indexes of code, issues and pull requests.

import { authFailed, unsupported } from "../../contract/errors.ts";
import type { Call, SearchRequest, Stream } from "../../contract/provider.ts";
import { reportGap } from "../../kit/files/walk.ts";
import { codeTree, submoduleGap } from "./code.ts";
import { SET_TOKEN } from "./errors.ts";
import { interleave, type Sources } from "./interleave.ts";
import { parsePath } from "./paths.ts";
import type { Repo } from "./repo.ts";
import { codeGap, indexGap, NO_CODE_SEARCH, surveyCode } from "./search_gaps.ts";
import {
  codeHits,
  fileHits,
  type Match,
  type Search,
  searchTerms,
  threadHits,
} from "./search_sources.ts";

export async function search(
  repo: Repo,
  request: SearchRequest,
  call: Call,
): Promise<Stream<Match>> {
  const { token } = repo.settings;
  const { kind, path } = parsePath(request.path);
  if (kind !== "root" && kind !== "code" && kind !== "threads") {
    throw unsupported(
      `"${path}" cannot be searched`,
      "Search code, a path under it, issues or pulls.",
    );
  }
  const isFirst = request.after === undefined;
  const tree = codeTree(repo, true);
  const node = path.startsWith("code/") ? await tree.find(path, call) : undefined;
  if (node && !node.isFolder) {
    const submodule = submoduleGap(node);
    if (submodule && isFirst) reportGap(submodule, request);
    await request.offerNames?.([node.path]);
    return interleave(
      { file: (request, start) => fileHits({ repo, request, call }, tree, node, start) },
      request,
      call,
    );
  }
  if (request.regex) {
    throw unsupported(
      "GitHub search does not support regex",
      "Search for a word, or set path to one file.",
    );
  }
  if (kind === "code" && !token) throw authFailed(NO_CODE_SEARCH, SET_TOKEN);
  const terms = searchTerms(request.text);
  const repository = await repo.api.repository(call);
  const notices = new Set<string>();
  const state: Search = { repo, name: repository.full_name, terms, request, call, notices };
  const sources: Sources = {};
  if (isFirst) request.skip?.(indexGap(path));
  if (kind !== "threads") {
    const folder = node?.path ?? "code";
    const { gap, notice } = codeGap(state, repository) ?? {};
    if (notice) notices.add(notice);
    if (gap && isFirst) request.skip?.({ ...gap, path: folder });
    if (isFirst) await surveyCode(state, tree, folder);
    // Without `fork:true`, GitHub omits even the forks that it has indexed.
    const terms = repository.fork ? `${state.terms} fork:true` : state.terms;
    if (token) {
      sources.code = (request, start) =>
        codeHits({ ...state, terms, request }, tree, folder, start);
    }
  }
  for (const section of ["issues", "pulls"] as const) {
    if (path && path !== section) continue;
    sources[section] = (request, start) => threadHits({ ...state, request }, section, start);
  }
  return interleave(sources, request, call, notices);
}
