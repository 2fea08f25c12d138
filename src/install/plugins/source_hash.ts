// Detects edits to a local plug-in.

import { join } from "node:path";
import { fingerprint } from "../../content/hash.ts";
import { namesIn } from "../../runtime/disk/paths.ts";

const SKIPPED = [".git", "node_modules"];
// This runs for each call, so a large file is represented by its size and time.
const MAX_READ_BYTES = 1024 * 1024;

function summarize(path: string): unknown {
  const { isDirectory, isSymlink, isFile, size, mtime } = Deno.lstatSync(path);
  if (isSymlink) return ["link", Deno.readLinkSync(path)];
  if (isDirectory) {
    return namesIn(path).filter((name) => !SKIPPED.includes(name))
      .map((name) => [name, summarize(join(path, name))]);
  }
  return isFile && size <= MAX_READ_BYTES ? fingerprint(Deno.readFileSync(path)) : [size, mtime];
}

/** Returns a hash that changes when any file in the folder does. */
export function sourceHash(folder: string): string {
  return fingerprint(JSON.stringify(summarize(folder)));
}
