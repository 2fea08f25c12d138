// Finds the object or folder that a path names.

import { type BridgeError, invalidCursor } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { excludedError } from "../../kit/files/exclude.ts";
import { isADirectory, noSuchPath } from "../../kit/files/paths.ts";
import { findNameVariant, hasNameVariants } from "../../kit/files/spelling.ts";
import type { Node } from "../../kit/files/tree.ts";
import type { Client } from "./client.ts";
import { asFolder, type Guard, isFolder, nameOf, pathOf } from "./keys.ts";
import { folderExists, type Item, listLevel, MAX_PAGE_SIZE } from "./listing.ts";
import { statObject } from "./object.ts";

const MAX_COMPARED = 5000;

/** The state shared by an s3 provider's verbs. */
export interface Bucket {
  /** The provider's name. */
  from: string;
  client: Client;
  guard: Guard;
  encoding?: string;
}

/** Lists the names in a folder that could be Unicode or whitespace variants of `name`. */
async function similarNames(
  { client, guard }: Bucket,
  folder: string,
  name: string,
  call: Call,
): Promise<string[]> {
  // All variants share the leading ASCII, except its last letter, which may take an accent.
  const stem = folder + /^[!-~]*/.exec(name)![0].slice(0, -1);
  const span = { folder, after: stem === folder ? undefined : stem, expected: MAX_PAGE_SIZE };
  const names = new Set<string>();
  for await (const items of listLevel(client, guard, span, call)) {
    for (const { key, gap } of items) {
      if (!key.startsWith(stem) || names.size >= MAX_COMPARED) return [...names];
      if (!gap) names.add(nameOf(key));
    }
  }
  return [...names];
}

/**
 * Calls `find` with the exact key, and then with a variant that differs only in Unicode
 * normalisation or whitespace, as names from macOS often do.
 */
export async function findVariant<T>(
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
    // The credentials may allow reading but not listing.
    const near = hasNameVariants(name)
      ? await similarNames(bucket, folder, name, call).catch(() => [])
      : [];
    parts.push(findNameVariant(name, near) ?? name);
  }
  const other = parts.join("/");
  return other !== key && bucket.guard.isVisible(other) ? await find(other) : undefined;
}

async function hasFolder({ client, guard }: Bucket, key: string, call: Call): Promise<boolean> {
  const folder = asFolder(key);
  return !key || (guard.isVisible(folder) && await folderExists(client, folder, call));
}

/** Returns the folder at a path, or else the object. Throws if there is neither. */
export async function locate(bucket: Bucket, path: string, call: Call): Promise<Item> {
  const { from, client, guard } = bucket;
  const key = guard.keyAt(path);
  const find = async (key: string): Promise<Item | undefined> => {
    if (await hasFolder(bucket, key, call)) return { key: asFolder(key) };
    return isFolder(key) ? undefined : await statObject(client, key, call);
  };
  const found = await findVariant(bucket, key, find, call);
  if (found) return found;
  throw guard.isVisible(asFolder(key)) ? noSuchPath(from, pathOf(key)) : excludedError(path);
}

export function toNode({ key, gap }: Item): Node {
  return { path: pathOf(key), real: key, isFolder: isFolder(key), gap };
}

/** Builds the error for a key with no object: it is either a folder or missing. */
export async function noObject(bucket: Bucket, key: string, call: Call): Promise<BridgeError> {
  // The credentials may allow reading but not listing.
  const exists = await hasFolder(bucket, key, call).catch(() => false);
  return (exists ? isADirectory : noSuchPath)(bucket.from, pathOf(key));
}

/** Validates that a cursor's key could have come from a walk of `start`, and returns it. */
export function resumedKey({ guard }: Bucket, start: Item, key: Json | undefined): string {
  const valid = typeof key === "string" && key.isWellFormed() && guard.isVisible(key) &&
    (isFolder(start.key) ? key.startsWith(start.key) : key === start.key);
  if (!valid) throw invalidCursor();
  return key;
}
