// Confines paths to the remote root, and enforces exclusions.

import { posix } from "node:path";
import { BridgeError, notFound, providerError } from "../../contract/errors.ts";
import { excludedError, type Patterns } from "../../kit/files/exclude.ts";
import {
  baseName,
  childPath,
  cleanPath,
  noSuchPath,
  parentPath,
  specialFile,
  traversalError,
} from "../../kit/files/paths.ts";
import { findNameVariant, hasNameVariants } from "../../kit/files/spelling.ts";
import { BROKEN_LINK, type Node, SPECIAL_FILE, UNREADABLE } from "../../kit/files/tree.ts";
import type { Stats } from "../../kit/ssh/ssh2.ts";
import { isAbsent, isInaccessible, type Remote } from "./sftp.ts";

const MAX_LINKS = 40;
const MAX_PATH_LENGTH = 4096;
const MAX_DEPTH = 128;

export interface RemoteNode extends Node {
  /** The root's real path when the call began. A deploy may repoint the root at any time. */
  root: string;
  stats: Stats;
}

/** A resolved path. `stats` is undefined if it does not exist. */
interface Resolved {
  real: string;
  stats?: Stats;
}

/** The only way from a caller's path to a path on the host. */
export interface Guard {
  /** Throws if the path leaves the root or is excluded, whether or not it exists. */
  find(remote: Remote, path: string): Promise<RemoteNode>;
  /** Lists a folder without its excluded entries. Entries that cannot be opened have a `gap`. */
  children(remote: Remote, folder: RemoteNode): Promise<RemoteNode[]>;
}

function within(root: string, real: string): string | undefined {
  if (real === root) return "";
  const prefix = root.endsWith("/") ? root : `${root}/`;
  return real.startsWith(prefix) ? real.slice(prefix.length) : undefined;
}

function isFileOrFolder(stats: Stats | undefined): stats is Stats {
  return !!stats && (stats.isFile() || stats.isDirectory());
}

/**
 * Resolves `names` from the real folder `start`, following symlinks. The server's `realpath` is
 * unreliable: servers differ on dangling links, and some resolve no links at all.
 */
async function follow(
  remote: Remote,
  root: string,
  start: string,
  names: string[],
  asked: string,
): Promise<Resolved> {
  const statCache = new Map<string, Promise<Stats | undefined>>();
  let links = 0;

  function cachedStat(real: string): Promise<Stats | undefined> {
    if (!statCache.has(real)) {
      const stats = remote.lstat(real).catch((error) => {
        // Do not reveal permission errors for paths outside the root.
        if (within(root, real) === undefined ? isInaccessible(error) : isAbsent(error)) return;
        throw error;
      }) as Promise<Stats | undefined>;
      stats.catch(() => {});
      statCache.set(real, stats);
    }
    return statCache.get(real)!;
  }

  async function actualName(folder: string, name: string): Promise<string> {
    if (!hasNameVariants(name) || await cachedStat(posix.join(folder, name))) return name;
    const entries = await remote.readdir(folder).catch((error) => {
      if (isInaccessible(error)) return [];
      throw error;
    });
    return findNameVariant(name, entries.map(({ filename }) => filename)) ?? name;
  }

  async function step(folder: string, name: string): Promise<Resolved> {
    const real = posix.join(folder, name);
    const stats = await cachedStat(real);
    if (!stats?.isSymbolicLink()) return { real, stats };
    if (++links > MAX_LINKS) {
      throw providerError(`Too many levels of symbolic links in "${asked}"`);
    }
    const target = await remote.readlink(real);
    let place: Resolved = { real: target.startsWith("/") ? "/" : folder };
    for (const part of target.split("/")) place = await step(place.real, part || ".");
    return place;
  }

  // Prefetch every prefix. Most paths have no symlinks, and so take one round trip.
  names.forEach((_, i) => cachedStat(posix.join(start, ...names.slice(0, i + 1))));
  let place: Resolved = { real: start, stats: names.length ? undefined : await cachedStat(start) };
  for (const name of names) {
    place = await step(place.real, await actualName(place.real, name));
    if (within(root, place.real) === undefined) throw traversalError(asked);
  }
  return place;
}

export function createGuard(rootPath: string, hides: Patterns, from: string): Guard {
  const noRoot = (): BridgeError => notFound(`The folder ${rootPath} does not exist on the host`);

  function isHidden(root: string, path: string, { real, stats }: Resolved): boolean {
    const isFolder = stats?.isDirectory() ?? false;
    const inner = within(root, real)!;
    return !!(hides(path, isFolder) || (inner !== path && hides(inner, isFolder)));
  }

  async function locate(remote: Remote, root: string, path: string): Promise<Resolved> {
    const place = await follow(remote, root, root, path ? path.split("/") : [], path);
    if (isHidden(root, path, place)) throw excludedError(path);
    if (path || place.stats?.isDirectory()) return place;
    throw place.stats ? providerError(`${root} is not a folder`) : noRoot();
  }

  async function missing(remote: Remote, root: string, path: string): Promise<BridgeError> {
    const parent = parentPath(path);
    const { real, stats } = await locate(remote, root, parent);
    if (!stats) return await missing(remote, root, parent);
    const siblings = stats.isDirectory()
      ? await children(remote, { path: parent, real, root, stats, isFolder: true }).catch(() => [])
      : [];
    return noSuchPath(from, path, siblings.flatMap((node) => node.gap ? [] : baseName(node.path)));
  }

  async function find(remote: Remote, asked: string): Promise<RemoteNode> {
    const path = cleanPath(asked);
    // An oversized request would end the SFTP session that all calls share.
    if (path.length > MAX_PATH_LENGTH || path.split("/").length > MAX_DEPTH) {
      throw new BridgeError(
        "limit_exceeded",
        `The path exceeds the limit of ${MAX_PATH_LENGTH} characters or ${MAX_DEPTH} levels`,
      );
    }
    const root = await remote.realpath(rootPath).catch((error) => {
      throw isAbsent(error) ? noRoot() : error;
    });
    const { real, stats } = await locate(remote, root, path);
    if (!stats) throw await missing(remote, root, path);
    if (isFileOrFolder(stats)) return { path, real, root, stats, isFolder: stats.isDirectory() };
    throw specialFile(path);
  }

  async function children(remote: Remote, folder: RemoteNode): Promise<RemoteNode[]> {
    const { root } = folder;
    const entries = (await remote.readdir(folder.real))
      .filter(({ filename }) => !/^\.{0,2}$|\//.test(filename));
    const nodes = await Promise.all(entries.map(async (entry): Promise<RemoteNode[]> => {
      const { filename, attrs } = entry;
      const path = childPath(folder.path, filename);
      const isLink = attrs.isSymbolicLink();
      const own = { real: posix.join(folder.real, filename), stats: attrs };
      let place: Resolved = own;
      // A name that is not UTF-8 arrives containing U+FFFD, and cannot be opened by that name.
      if (isLink || filename.includes("\ufffd")) {
        place = await follow(remote, root, folder.real, [filename], path).catch((error) => {
          if (isInaccessible(error) || isBadLink(error)) return { real: own.real };
          throw error;
        });
      }
      const { real, stats } = place;
      if (isHidden(root, path, place)) return [];
      if (isFileOrFolder(stats)) {
        return [{ path, real, root, stats, isFolder: stats.isDirectory(), isLink }];
      }
      const gap = stats ? SPECIAL_FILE : isLink ? BROKEN_LINK : UNREADABLE;
      // Treat an unresolved link as a folder, since it could contain any name that a glob matches.
      const isFolder = !stats && !attrs.isFile();
      return hides(path, isFolder) ? [] : [{ ...own, path, root, isFolder, gap }];
    }));
    return nodes.flat();
  }

  return { find, children };
}

/** Returns whether a link left the root or looped, as opposed to a connection failure. */
function isBadLink(error: unknown): boolean {
  return error instanceof BridgeError &&
    (error.code === "path_traversal" || (error.code === "provider_error" && !error.reason));
}
