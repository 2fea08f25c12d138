// Keeps the rest of this process away from files on which SQLite holds locks. POSIX drops all of a
// process's locks on a file as soon as the process closes any descriptor of it.

const locked = new Map<string, Deno.FsFile[]>();

/** From now on no descriptor of these files is closed. Windows has no such rule. */
export function markLocked(paths: string[]): void {
  if (Deno.build.os === "windows") return;
  for (const path of paths) if (!locked.has(path)) locked.set(path, []);
}

export function isLocked(path: string): boolean {
  return locked.has(path);
}

/** Opens a file to read. That of a marked file is shared and stays open, so seek before each read. */
export function openToRead(path: string): { file: Deno.FsFile; close(): void } {
  const kept = locked.get(path);
  if (!kept) {
    const file = Deno.openSync(path);
    return { file, close: () => file.close() };
  }
  const { ino } = Deno.statSync(path);
  // A file that has been replaced can hold nobody up any more.
  if (kept[0] && kept[0].statSync().ino !== ino) kept.pop()!.close();
  return { file: kept[0] ??= Deno.openSync(path), close: () => {} };
}
