// Resolves a caller's path to a note and, optionally, a heading.

import { verbStep } from "../../contract/actions.ts";
import { amendError, BridgeError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { type FileTree, type Node, UNREADABLE } from "../../kit/files/tree.ts";
import { isNote } from "./note.ts";
import type { Vault } from "./vault.ts";

// Folder and note names can contain "#" too, so each "#" is tried as the start of the heading.
const MAX_SPLITS = 8;
const MAX_LISTED_MATCHES = 20;

export interface Located {
  node: Node;
  /** What follows the `#`. */
  fragment?: string;
}

export interface Locator {
  /** Resolves a path or name. `prefer` chooses between the folder `A` and the note `A.md`. */
  locate(path: string, prefer: "note" | "folder", call: Call): Promise<Located>;
  /** Returns the node at exactly this path, if any. */
  existing(path: string, call: Call): Promise<Node | undefined>;
}

function ambiguous(from: string, name: string, matches: string[]): BridgeError {
  const listed = matches.slice(0, MAX_LISTED_MATCHES);
  const list = listed.join(", ") + (listed.length < matches.length ? ", …" : "");
  return new BridgeError("provider_error", `"${name}" matches ${matches.length} files: ${list}`, {
    reason: "ambiguous",
    suggestion: "Use the full path of the file you want.",
    steps: listed.slice(0, 5).map((path) => verbStep("read", from, path)),
    details: { matches: listed },
  });
}

/** Amends a `not_found` error to mention an unreadable folder, which could contain the note. */
function withUnreadableFolder(error: unknown, gaps: Node[]): unknown {
  const folder = gaps.find(({ gap }) => gap === UNREADABLE);
  if (!folder || !(error instanceof BridgeError) || error.reason !== "not_found") return error;
  const message = `${error.message}, but the folder "${folder.path}" could not be listed`;
  return amendError(error, { message });
}

/** Creates a `Locator`. Every result goes through the tree's guard. */
export function locator(tree: FileTree, vault: Vault, from: string): Locator {
  async function existing(path: string, call: Call): Promise<Node | undefined> {
    try {
      return await tree.find(path, call);
    } catch (error) {
      if (Object(error).reason !== "not_found") throw error;
    }
  }

  const locate: Locator["locate"] = async (path, prefer, call) => {
    const splits = [...path.matchAll(/(?<=.)#/g)].slice(0, MAX_SPLITS)
      .map(({ index }) => [path.slice(0, index), path.slice(index + 1)] as const);
    let failure: unknown;
    let folder: Node | undefined;
    try {
      const node = await tree.find(path, call);
      if (!node.isFolder || prefer === "folder" || !node.path) return { node };
      folder = node;
    } catch (error) {
      // A heading can look like an excluded file, as in "Setup#api.key".
      if (!splits.length && Object(error).reason !== "not_found") throw error;
      failure = error;
    }
    for (const [name, fragment] of splits) {
      const node = isNote(name) ? await existing(name, call) : undefined;
      if (node && !node.isFolder) return { node, fragment };
    }
    const listing = await vault.listing(call);
    const names = listing.names();
    for (const [name, fragment] of [[path, undefined] as const, ...splits]) {
      const normalized = name.replace(/^\.\//, "");
      const matches = names.matches(normalized);
      // If the name includes a folder, prefer the exact path with ".md" added.
      const exact = name.includes("/") && matches.find((m) => m === `${normalized}.md`);
      if (!exact && matches.length > 1) throw ambiguous(from, name, matches);
      // The listing omits the contents of linked folders, and names that start with a dot.
      const node = matches[0]
        ? await existing(exact || matches[0], call)
        : await existing(`${name}.md`, call).catch(() => undefined);
      if (!node || node.isFolder) continue;
      if (fragment === undefined || isNote(node.path)) return { node, fragment };
    }
    if (folder) return { node: folder };
    throw withUnreadableFolder(failure, listing.gaps);
  };

  return { locate, existing };
}
