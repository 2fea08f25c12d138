// Finds the object or folder that a path names.

import { type BridgeError, invalidCursor } from "../../contract/errors.ts";
import type { Call, WalkRequest } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { excluded } from "../../kit/files/exclude.ts";
import { isADirectory, noSuchPath } from "../../kit/files/paths.ts";
import { findSpelling, hasOtherSpellings } from "../../kit/files/spelling.ts";
import { reportGap } from "../../kit/files/walk.ts";
import type { Client } from "./client.ts";
import { asFolder, type Guard, isFolder, nameOf, pathOf } from "./keys.ts";
import { folderExists, type Item, level, MAX_PAGE_SIZE } from "./listing.ts";
import { findFacts } from "./object.ts";

const MAX_COMPARED = 5000;

/** What every verb works with. */
export interface Bucket {
  /** The provider's name. */
  from: string;
  client: Client;
  guard: Guard;
  encoding?: string;
}

/** The names in a folder that could be other spellings of this one. */
async function namesNear(
  { client, guard }: Bucket,
  folder: string,
  name: string,
  call: Call,
): Promise<string[]> {
  // Every spelling starts alike, up to the letter that an accent may belong to.
  const stem = folder + /^[!-~]*/.exec(name)![0].slice(0, -1);
  const span = { folder, after: stem === folder ? undefined : stem, expected: MAX_PAGE_SIZE };
  const names = new Set<string>();
  for await (const items of level(client, guard, span, call)) {
    for (const { key, gap } of items) {
      if (!key.startsWith(stem) || names.size >= MAX_COMPARED) return [...names];
      if (!gap) names.add(nameOf(key));
    }
  }
  return [...names];
}

/** What `find` gives for a key, or else for the key that is spelt alike, as macOS spells names. */
export async function inAnySpelling<T>(
  bucket: Bucket,
  key: string,
  find: (key: string) => Promise<T | undefined>,
  call: Call,
): Promise<T | undefined> {
  const exact = await find(key);
  if (exact) return exact;
  const parts: string[] = [];
  for (const name of key.split("/")) {
    const folder = [...parts, ""].join("/");
    // Keys that may read need not be allowed to list.
    const near = hasOtherSpellings(name)
      ? await namesNear(bucket, folder, name, call).catch(() => [])
      : [];
    parts.push(findSpelling(name, near) ?? name);
  }
  const other = parts.join("/");
  return other !== key && bucket.guard.isVisible(other) ? await find(other) : undefined;
}

/** The folder at a path, or else the object. */
export async function locate(bucket: Bucket, path: string, call: Call): Promise<Item> {
  const { from, client, guard } = bucket;
  const key = guard.keyAt(path);
  const find = async (key: string): Promise<Item | undefined> => {
    const folder = asFolder(key);
    if (!key || (guard.isVisible(folder) && await folderExists(client, folder, call))) {
      return { key: folder };
    }
    return isFolder(key) ? undefined : await findFacts(client, key, call);
  };
  const found = await inAnySpelling(bucket, key, find, call);
  if (found) return found;
  throw guard.isVisible(asFolder(key)) ? noSuchPath(from, pathOf(key)) : excluded(path);
}

/** Reports an item that has a `gap`. */
export function reportItem({ key, gap }: Item, request: WalkRequest): void {
  reportGap({ path: pathOf(key), real: key, isFolder: isFolder(key), gap }, request);
}

export function isDirectory({ from }: Bucket, key: string): BridgeError {
  return isADirectory(from, pathOf(key));
}

/** Why there is no object at a key. */
export async function noObject(bucket: Bucket, key: string, call: Call): Promise<BridgeError> {
  const { from, client, guard } = bucket;
  const folder = asFolder(key);
  // Keys that may read need not be allowed to list.
  const exists = !key ||
    (guard.isVisible(folder) && await folderExists(client, folder, call).catch(() => false));
  return exists ? isDirectory(bucket, key) : noSuchPath(from, pathOf(key));
}

/** The key in a cursor, which must be one that a walk from `start` could have given. */
export function resumedKey({ guard }: Bucket, start: Item, key: Json | undefined): string {
  const valid = typeof key === "string" && key.isWellFormed() && guard.isVisible(key) &&
    (isFolder(start.key) ? key.startsWith(start.key) : key === start.key);
  if (!valid) throw invalidCursor();
  return key;
}
