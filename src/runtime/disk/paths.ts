// Compares and resolves local paths.

import { basename, dirname, isAbsolute, join, relative, sep } from "node:path";

/** Returns `path` relative to `root` with `/` separators, or undefined if it is outside. */
export function within(root: string, path: string): string | undefined {
  const inner = relative(root, path);
  if (inner === ".." || inner.startsWith(`..${sep}`) || isAbsolute(inner)) return undefined;
  return sep === "/" ? inner : inner.replaceAll(sep, "/");
}

/** Checks whether either path is inside the other. */
export function overlaps(a: string, b: string): boolean {
  return within(a, b) !== undefined || within(b, a) !== undefined;
}

/** Checks for Linux's virtual files. Many report no size, and some never reach EOF. */
export function isKernelFile(real: string): boolean {
  return real.startsWith("/proc/") || real.startsWith("/sys/");
}

export function isMissing(error: unknown): boolean {
  return error instanceof Deno.errors.NotFound || error instanceof Deno.errors.NotADirectory;
}

/** A `catch` handler that turns a missing file into undefined, and rethrows any other error. */
export function ignoreMissing(error: unknown): undefined {
  if (!isMissing(error)) throw error;
}

export function realPathIfExists(path: string): string | undefined {
  try {
    return Deno.realPathSync(path);
  } catch (error) {
    return ignoreMissing(error);
  }
}

/** Returns the canonical form of a path whose trailing segments need not exist. */
export function canonical(path: string): string {
  return realPathIfExists(path) ??
    (dirname(path) === path ? path : join(canonical(dirname(path)), basename(path)));
}

/** Like `canonical`, but returns the path unchanged if the sandbox refuses a lookup. */
export function canonicalIfPermitted(path: string): string {
  try {
    return canonical(path);
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) return path;
    throw error;
  }
}

/** Returns the ancestors of `path` that do not exist, deepest first. */
export function missingFolders(path: string): string[] {
  const folder = dirname(path);
  return folder === path || realPathIfExists(folder) ? [] : [folder, ...missingFolders(folder)];
}

/**
 * Checks whether a file is read-only. Neither a rename nor the root user would be stopped by it.
 */
export function isReadOnly(path: string, { mode }: Deno.FileInfo): boolean {
  if (mode !== null && !(mode & 0o222)) return true;
  try {
    Deno.openSync(path, { write: true }).close();
    return false;
  } catch (error) {
    return error instanceof Deno.errors.PermissionDenied;
  }
}

/** Returns the sorted names in a folder, or an empty array if it does not exist. */
export function namesIn(folder: string): string[] {
  return realPathIfExists(folder)
    ? Array.from(Deno.readDirSync(folder), ({ name }) => name).sort()
    : [];
}
