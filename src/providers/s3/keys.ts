// Converts between paths and keys, and checks which keys may be accessed.

import { utf8 } from "../../content/bytes.ts";
import { BridgeError, invalidValue } from "../../contract/errors.ts";
import { compileExcludes, excludedError } from "../../kit/files/exclude.ts";
import { baseName, traversalError } from "../../kit/files/paths.ts";
import { hasDotSegment } from "./address.ts";
import type { S3Settings } from "./settings.ts";

// Keys here are relative to the provider's prefix. Folder keys end in a slash; the root is "".

const MAX_KEY_BYTES = 1024;

export function isFolder(key: string): boolean {
  return !key || key.endsWith("/");
}

export function asFolder(key: string): string {
  return isFolder(key) ? key : `${key}/`;
}

/** Removes a folder key's trailing slash, unless the folder's name is empty. */
export function withoutSlash(key: string): string {
  return key.replace(/(?<=[^/])\/$/, "");
}

/** Returns the path for a key. Unlike in a file system, `a//b` is not `a/b`. */
export function pathOf(key: string): string {
  const path = withoutSlash(key);
  return path.startsWith("/") ? `./${path}` : path;
}

/** Returns a key's last segment. The empty name between two slashes is shown as `/`. */
export function nameOf(key: string): string {
  return baseName(key.replace(/\/$/, "")) || "/";
}

/** Returns a key's ancestor folders, outermost first, plus the key itself if it is a folder. */
export function foldersOf(key: string): string[] {
  return [...key.matchAll(/\//g)].map(({ index }) => key.slice(0, index + 1));
}

export interface Guard {
  /** Converts a caller's path to a key. Throws if it is invalid or not allowed. */
  keyAt(path: string): string;
  isVisible(key: string): boolean;
  /**
   * Returns whether a key is hidden only because its last segment is `.` or `..`. Walks report such
   * keys.
   */
  isUnaddressable(key: string): boolean;
}

export function createGuard({ prefix, exclude }: S3Settings): Guard {
  const patterns = compileExcludes(exclude);
  // Some stores collapse repeated slashes, so those must not bypass a pattern.
  const isExcluded = (key: string): boolean =>
    !!patterns(key.split("/").filter(Boolean).join("/"), isFolder(key));
  return {
    keyAt(path): string {
      if (path === "." || path === "/") return "";
      const key = path.replace(/^\.\//, "");
      if (path.startsWith("/") || hasDotSegment(key)) throw traversalError(path);
      if (!key.isWellFormed()) {
        throw invalidValue("The path contains an unpaired UTF-16 surrogate");
      }
      if (utf8(prefix + key).length > MAX_KEY_BYTES) {
        throw new BridgeError("limit_exceeded", "The key exceeds S3's limit of 1,024 bytes");
      }
      if (isExcluded(key)) throw excludedError(path);
      return key;
    },
    isVisible: (key) => !hasDotSegment(key) && !isExcluded(key),
    isUnaddressable: (key) =>
      hasDotSegment(key) && !hasDotSegment(key.replace(/[^/]*\/?$/, "")) && !isExcluded(key),
  };
}
