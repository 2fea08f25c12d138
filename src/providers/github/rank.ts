// Lists the files of a ranked search, which has to download each of them.

import type { FileToRank, RankRequest } from "../../contract/built_in.ts";
import { unsupported } from "../../contract/errors.ts";
import type { Call, Gap } from "../../contract/provider.ts";
import { reportGap, walk } from "../../kit/files/walk.ts";
import { codeTree, type GitNode } from "./code.ts";
import { parsePath } from "./paths.ts";
import type { Repo } from "./repo.ts";

// Each file costs one request. GitHub allows 5,000 an hour with a token, and 60 without.
const MAX_FILES = { withToken: 200, anonymous: 20 };

const ONLY_CODE: Gap = {
  reason: "unsupported",
  suggestion: "Only files are ranked. Omit ranked to search issues and pull requests.",
};

export async function* filesToRank(
  repo: Repo,
  request: RankRequest,
  call: Call,
): AsyncGenerator<FileToRank[]> {
  const { kind, path } = parsePath(request.path);
  if (kind !== "root" && kind !== "code") {
    throw unsupported(`"${path}" has no files to rank`, "Omit ranked, or set path to code.");
  }
  if (kind === "root") {
    for (const path of ["issues", "pulls"]) request.skip({ ...ONLY_CODE, path });
  }
  const { token, encoding: fallbackEncoding } = repo.settings;
  const maxFiles = token ? MAX_FILES.withToken : MAX_FILES.anonymous;
  const tree = codeTree(repo, true);
  const start = await tree.find(path || "code", call);
  const files: GitNode[] = [];
  for await (const nodes of walk(tree, start, { ...request, recursive: true }, call)) {
    for (const node of nodes) {
      if (node.gap) reportGap(node, request);
      else if (!node.isFolder && request.includes(node.path)) files.push(node);
    }
    if (files.length <= maxFiles) continue;
    throw unsupported(
      `Ranking downloads every file from GitHub, so it is limited to ${maxFiles} files`,
      "Narrow the search with path, glob or exclude, or omit ranked to use GitHub's index.",
    );
  }
  yield files.map((file) => ({
    path: file.path,
    async open() {
      const { bytes } = await tree.open(file, call);
      return { path: file.path, bytes, version: file.real, fallbackEncoding };
    },
  }));
}
