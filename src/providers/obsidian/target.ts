// Decides which file a write to a path means.

import { BridgeError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { baseName, parentPath } from "../../kit/files/paths.ts";
import type { Located, Locator } from "./locate.ts";
import { isNote } from "./note.ts";

// What follows the dot in "v1.2 plan" or "2026.12.20" is no extension.
const EXTENSION = /\.(7z|3[a-z][a-z\d]|[a-z][!-\-0-~]*)$/i;

function byHeading(): BridgeError {
  return new BridgeError(
    "unsupported_operation",
    "Cannot write to a heading, only to a whole note",
    {
      suggestion: 'Use edit to change a section. To create a note with "#" in its path, add ".md".',
    },
  );
}

/** `hasSection` tells whether the note has that heading. */
export function writeTargets(
  { locate, existing }: Locator,
  hasSection: (located: Located, call: Call) => Promise<boolean>,
): (path: string, call: Call) => Promise<string> {
  /** The part of a path that is not there yet. */
  async function newPart(path: string, call: Call): Promise<string> {
    let folder = parentPath(path);
    while (folder && !await existing(folder, call)) folder = parentPath(folder);
    return path.slice(folder.length);
  }

  /** A heading can end as a file's name does: "Setup#config.json". */
  async function endsInHeading(path: string, call: Call): Promise<boolean> {
    // The write itself will say what is wrong with the path.
    const found = await locate(path, "folder", call).catch(() => undefined);
    if (found && found.fragment === undefined) return false;
    if (/\.md#/i.test(path)) return true;
    if (!found) return false;
    return (baseName(path).includes("#") && !isNote(path)) || await hasSection(found, call);
  }

  return async (path, call) => {
    const name = baseName(path);
    // Neither a folder nor a name such as ".gitignore" is a note.
    if (!name || name[0] === "." || EXTENSION.test(name)) {
      if (path.includes("#") && await endsInHeading(path, call)) throw byHeading();
      return path;
    }
    const found = await locate(path, "note", call).catch((error) => {
      if (Object(error).reason !== "not_found") throw error;
    });
    if (found && found.fragment === undefined && !found.node.isFolder) return found.node.path;
    // "C#/Basics" is in a folder, even beside a note "C".
    const isHeading = found?.fragment !== undefined &&
      (name.endsWith("#") || await hasSection(found, call));
    if (isHeading || /[^/]#[^/]/.test(await newPart(path, call))) throw byHeading();
    return `${path}.md`;
  };
}
