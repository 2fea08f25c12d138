// Names the temporary files used by writes, and removes those left by a killed process.

import { dirname, join } from "node:path";

export const TEMPORARY_PATTERN = ".bridge-*.tmp";

const STAGED_NAME = /^\.bridge-[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}\.tmp$/;
const STALE_AFTER_MS = 60 * 60_000;
const MAX_REMEMBERED_FOLDERS = 1000;

/** When each folder was last checked, so that a series of writes lists it only once. */
const lastChecked = new Map<string, number>();

export function temporaryNamed(folder: string, id: string): string {
  return join(folder, TEMPORARY_PATTERN.replace("*", id));
}

export function temporaryBeside(path: string): string {
  return temporaryNamed(dirname(path), crypto.randomUUID());
}

/** Removes the folder's temporary files that have not been written to for an hour. Never throws. */
export function removeStaleTemporaries(folder: string): void {
  const cutoff = Date.now() - STALE_AFTER_MS;
  if ((lastChecked.get(folder) ?? 0) > cutoff) return;
  if (lastChecked.size >= MAX_REMEMBERED_FOLDERS) lastChecked.clear();
  lastChecked.set(folder, Date.now());
  try {
    for (const { name, isFile } of Deno.readDirSync(folder)) {
      if (!isFile || !STAGED_NAME.test(name)) continue;
      const path = join(folder, name);
      if ((Deno.lstatSync(path).mtime?.getTime() ?? Infinity) < cutoff) Deno.removeSync(path);
    }
  } catch { /* A file may have just been moved into place, or belong to another user. */ }
}
