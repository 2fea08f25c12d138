// Keeps callers' paths inside a local root, and away from what is excluded.

import { dirname, isAbsolute, join, resolve } from "node:path";
import { BridgeError, notFound } from "../../contract/errors.ts";
import type { Gap } from "../../contract/provider.ts";
import { isMissing, within } from "../../runtime/disk/paths.ts";
import { excluded, exclusions, patternOfPath } from "../files/exclude.ts";
import {
  baseName,
  childPath,
  cleanPath,
  noSuchPath,
  specialFile,
  traversal,
} from "../files/paths.ts";
import { findSpelling, foldedName, hasOtherSpellings } from "../files/spelling.ts";
import { BROKEN_LINK, type Node, SPECIAL_FILE } from "../files/tree.ts";
import { nameFault } from "../files/windows_names.ts";
import type { FolderSettings } from "./settings.ts";

const MAX_LINKS = 40;
const IS_WINDOWS = Deno.build.os === "windows";

const FOREIGN_NAME: Gap = {
  reason: "unreadable",
  suggestion: "These names are invalid on Windows. Rename the files to open them.",
};

/** Where a path leads. If nothing is there, `real` is where it would be made. */
export interface ResolvedPath {
  path: string;
  real: string;
  info?: Deno.FileInfo;
}

/** The only way from a caller's path to a path on disk. */
export interface Guard {
  /** Throws if the path leaves the root or is excluded, whether or not it exists. */
  locate(path: string): ResolvedPath;
  /** Like `locate`, for a file or folder that must exist. */
  find(path: string): Node;
  /** What is in a folder and not excluded. What cannot be opened has a `gap`. */
  children(folder: Node): Node[];
}

function namesIn(folder: string): string[] {
  try {
    return Array.from(Deno.readDirSync(folder), ({ name }) => name);
  } catch {
    return [];
  }
}

function lstat(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.lstatSync(path);
  } catch (error) {
    if (isMissing(error) || String(error).includes("name too long")) return undefined;
    throw error;
  }
}

/** Patterns would be tested against one name, and Windows would open another. */
function checkWindowsNames(root: string, path: string, asked: string): void {
  // "a:b" is a hidden stream of the file "a".
  if (path.includes(":")) throw traversal(asked);
  let folder = root;
  for (const name of path.split("/")) {
    const isListed = (): boolean =>
      namesIn(folder).some((other) => other.toUpperCase() === name.toUpperCase());
    const fault = nameFault(name, isListed);
    if (fault) {
      // As not found, so that a vault goes on from "Acme Inc." to the note "Acme Inc..md".
      throw notFound(`Invalid name "${name}": ${fault}`, {
        suggestion: "Use the path as shown by ls, or choose another name.",
      });
    }
    folder = join(folder, name);
  }
}

export function createGuard(
  { root, exclude, hidden = [], configFile, envFile }: FolderSettings,
  from: string,
): Guard {
  const config = configFile && within(root, configFile);
  const isExcluded = exclusions(exclude, [...hidden, ...config ? [patternOfPath(config)] : []]);
  const secrets = envFile && within(root, envFile);
  // No pattern of the entry's lifts this one.
  const foldedSecrets = secrets && foldedName(secrets);
  const hides: typeof isExcluded = foldedSecrets
    ? (path, isFolder) => isExcluded(path, isFolder) || foldedName(path) === foldedSecrets
    : isExcluded;

  function inside(real: string, asked: string): string {
    const inner = within(root, real);
    if (inner === undefined) throw traversal(asked);
    return inner;
  }

  /** Follows a path one name at a time, for links that dangle and for other spellings. */
  function follow(inner: string, asked: string, links: { left: number }): string {
    let real = root;
    for (const name of inner ? inner.split("/") : []) {
      const spelt = lstat(join(real, name)) || !hasOtherSpellings(name)
        ? name
        : findSpelling(name, namesIn(real)) ?? name;
      real = join(real, spelt);
      const info = lstat(real);
      if (!info?.isSymlink) {
        // Only the system knows which folder's alias a name is.
        if (info) inside(real = realPath(real) ?? real, asked);
        continue;
      }
      if (links.left-- === 0) {
        throw new BridgeError("provider_error", `"${asked}" is a symbolic link loop`);
      }
      real = realPath(real) ??
        follow(inside(resolve(dirname(real), Deno.readLinkSync(real)), asked), asked, links);
      inside(real, asked);
    }
    return real;
  }

  function realPath(path: string): string | undefined {
    try {
      return Deno.realPathSync(path);
    } catch (error) {
      if (error instanceof Deno.errors.NotCapable) throw error;
      return undefined;
    }
  }

  function locate(asked: string): ResolvedPath {
    const typed = IS_WINDOWS ? asked.replaceAll("\\", "/") : asked;
    const path = isAbsolute(typed) && /[^/]/.test(typed)
      ? inside(resolve(typed), asked)
      : cleanPath(typed);
    if (IS_WINDOWS) checkWindowsNames(root, path, asked);
    const real = realPath(join(root, path)) ?? follow(path, asked, { left: MAX_LINKS });
    const inner = inside(real, asked);
    const info = lstat(real);
    const isFolder = info?.isDirectory ?? false;
    if (hides(path, isFolder) || (inner !== path && hides(inner, isFolder))) throw excluded(asked);
    return { path, real, info };
  }

  function missing(path: string): BridgeError {
    if (!path) return notFound(`The folder ${root} does not exist`);
    const parts = path.split("/");
    const folder = locate(parts.slice(0, -1).join("/"));
    if (!folder.info) return missing(folder.path);
    const siblings = folder.info.isDirectory ? children({ ...folder, isFolder: true }) : [];
    return noSuchPath(from, path, siblings.flatMap((node) => node.gap ? [] : baseName(node.path)));
  }

  function find(asked: string): Node {
    const { path, real, info } = locate(asked);
    if (!info) throw missing(path);
    if (!info.isFile && !info.isDirectory) {
      throw specialFile(path);
    }
    return { path, real, isFolder: info.isDirectory };
  }

  /** Undefined if it leads to something excluded. */
  function linkNode(path: string, link: string): Node | undefined {
    try {
      const { real, info } = locate(path);
      if (info?.isFile || info?.isDirectory) {
        return { path, real, isFolder: info.isDirectory, isLink: true };
      }
      if (info) return { path, real, isFolder: false, gap: SPECIAL_FILE };
    } catch (error) {
      if (Object(error).code === "path_excluded") return undefined;
    }
    // It may stand for a folder, and so for any name that a glob asks for.
    return { path, real: link, isFolder: true, gap: BROKEN_LINK };
  }

  function children(folder: Node): Node[] {
    const inner = inside(folder.real, folder.path);
    const prefix = join(folder.real, "-").slice(0, -1);
    const nodes: Node[] = [];
    for (
      const { name, isFile, isDirectory: isFolder, isSymlink } of Deno.readDirSync(folder.real)
    ) {
      const path = childPath(folder.path, name);
      const real = prefix + name;
      const node = IS_WINDOWS && nameFault(name, () => true)
        ? { path, real, isFolder, gap: FOREIGN_NAME }
        : isSymlink
        ? linkNode(path, real)
        : { path, real, isFolder, gap: isFile || isFolder ? undefined : SPECIAL_FILE };
      const hidden = !node || hides(path, node.isFolder) ||
        (inner !== folder.path && hides(childPath(inner, name), node.isFolder));
      if (!hidden) nodes.push(node);
    }
    return nodes;
  }

  return { locate, find, children };
}
