// Replaces local files atomically, under a lock.

import { basename, dirname, join } from "node:path";
import { utf8 } from "../../content/bytes.ts";
import { fingerprint, sha256 } from "../../content/hash.ts";
import { sleep } from "../waiting.ts";
import { writeAll } from "../write_all.ts";
import { ignoreMissing, isMissing, missingFolders } from "./paths.ts";
import { removeStaleTemporaries, temporaryBeside, temporaryNamed } from "./temporary.ts";

const MAX_LOCK_POLL_MS = 20;
const MAX_LOCK_RETRIES = 50;

function removeQuietly(path: string): void {
  try {
    Deno.removeSync(path);
  } catch { /* It was moved into place, or never created. */ }
}

/** Rethrows a system error so that it names `path` instead of the temporary file. */
function rethrowFor(error: unknown, temporary: string, path: string): never {
  if (error instanceof Error) {
    error.message = error.message.replace(basename(temporary), basename(path))
      .replace(/\(os error \d+\)$/, (code) => `${code}: write '${path}'`);
  }
  throw error;
}

export interface FileAttributes extends Partial<Pick<Deno.FileInfo, "mode" | "uid" | "gid">> {
  /** Keeps the setuid, setgid and sticky bits of `mode`, provided that the owner is kept too. */
  keepsSpecialBits?: boolean;
}

/**
 * Writes a temporary file next to `path` and passes its name to `commit`, which moves it into
 * place. The file gets the mode and owner of `like`, and is always cleaned up. On abort it is
 * removed immediately, since the process may exit before a slow disk responds.
 */
export async function withStagedFile<T>(
  path: string,
  content: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  like: FileAttributes | undefined,
  commit: (temporary: string) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  const temporary = temporaryBeside(path);
  const mode = like?.mode == null ? undefined : like.mode & 0o777;
  const remove = (): void => removeQuietly(temporary);
  signal?.throwIfAborted();
  removeStaleTemporaries(dirname(path));
  signal?.addEventListener("abort", remove);
  try {
    {
      using file = Deno.openSync(temporary, { write: true, createNew: true, mode });
      for await (const chunk of content) await writeAll(file, chunk);
      await file.sync();
    }
    if (mode !== undefined && Deno.build.os !== "windows") {
      // Only a privileged user can change the owner. Others become the owner, as with an editor.
      const hasOwner = await Deno.chown(temporary, like?.uid ?? null, like?.gid ?? null)
        .then(() => true, () => false);
      await Deno.chmod(temporary, hasOwner && like?.keepsSpecialBits ? like.mode! : mode);
    }
    return await commit(temporary);
  } catch (error) {
    return rethrowFor(error, temporary, path);
  } finally {
    signal?.removeEventListener("abort", remove);
    remove();
  }
}

/** Moves `temporary` to `path` unless that exists. Returns whether it did. */
export async function moveIfAbsent(temporary: string, path: string): Promise<boolean> {
  const undo = (error: unknown): never => {
    removeQuietly(path);
    throw error;
  };
  try {
    await Deno.link(temporary, path);
  } catch (error) {
    if (error instanceof Deno.errors.AlreadyExists) return false;
    // Some file systems have no hard links. There, reserve the name with an empty file first.
    const file = await Deno.open(path, { write: true, createNew: true }).catch(() => undefined);
    if (!file) throw error;
    file.close();
    await Deno.rename(temporary, path).catch(undo);
    return true;
  }
  await Deno.remove(temporary).catch(ignoreMissing).catch(undo);
  return true;
}

/** Throws the error that creating or removing `path` would hit if its folder is not writable. */
export function checkFolderWritable(path: string): void {
  // Creating a file is the only check that covers ACLs, read-only mounts and the sandbox.
  const temporary = temporaryBeside(path);
  try {
    Deno.openSync(temporary, { write: true, createNew: true }).close();
  } catch (error) {
    rethrowFor(error, temporary, path);
  }
  removeQuietly(temporary);
}

/** Waits for the lock on an open file. Returns whether `path` still refers to that file. */
async function lock(file: Deno.FsFile, path: string, signal: AbortSignal): Promise<boolean> {
  // Poll, because a blocking lock call cannot be cancelled.
  for (let pause = 1; !file.tryLockSync(true); pause *= 2) {
    await sleep(Math.min(pause, MAX_LOCK_POLL_MS), signal);
  }
  // The previous holder may have removed it, or renamed another file into place.
  const now = await Deno.stat(path).catch(ignoreMissing);
  return now !== undefined && now.ino === (await file.stat()).ino;
}

/** Locks an empty file next to `path`, and removes it when the lock is released. */
async function lockBeside(path: string, signal: AbortSignal): Promise<Disposable> {
  const beside = temporaryNamed(dirname(path), fingerprint(basename(path).toLowerCase()));
  for (let retries = 0;;) {
    using held = new DisposableStack();
    try {
      const file = held.use(await Deno.open(beside, { write: true, create: true }));
      if (!await lock(file, beside, signal)) continue;
      held.defer(() => removeQuietly(beside));
      return held.move();
    } catch (error) {
      // Windows also denies access to a file pending deletion, until every handle is closed.
      if (!(error instanceof Deno.errors.PermissionDenied) || ++retries > MAX_LOCK_RETRIES) {
        rethrowFor(error, beside, path);
      }
      held.dispose();
      await sleep(MAX_LOCK_POLL_MS, signal);
    }
  }
}

/** Runs `work` under an exclusive lock on the file at `path`. Passes undefined if it is missing. */
export async function withFileLock<T>(
  path: string,
  work: (file: Deno.FsFile | undefined) => Promise<T>,
  signal: AbortSignal = new AbortController().signal,
): Promise<T> {
  // On Windows, locking the file itself would also block readers.
  using beside = Deno.build.os === "windows" ? await lockBeside(path, signal) : undefined;
  while (true) {
    using file = await Deno.open(path).catch(ignoreMissing);
    if (!file || beside || await lock(file, path, signal)) return await work(file);
  }
}

/**
 * Locks a path that need not exist yet. Creates its folders, and on release removes those of them
 * that are still empty.
 */
export async function lockPath(path: string): Promise<Disposable> {
  for (let attempt = 1;; attempt++) {
    using held = new DisposableStack();
    const folders = missingFolders(path);
    await Deno.mkdir(dirname(path), { recursive: true }).catch((error) => {
      error.message += `, to write '${path}'`;
      throw error;
    });
    held.defer(() => folders.forEach(removeQuietly));
    try {
      held.use(await lockBeside(path, new AbortController().signal));
      return held.move();
    } catch (error) {
      // The previous holder may have just removed the folder.
      if (!isMissing(error) || attempt > MAX_LOCK_RETRIES) throw error;
    }
  }
}

/** Writes a small text file atomically. */
export function writeAtomic(path: string, text: string, mode = 0o644): Promise<void> {
  return withStagedFile(path, [utf8(text)], { mode }, (temporary) => Deno.rename(temporary, path));
}

/** Stores a text under its content hash, so a file in use by a running process never changes. */
export async function writeByHash(
  folder: string,
  text: string,
  extension: string,
  mode?: number,
): Promise<string> {
  const path = join(folder, (await sha256(text)).slice(0, 32) + extension);
  if (await Deno.readTextFile(path).catch(() => undefined) === text) return path;
  await Deno.mkdir(folder, { recursive: true });
  await writeAtomic(path, text, mode);
  return path;
}
