// Keeps callers' paths inside a remote root, and away from what is excluded.

import { posix } from "node:path";
import { BridgeError, notFound } from "../../contract/errors.ts";
import { excluded, type Patterns } from "../../kit/files/exclude.ts";
import {
  baseName,
  childPath,
  cleanPath,
  noSuchPath,
  parentPath,
  specialFile,
  traversal,
} from "../../kit/files/paths.ts";
import { findSpelling, hasOtherSpellings } from "../../kit/files/spelling.ts";
import { BROKEN_LINK, type Node, SPECIAL_FILE, UNREADABLE } from "../../kit/files/tree.ts";
import type { Stats } from "../../kit/ssh/ssh2.ts";
import { isAbsent, isOutOfReach, type Remote } from "./sftp.ts";

const MAX_LINKS = 40;
const MAX_PATH_LENGTH = 4096;
const MAX_DEPTH = 128;

export interface RemoteNode extends Node {
  /** The root's real path when the call began. A deploy may point the root elsewhere at any time. */
  root: string;
  stats: Stats;
}

/** Where a path leads. Without `stats`, nothing is there. */
interface Place {
  real: string;
  stats?: Stats;
}

/** The only way from a caller's path to a path on the host. */
export interface Guard {
  /** Throws if the path leaves the root or is excluded, whether or not it exists. */
  find(remote: Remote, path: string): Promise<RemoteNode>;
  /** What is in a folder and not excluded. What cannot be opened has a `gap`. */
  children(remote: Remote, folder: RemoteNode): Promise<RemoteNode[]>;
}

function within(root: string, real: string): string | undefined {
  if (real === root) return "";
  const prefix = root.endsWith("/") ? root : `${root}/`;
  return real.startsWith(prefix) ? real.slice(prefix.length) : undefined;
}

function isPlain(stats: Stats | undefined): stats is Stats {
  return !!stats && (stats.isFile() || stats.isDirectory());
}

/**
 * Follows names from the real folder `start`. The server's own `realpath` will not do: servers
 * differ on links that dangle, and some resolve no links at all.
 */
async function follow(
  remote: Remote,
  root: string,
  start: string,
  names: string[],
  asked: string,
): Promise<Place> {
  const looks = new Map<string, Promise<Stats | undefined>>();
  let links = 0;

  function look(real: string): Promise<Stats | undefined> {
    if (!looks.has(real)) {
      const stats = remote.lstat(real).catch((error) => {
        // What the host refuses outside the root is not the caller's to learn.
        if (within(root, real) === undefined ? isOutOfReach(error) : isAbsent(error)) return;
        throw error;
      }) as Promise<Stats | undefined>;
      stats.catch(() => {});
      looks.set(real, stats);
    }
    return looks.get(real)!;
  }

  async function spelling(folder: string, name: string): Promise<string> {
    if (!hasOtherSpellings(name) || await look(posix.join(folder, name))) return name;
    const entries = await remote.readdir(folder).catch((error) => {
      if (isOutOfReach(error)) return [];
      throw error;
    });
    return findSpelling(name, entries.map(({ filename }) => filename)) ?? name;
  }

  async function step(folder: string, name: string): Promise<Place> {
    const real = posix.join(folder, name);
    const stats = await look(real);
    if (!stats?.isSymbolicLink()) return { real, stats };
    if (++links > MAX_LINKS) {
      throw new BridgeError("provider_error", `Too many levels of symbolic links in "${asked}"`);
    }
    const target = await remote.readlink(real);
    let place: Place = { real: target.startsWith("/") ? "/" : folder };
    for (const part of target.split("/")) place = await step(place.real, part || ".");
    return place;
  }

  // Most paths hold no link, and then these answer every step in one round trip.
  names.forEach((_, i) => look(posix.join(start, ...names.slice(0, i + 1))));
  let place: Place = { real: start, stats: names.length ? undefined : await look(start) };
  for (const name of names) {
    place = await step(place.real, await spelling(place.real, name));
    if (within(root, place.real) === undefined) throw traversal(asked);
  }
  return place;
}

export function createGuard(typedRoot: string, hides: Patterns, from: string): Guard {
  const noRoot = (): BridgeError => notFound(`The folder ${typedRoot} does not exist on the host`);

  function isHidden(root: string, path: string, { real, stats }: Place): boolean {
    const isFolder = stats?.isDirectory() ?? false;
    const inner = within(root, real)!;
    return !!(hides(path, isFolder) || (inner !== path && hides(inner, isFolder)));
  }

  async function locate(remote: Remote, root: string, path: string): Promise<Place> {
    const place = await follow(remote, root, root, path ? path.split("/") : [], path);
    if (isHidden(root, path, place)) throw excluded(path);
    if (path || place.stats?.isDirectory()) return place;
    throw place.stats ? new BridgeError("provider_error", `${root} is not a folder`) : noRoot();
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
    // A request that is too large ends the session for every call.
    if (path.length > MAX_PATH_LENGTH || path.split("/").length > MAX_DEPTH) {
      throw new BridgeError(
        "limit_exceeded",
        `The path exceeds the limit of ${MAX_PATH_LENGTH} characters or ${MAX_DEPTH} levels`,
      );
    }
    const root = await remote.realpath(typedRoot).catch((error) => {
      throw isAbsent(error) ? noRoot() : error;
    });
    const { real, stats } = await locate(remote, root, path);
    if (!stats) throw await missing(remote, root, path);
    if (isPlain(stats)) return { path, real, root, stats, isFolder: stats.isDirectory() };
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
      let place: Place = own;
      // A name that is not UTF-8 arrives with U+FFFD in it, and under that name nothing is there.
      if (isLink || filename.includes("\ufffd")) {
        place = await follow(remote, root, folder.real, [filename], path).catch((error) => {
          if (isOutOfReach(error) || isRefusal(error)) return { real: own.real };
          throw error;
        });
      }
      const { real, stats } = place;
      if (isHidden(root, path, place)) return [];
      if (isPlain(stats)) {
        return [{ path, real, root, stats, isFolder: stats.isDirectory(), isLink }];
      }
      const gap = stats ? SPECIAL_FILE : isLink ? BROKEN_LINK : UNREADABLE;
      // A link may stand for a folder, and so for any name that a glob asks for.
      const isFolder = !stats && !attrs.isFile();
      return hides(path, isFolder) ? [] : [{ ...own, path, root, isFolder, gap }];
    }));
    return nodes.flat();
  }

  return { find, children };
}

/** A link that leaves the root or loops, as opposed to a failure of the connection. */
function isRefusal(error: unknown): boolean {
  return error instanceof BridgeError &&
    (error.code === "path_traversal" || (error.code === "provider_error" && !error.reason));
}
