// Converts between paths and keys, and guards them.

import { utf8 } from "../../content/bytes.ts";
import { BridgeError } from "../../contract/errors.ts";
import { excluded, exclusions } from "../../kit/files/exclude.ts";
import { baseName, traversal } from "../../kit/files/paths.ts";
import { hasDotPart } from "./address.ts";
import type { S3Settings } from "./settings.ts";

// Keys here start at the provider's prefix. A folder's key ends with a slash; the root's is empty.

const MAX_KEY_LENGTH = 1024;

export function isFolder(key: string): boolean {
  return !key || key.endsWith("/");
}

export function asFolder(key: string): string {
  return isFolder(key) ? key : `${key}/`;
}

/** A folder's key without its last slash, unless the folder has no name. */
export function withoutSlash(key: string): string {
  return key.replace(/(?<=[^/])\/$/, "");
}

/** The path that leads back to a key. Unlike in a file system, `a//b` is not `a/b`. */
export function pathOf(key: string): string {
  const path = withoutSlash(key);
  return path.startsWith("/") ? `./${path}` : path;
}

/** The folder between two slashes has no name, and is shown as `/`. */
export function nameOf(key: string): string {
  return baseName(key.replace(/\/$/, "")) || "/";
}

/** The folders that hold a key, outermost first, and the key itself if it is one. */
export function foldersOf(key: string): string[] {
  return [...key.matchAll(/\//g)].map(({ index }) => key.slice(0, index + 1));
}

export interface Guard {
  /** The key at a caller's path. Throws unless it may be reached. */
  keyAt(path: string): string;
  isVisible(key: string): boolean;
  /** Whether a key is hidden only by a dot part in its own name, so that a walk must report it. */
  isUnaddressable(key: string): boolean;
}

export function createGuard({ prefix, exclude }: S3Settings): Guard {
  const patterns = exclusions(exclude);
  // Some stores drop doubled slashes, so those must not lead round a pattern.
  const isExcluded = (key: string): boolean =>
    !!patterns(key.split("/").filter(Boolean).join("/"), isFolder(key));
  return {
    keyAt(path): string {
      if (path === "." || path === "/") return "";
      const key = path.replace(/^\.\//, "");
      if (path.startsWith("/") || hasDotPart(key)) throw traversal(path);
      if (!key.isWellFormed()) {
        throw new BridgeError("invalid_value", "The path contains an unpaired UTF-16 surrogate");
      }
      if (utf8(prefix + key).length > MAX_KEY_LENGTH) {
        throw new BridgeError("limit_exceeded", "The key exceeds S3's limit of 1,024 bytes");
      }
      if (isExcluded(key)) throw excluded(path);
      return key;
    },
    isVisible: (key) => !hasDotPart(key) && !isExcluded(key),
    isUnaddressable: (key) =>
      hasDotPart(key) && !hasDotPart(key.replace(/[^/]*\/?$/, "")) && !isExcluded(key),
  };
}
