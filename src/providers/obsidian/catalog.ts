// Caches the list of a vault's files, and relists only folders that have changed.

import type { Call, Gap } from "../../contract/provider.ts";
import { baseName, parentPath } from "../../kit/files/paths.ts";
import { BROKEN_LINK, type FileTree, type Node } from "../../kit/files/tree.ts";
import { walk } from "../../kit/files/walk.ts";
import { within } from "../../runtime/disk/paths.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import { pacer } from "../../runtime/waiting.ts";
import { indexNames, type Names } from "./links.ts";

const MAX_CACHED_WALKS = 8;

const DOT_NAME: Gap = {
  reason: "unsupported",
  suggestion: "Dotfiles and dot folders are not part of a vault. Pass regex, or pass one as path.",
};

/** The result of walking a folder, in listing order. */
export interface Contents {
  /** Keyed by path. */
  files: Map<string, Node>;
  /** Skipped nodes. As in Obsidian, these include names that start with a dot. */
  gaps: Node[];
}

/** A snapshot of a vault's files. */
export interface Listing extends Contents {
  names(): Names;
  /** Lists a subtree. `ignored` includes files ignored by .gitignore. */
  under(start: Node, ignored: boolean, call: Call): Promise<Contents>;
}

function withDotGap(node: Node): Node {
  return !node.gap && baseName(node.path)[0] === "." ? { ...node, gap: DOT_NAME } : node;
}

export interface Catalog {
  listing(call: Call): Promise<Listing>;
  /** Invalidates a path. Returns the known paths that may have changed as a result. */
  changed(real: string): string[];
}

export function createCatalog(tree: FileTree, root: string): Catalog {
  const folders = new Map<string, Node[]>();
  let current: Listing | undefined;
  let generation = 0;
  // A symbolic link's target can change without an event for the link.
  const links = new Set<string>();

  const cachedTree: FileTree = {
    ...tree,
    async list(folder, call): Promise<Node[] | undefined> {
      const known = folders.get(folder.path);
      if (known) return known;
      const before = generation;
      // Do not mark .gitignore yet: a walk reads it only if it has no gap.
      const children = (await tree.list(folder, call))
        ?.map((node) => baseName(node.path) === ".gitignore" ? node : withDotGap(node));
      if (!children) return undefined;
      for (const child of children) {
        if (child.gap === BROKEN_LINK) links.add(child.path);
        if (!child.isLink || child.gap) continue;
        links.add(child.path);
        await tree.details(child, call); // Starts watching the target.
      }
      if (generation === before) folders.set(folder.path, children);
      return children;
    },
  };

  async function contents(start: Node, ignored: boolean, call: Call): Promise<Contents> {
    const found: Contents = { files: new Map(), gaps: [] };
    const pace = pacer(call);
    for await (const nodes of walk(cachedTree, start, { recursive: true, ignored }, call)) {
      for (const node of nodes) {
        const marked = node.path.endsWith(".gitignore") ? withDotGap(node) : node;
        if (marked.gap) found.gaps.push(marked);
        else if (!node.isFolder) found.files.set(node.path, node);
      }
      await pace();
    }
    return found;
  }

  async function list(call: Call): Promise<Listing> {
    // Include ignored files, since notes can link to them.
    const all = await contents(await tree.find("", call), true, call);
    const walks = new Map<string, Contents>();
    let names: Names | undefined;
    return {
      ...all,
      names: () => names ??= indexNames(all.files.keys()),
      async under(start, ignored, call): Promise<Contents> {
        if (ignored && !start.path) return all;
        const key = `${ignored} ${start.path}`;
        const found = walks.get(key) ?? await contents(start, ignored, call);
        if (!walks.has(key) && walks.size >= MAX_CACHED_WALKS) walks.clear();
        walks.set(key, found);
        return found;
      },
    };
  }

  function isEditOnly(path: string, real: string): boolean {
    if (links.size || !current?.files.has(path)) return false;
    return !!orUndefined(() => Deno.lstatSync(real).isFile);
  }

  return {
    async listing(call): Promise<Listing> {
      if (current) return current;
      const before = generation;
      const listing = await list(call);
      if (generation === before) current = listing;
      return listing;
    },

    changed(real): string[] {
      const path = within(root, real) ?? "";
      if (isEditOnly(path, real)) return [path];
      generation++;
      current = undefined;
      const touched = [path, ...links];
      links.clear();
      for (const [folder, children] of folders) {
        if (path && folder !== path && !folder.startsWith(`${path}/`)) continue;
        folders.delete(folder);
        for (const child of children) touched.push(child.path);
      }
      for (const item of touched) folders.delete(parentPath(item));
      // A write may have created folders, which their parents' cached listings do not include.
      for (let up = parentPath(path); up; up = parentPath(up)) {
        const known = folders.get(parentPath(up))?.some((child) => child.path === up);
        if (!known) folders.delete(parentPath(up));
      }
      return touched;
    },
  };
}
