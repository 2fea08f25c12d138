// Finds the note, and the heading, that a caller's path means.

import { verbStep } from "../../contract/actions.ts";
import { amendError, BridgeError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { type FileTree, type Node, UNREADABLE } from "../../kit/files/tree.ts";
import { isNote } from "./note.ts";
import type { Vault } from "./vault.ts";

// A folder's or a note's name can hold "#" too, so several are tried as the heading's start.
const MAX_SPLITS = 8;
const MAX_LISTED = 20;

export interface Located {
  node: Node;
  /** What follows the `#`. */
  fragment?: string;
}

export interface Locator {
  /** `prefer` decides between the folder `A` and the note `A.md`. */
  locate(path: string, prefer: "note" | "folder", call: Call): Promise<Located>;
  /** What is at exactly that path. */
  existing(path: string, call: Call): Promise<Node | undefined>;
}

function ambiguous(from: string, name: string, matches: string[]): BridgeError {
  const listed = matches.slice(0, MAX_LISTED);
  const list = listed.join(", ") + (listed.length < matches.length ? ", …" : "");
  return new BridgeError("provider_error", `"${name}" matches ${matches.length} files: ${list}`, {
    reason: "ambiguous",
    suggestion: "Use the full path of the file you want.",
    steps: listed.slice(0, 5).map((path) => verbStep("read", from, path)),
    details: { matches: listed },
  });
}

/** A name that was not found may yet lie in a folder that could not be listed. */
function withShutFolder(failure: unknown, gaps: Node[]): unknown {
  const shut = gaps.find(({ gap }) => gap === UNREADABLE);
  if (!shut || !(failure instanceof BridgeError) || failure.reason !== "not_found") return failure;
  const message = `${failure.message}, but the folder "${shut.path}" could not be listed`;
  return amendError(failure, { message });
}

/** Finds what a path, a note's name, or either with a heading means. The guard passes on all. */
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
      // A heading may look like something excluded, as "Setup#api.key" does.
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
      const spelt = name.replace(/^\.\//, "");
      const matches = names.matches(spelt);
      // With a folder in it, it is first of all a path that lacks ".md".
      const exact = name.includes("/") && matches.find((m) => m === `${spelt}.md`);
      if (!exact && matches.length > 1) throw ambiguous(from, name, matches);
      // The listing lacks what is in a linked folder, or under a name that starts with a dot.
      const node = matches[0]
        ? await existing(exact || matches[0], call)
        : await existing(`${name}.md`, call).catch(() => undefined);
      if (!node || node.isFolder) continue;
      if (fragment === undefined || isNote(node.path)) return { node, fragment };
    }
    if (folder) return { node: folder };
    throw withShutFolder(failure, listing.gaps);
  };

  return { locate, existing };
}
