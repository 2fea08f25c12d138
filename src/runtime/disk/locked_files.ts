// Protects SQLite's file locks from the rest of this process. POSIX releases all of a process's
// locks on a file as soon as the process closes any descriptor for it.

const locked = new Map<string, Deno.FsFile[]>();

/** Marks files whose descriptors must never be closed. Windows does not need this. */
export function markLocked(paths: string[]): void {
  if (Deno.build.os === "windows") return;
  for (const path of paths) if (!locked.has(path)) locked.set(path, []);
}

export function isLocked(path: string): boolean {
  return locked.has(path);
}

/** Opens a file for reading. A marked file's handle is shared, so seek before each read. */
export function openToRead(path: string): { file: Deno.FsFile; close(): void } {
  const kept = locked.get(path);
  if (!kept) {
    const file = Deno.openSync(path);
    return { file, close: () => file.close() };
  }
  const { ino } = Deno.statSync(path);
  // The file was replaced, so locks on the old one no longer matter.
  if (kept[0] && kept[0].statSync().ino !== ino) kept.pop()!.close();
  return { file: kept[0] ??= Deno.openSync(path), close: () => {} };
}
