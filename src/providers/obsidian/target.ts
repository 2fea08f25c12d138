// Resolves the path of a write to the file that it should change.

import { type BridgeError, unsupported } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { baseName, parentPath } from "../../kit/files/paths.ts";
import type { Located, Locator } from "./locate.ts";
import { isNote } from "./note.ts";

// A file extension. "v1.2 plan" and "2026.12.20" have none.
const EXTENSION = /\.(7z|3[a-z][a-z\d]|[a-z][!-\-0-~]*)$/i;

function headingWriteError(): BridgeError {
  return unsupported(
    "Only a whole note can be written",
    'Use edit to change a section. To create a note with "#" in its path, add ".md".',
  );
}

/** Checks for a name that could be a note's without ".md", unlike a folder's or a dotfile's. */
export function lacksExtension(path: string): boolean {
  const name = baseName(path);
  return !!name && name[0] !== "." && !EXTENSION.test(name);
}

/** Returns a function that resolves write paths. `hasSection` checks that a heading exists. */
export function writeTargets(
  { locate, existing }: Locator,
  hasSection: (located: Located, call: Call) => Promise<boolean>,
): (path: string, call: Call) => Promise<string> {
  /** Returns the part of a path after its deepest existing folder. */
  async function newPart(path: string, call: Call): Promise<string> {
    let folder = parentPath(path);
    while (folder && !await existing(folder, call)) folder = parentPath(folder);
    return path.slice(folder.length);
  }

  /** Detects a heading in a path that ends like a file name, such as "Setup#config.json". */
  async function endsInHeading(path: string, call: Call): Promise<boolean> {
    // Ignore errors here. The write itself reports an invalid path.
    const found = await locate(path, "folder", call).catch(() => undefined);
    if (found && found.fragment === undefined) return false;
    if (/\.md#/i.test(path)) return true;
    if (!found) return false;
    return (baseName(path).includes("#") && !isNote(path)) || await hasSection(found, call);
  }

  return async (path, call) => {
    if (!lacksExtension(path)) {
      if (path.includes("#") && await endsInHeading(path, call)) throw headingWriteError();
      return path;
    }
    const found = await locate(path, "note", call).catch((error) => {
      if (Object(error).reason !== "not_found") throw error;
    });
    if (found && found.fragment === undefined && !found.node.isFolder) return found.node.path;
    // "C#/Basics" is a note in the folder "C#", even if a note "C" exists.
    const isHeading = found?.fragment !== undefined &&
      (path.endsWith("#") || await hasSection(found, call));
    if (isHeading || /[^/]#[^/]/.test(await newPart(path, call))) throw headingWriteError();
    return `${path}.md`;
  };
}
