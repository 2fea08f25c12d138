// Compares and resolves paths on this machine.

import { basename, dirname, isAbsolute, join, relative, sep } from "node:path";

/** `path` relative to `root` with `/` between its parts, or undefined if it lies outside. */
export function within(root: string, path: string): string | undefined {
  const inner = relative(root, path);
  if (inner === ".." || inner.startsWith(`..${sep}`) || isAbsolute(inner)) return undefined;
  return sep === "/" ? inner : inner.replaceAll(sep, "/");
}

/** Linux makes these files up as they are read. Many tell no size, and some never end. */
export function isKernelFile(real: string): boolean {
  return real.startsWith("/proc/") || real.startsWith("/sys/");
}

export function isMissing(error: unknown): boolean {
  return error instanceof Deno.errors.NotFound || error instanceof Deno.errors.NotADirectory;
}

/** Undefined if nothing is there. */
export function realPathIfExists(path: string): string | undefined {
  try {
    return Deno.realPathSync(path);
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

/** The canonical form of a path whose last parts need not exist. */
export function canonical(path: string): string {
  return realPathIfExists(path) ??
    (dirname(path) === path ? path : join(canonical(dirname(path)), basename(path)));
}

/** The folders above `path` that do not exist, deepest first. */
export function missingFolders(path: string): string[] {
  const folder = dirname(path);
  return folder === path || realPathIfExists(folder) ? [] : [folder, ...missingFolders(folder)];
}

/** Whether an existing file forbids writing. A rename would replace it regardless, as would root. */
export function isReadOnly(path: string, { mode }: Deno.FileInfo): boolean {
  if (mode !== null && !(mode & 0o222)) return true;
  try {
    Deno.openSync(path, { write: true }).close();
    return false;
  } catch (error) {
    return error instanceof Deno.errors.PermissionDenied;
  }
}

/** The sorted names in a folder, or none if it does not exist. */
export function namesIn(folder: string): string[] {
  return realPathIfExists(folder)
    ? Array.from(Deno.readDirSync(folder), ({ name }) => name).sort()
    : [];
}
