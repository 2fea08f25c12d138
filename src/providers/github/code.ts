// Exposes a repository's files as a file tree.

import { memorySource } from "../../content/bytes.ts";
import { BridgeError, unreachable } from "../../contract/errors.ts";
import type { ByteSource, Call, Gap } from "../../contract/provider.ts";
import { excludedError } from "../../kit/files/exclude.ts";
import { baseName, childPath, noSuchPath, parentPath } from "../../kit/files/paths.ts";
import { findNameVariant } from "../../kit/files/spelling.ts";
import type { FileTree, Node } from "../../kit/files/tree.ts";
import { headCommit } from "./commits.ts";
import type { Tree, TreeItem } from "./replies.ts";
import type { Repo } from "./repo.ts";

/** `real` is the Git object's hash, or empty for a folder that does not exist in Git. */
export interface GitNode extends Node {
  mode?: string;
  size?: number;
}

const SUBMODULE = "160000";
const NOTICES: Record<string, string> = {
  "120000": "This is a symbolic link. The content is its target path; the link is not followed.",
  [SUBMODULE]: "This is a submodule. Its files are in another repository.",
};

const LFS_POINTER = "version https://git-lfs.github.com/spec/";
const LFS_NOTICE = "This is a Git LFS pointer. The file's content is not in the repository.";

const IN_SUBMODULE: Gap = {
  reason: "unsupported",
  suggestion: "A submodule's files are in another repository. Connect it to access them.",
};

/** Returns a placeholder node that reports a submodule's files as skipped, or undefined. */
export function submoduleGap(node: GitNode): GitNode | undefined {
  return node.mode === SUBMODULE ? { ...node, isFolder: true, gap: IN_SUBMODULE } : undefined;
}

async function isLfsPointer(bytes: ByteSource): Promise<boolean> {
  const start = await bytes.read(0, Math.min(bytes.size, LFS_POINTER.length));
  return new TextDecoder().decode(start) === LFS_POINTER;
}

/** Returns the path relative to the repository root. */
function inRepository(path: string): string {
  return path.slice("code/".length);
}

/**
 * Creates the tree of files at `ref`, under `code/`, for one call. It reads Git objects because the
 * contents API is limited to 1,000 entries and 1 MB, and follows symlinks to excluded files. `deep`
 * is for walks: it fetches folders recursively and reports submodules.
 */
export function codeTree(repo: Repo, deep = false): FileTree<GitNode> {
  const { api, from, isExcluded } = repo;
  const listings = new Map<string, TreeItem[]>();
  let root: GitNode | undefined;

  async function load(folder: GitNode, whole: boolean, call: Call): Promise<void> {
    const reply = await api.get({
      path: `git/trees/${encodeURIComponent(folder.real)}`,
      what: `"${folder.path}"`,
      query: { recursive: whole ? "1" : undefined },
      immutable: true,
    }, call);
    const { tree, truncated } = api.json<Tree>(reply);
    if (truncated && whole) return await load(folder, false, call);
    if (truncated) {
      throw new BridgeError("limit_exceeded", `"${folder.path}" is too large for GitHub to list`);
    }
    const byParent = Map.groupBy(tree, ({ path }) => parentPath(path));
    listings.set(folder.real, byParent.get("") ?? []);
    for (const { type, path, sha } of whole ? tree : []) {
      if (type === "tree") listings.set(sha, byParent.get(path) ?? []);
    }
  }

  async function children(folder: GitNode, whole: boolean, call: Call): Promise<GitNode[]> {
    if (folder.real && !listings.has(folder.real)) await load(folder, whole, call);
    return (listings.get(folder.real) ?? []).map(({ path, sha, type, mode, size }) => ({
      path: childPath(folder.path, baseName(path)),
      real: sha,
      isFolder: type === "tree",
      mode,
      size,
    }));
  }

  const isVisible = ({ path, isFolder }: GitNode): boolean =>
    !isExcluded(inRepository(path), isFolder);

  async function content({ real, path, mode, size }: GitNode, call: Call): Promise<ByteSource> {
    if (mode === SUBMODULE) return memorySource(`Subproject commit ${real}\n`);
    const { body } = await api.get({
      path: `git/blobs/${encodeURIComponent(real)}`,
      what: `"${path}"`,
      accept: "application/vnd.github.raw+json",
      immutable: true,
      cacheable({ body }): boolean {
        if (size === undefined || body.length === size) return true;
        throw unreachable(`GitHub sent ${body.length} bytes for "${path}", expected ${size}`);
      },
    }, call);
    return memorySource(body);
  }

  return {
    async find(path, call): Promise<GitNode> {
      if (!path) return { path, real: "", isFolder: true };
      root ??= {
        path: "code",
        real: (await headCommit(repo, call))?.commit.tree.sha ?? "",
        isFolder: true,
      };
      const inside = inRepository(path);
      // Check before the lookup, so that the error does not reveal whether the file exists.
      if (isExcluded(inside, false) && isExcluded(inside, true)) throw excludedError(path);
      let node = root;
      for (const name of inside ? inside.split("/") : []) {
        const all = node.isFolder ? await children(node, false, call) : [];
        const wanted = childPath(node.path, name);
        const names = (): string[] => all.filter(isVisible).map((child) => baseName(child.path));
        const named = (name?: string): GitNode | undefined =>
          all.find((child) => baseName(child.path) === name);
        const next = named(name) ?? named(findNameVariant(name, names()));
        if (!next) throw noSuchPath(from, wanted, names());
        if (!isVisible(next)) throw excludedError(path);
        node = next;
      }
      return node;
    },
    list: async (folder, call) =>
      (await children(folder, deep, call)).filter(isVisible)
        .flatMap((node) => [node, deep && submoduleGap(node) || []].flat()),
    details: ({ size }) => ({ size }),
    async open(file, call) {
      const bytes = await content(file, call);
      const notice = NOTICES[file.mode ?? ""] ?? (await isLfsPointer(bytes) && LFS_NOTICE);
      return { bytes, metadata: { version: file.real, ...(notice && { notice }) } };
    },
    // Walks use this to read .gitignore files, which do not apply to committed files.
    peek: () => undefined,
  };
}
