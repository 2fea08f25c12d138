// Confines callers' paths to a local root, and blocks excluded ones.

import { dirname, isAbsolute, join, resolve } from "node:path";
import { amendError, type BridgeError, notFound, providerError } from "../../contract/errors.ts";
import type { Gap } from "../../contract/provider.ts";
import { isMissing, within } from "../../runtime/disk/paths.ts";
import { compileExcludes, excludedError, patternOfPath } from "../files/exclude.ts";
import {
  baseName,
  childPath,
  cleanPath,
  noSuchPath,
  specialFile,
  traversalError,
} from "../files/paths.ts";
import { findNameVariant, foldedName, hasNameVariants } from "../files/spelling.ts";
import { BROKEN_LINK, type Node, SPECIAL_FILE } from "../files/tree.ts";
import { nameProblem } from "../files/windows_names.ts";
import { isInAuditFolder } from "./audit_folders.ts";
import type { FolderSettings } from "./settings.ts";

const MAX_LINKS = 40;
const IS_WINDOWS = Deno.build.os === "windows";

const INVALID_WINDOWS_NAME: Gap = {
  reason: "unreadable",
  suggestion: "These names are invalid on Windows. Rename the files to open them.",
};

/** A resolved path. If it does not exist, `real` is where it would be created. */
export interface ResolvedPath {
  path: string;
  real: string;
  info?: Deno.FileInfo;
}

/** Converts callers' paths to paths on disk. All file access must go through it. */
export interface Guard {
  /** Resolves a path, which need not exist. Throws if it leaves the root or is excluded. */
  locate(path: string): ResolvedPath;
  /** Like `locate`, for a file or folder that must exist. */
  find(path: string): Node;
  /** Lists a folder's non-excluded children. Those that cannot be opened have a `gap`. */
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

/** Rejects names that Windows would open as another file, which would bypass the excludes. */
function checkWindowsNames(root: string, path: string, input: string): void {
  // "a:b" is an alternate data stream of the file "a".
  if (path.includes(":")) throw traversalError(input);
  let folder = root;
  for (const name of path.split("/")) {
    const isListed = (): boolean =>
      namesIn(folder).some((other) => other.toUpperCase() === name.toUpperCase());
    const problem = nameProblem(name, isListed);
    if (problem) {
      // Use `not_found`, so that a vault falls back from "Acme Inc." to the note "Acme Inc..md".
      throw notFound(`Invalid name "${name}": ${problem}`, {
        suggestion: "Use the path as shown by ls, or choose another name.",
      });
    }
    folder = join(folder, name);
  }
}

/** With `exactNames`, a missing name is never resolved to another spelling of it. */
export function createGuard(
  { root, exclude, hidden = [], configFile, forbidden = [] }: FolderSettings,
  from: string,
  { exactNames = false } = {},
): Guard {
  const config = configFile && within(root, configFile);
  const isExcluded = compileExcludes(exclude, [
    ...hidden,
    ...config ? [patternOfPath(config)] : [],
  ]);
  const forbiddenPrefixes = forbidden.map((path) => `${foldedName(path)}/`);
  const isForbidden = (path: string): boolean =>
    forbiddenPrefixes.some((prefix) => `${foldedName(path)}/`.startsWith(prefix)) ||
    isInAuditFolder(root, path);
  const checkAllowed = (path: string, input: string): void => {
    if (!isForbidden(path)) return;
    const suggestion = "It contains secrets or protected data, so no pattern can allow it.";
    throw amendError(excludedError(input), { suggestion });
  };
  const hides = (path: string, isFolder: boolean): boolean =>
    isExcluded(path, isFolder) || isForbidden(path);

  function inside(real: string, input: string): string {
    const inner = within(root, real);
    if (inner === undefined) throw traversalError(input);
    checkAllowed(inner, input);
    return inner;
  }

  /** Resolves a path segment by segment, to handle dangling links and alternative spellings. */
  function follow(inner: string, input: string, links: { left: number }): string {
    let real = root;
    for (const name of inner ? inner.split("/") : []) {
      const onDisk = exactNames || lstat(join(real, name)) || !hasNameVariants(name)
        ? name
        : findNameVariant(name, namesIn(real)) ?? name;
      real = join(real, onDisk);
      const info = lstat(real);
      if (!info?.isSymlink) {
        // A name may be an alias, such as a Windows short name, that only the OS can resolve.
        if (info) inside(real = realPath(real) ?? real, input);
        continue;
      }
      if (links.left-- === 0) {
        throw providerError(`"${input}" is a symbolic link loop`);
      }
      real = realPath(real) ??
        follow(inside(resolve(dirname(real), Deno.readLinkSync(real)), input), input, links);
      inside(real, input);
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

  function locate(input: string): ResolvedPath {
    const typed = IS_WINDOWS ? input.replaceAll("\\", "/") : input;
    const path = isAbsolute(typed) && /[^/]/.test(typed)
      ? inside(resolve(typed), input)
      : cleanPath(typed);
    // Check before touching the disk, since the sandbox may refuse even a lookup.
    checkAllowed(path, input);
    if (IS_WINDOWS) checkWindowsNames(root, path, input);
    const real = realPath(join(root, path)) ?? follow(path, input, { left: MAX_LINKS });
    const inner = inside(real, input);
    const info = lstat(real);
    const isFolder = info?.isDirectory ?? false;
    if (hides(path, isFolder) || (inner !== path && hides(inner, isFolder))) {
      throw excludedError(input);
    }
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

  function find(input: string): Node {
    const { path, real, info } = locate(input);
    if (!info) throw missing(path);
    if (!info.isFile && !info.isDirectory) throw specialFile(path);
    return { path, real, isFolder: info.isDirectory };
  }

  /** Returns the node for a symbolic link, or undefined if its target is excluded. */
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
    // Treat it as a folder, since it may stand for one that contains a match for the glob.
    return { path, real: link, isFolder: true, gap: BROKEN_LINK };
  }

  function children(folder: Node): Node[] {
    const inner = inside(folder.real, folder.path);
    const prefix = join(folder.real, "-").slice(0, -1);
    const nodes: Node[] = [];
    const entries = Deno.readDirSync(folder.real);
    for (const { name, isFile, isDirectory: isFolder, isSymlink } of entries) {
      const path = childPath(folder.path, name);
      const real = prefix + name;
      const node = IS_WINDOWS && nameProblem(name, () => true)
        ? { path, real, isFolder, gap: INVALID_WINDOWS_NAME }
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
