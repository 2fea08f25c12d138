// Replaces a file on this machine in one step, under a lock.

import { utf8 } from "../../content/bytes.ts";
import { fingerprint, sha256 } from "../../content/hash.ts";
import { sleep } from "../waiting.ts";
import { basename, dirname, join } from "./path_text.ts";
import { isMissing } from "./paths.ts";

const LONGEST_LOCK_PAUSE_MS = 20;
const MOST_REFUSALS = 50;

/** The pattern of the names that unfinished writes have. */
export const TEMPORARY_PATTERN = ".bridge-*.tmp";

export function temporaryBeside(path: string): string {
  return join(dirname(path), TEMPORARY_PATTERN.replace("*", crypto.randomUUID()));
}

function removeQuietly(path: string): void {
  try {
    Deno.removeSync(path);
  } catch { /* It was moved into place, or never made. */ }
}

async function writeAll(
  target: { write(bytes: Uint8Array): Promise<number> },
  bytes: Uint8Array,
): Promise<void> {
  for (let done = 0; done < bytes.length;) done += await target.write(bytes.subarray(done));
}

/**
 * Writes a whole file beside `path` and hands its name to `commit`, which moves it into place.
 * It takes the mode and owner of `like`, and is gone afterwards whatever happens: at once if the
 * signal aborts, since the process may then end before a slow disk has answered.
 */
export async function staged<T>(
  path: string,
  content: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  like: Partial<Pick<Deno.FileInfo, "mode" | "uid" | "gid">> | undefined,
  commit: (temporary: string) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  const temporary = temporaryBeside(path);
  const mode = like?.mode == null ? undefined : like.mode & 0o777;
  const remove = (): void => removeQuietly(temporary);
  signal?.throwIfAborted();
  signal?.addEventListener("abort", remove);
  try {
    {
      using file = Deno.openSync(temporary, { write: true, createNew: true, mode });
      for await (const chunk of content) await writeAll(file, chunk);
      await file.sync();
    }
    if (mode !== undefined && Deno.build.os !== "windows") {
      // Only a privileged user may give a file away; others become its owner, as in an editor.
      await Deno.chown(temporary, like?.uid ?? null, like?.gid ?? null).catch(() => {});
      await Deno.chmod(temporary, mode);
    }
    return await commit(temporary);
  } catch (error) {
    if (error instanceof Error) {
      error.message = error.message.replace(basename(temporary), basename(path));
    }
    throw error;
  } finally {
    signal?.removeEventListener("abort", remove);
    remove();
  }
}

function missing(error: unknown): undefined {
  if (!isMissing(error)) throw error;
}

/** Waits for the lock on an open file. Tells whether `path` still names that file. */
async function lock(file: Deno.FsFile, path: string, signal: AbortSignal): Promise<boolean> {
  // A wait inside the system could not be given up.
  for (let pause = 1; !file.tryLockSync(true); pause *= 2) {
    await sleep(Math.min(pause, LONGEST_LOCK_PAUSE_MS), signal);
  }
  // The previous holder may have removed it, or renamed another file into place.
  const now = await Deno.stat(path).catch(missing);
  return now !== undefined && now.ino === (await file.stat()).ino;
}

/** On Windows a lock keeps every reader out too, so it is taken on an empty file beside `path`. */
async function lockBeside(path: string, signal: AbortSignal): Promise<Disposable> {
  const name = TEMPORARY_PATTERN.replace("*", fingerprint(basename(path).toLowerCase()));
  const beside = join(dirname(path), name);
  for (let refusals = 0;;) {
    using held = new DisposableStack();
    try {
      const file = held.use(await Deno.open(beside, { write: true, create: true }));
      if (!await lock(file, beside, signal)) continue;
      held.defer(() => removeQuietly(beside));
      return held.move();
    } catch (error) {
      // That is also the answer for a file that is being removed, until all have closed it.
      if (!(error instanceof Deno.errors.PermissionDenied) || ++refusals > MOST_REFUSALS) {
        throw error;
      }
      held.dispose();
      await sleep(LONGEST_LOCK_PAUSE_MS, signal);
    }
  }
}

/** Runs `work` under an exclusive lock on the file now at `path`; with no file if none is there. */
export async function locked<T>(
  path: string,
  work: (file: Deno.FsFile | undefined) => Promise<T>,
  signal: AbortSignal = new AbortController().signal,
): Promise<T> {
  using beside = Deno.build.os === "windows" ? await lockBeside(path, signal) : undefined;
  while (true) {
    using file = await Deno.open(path).catch(missing);
    if (!file || beside || await lock(file, path, signal)) return await work(file);
  }
}

/** Writes a small text whole, with that mode. */
export function placeText(path: string, text: string, mode = 0o644): Promise<void> {
  return staged(path, [utf8(text)], { mode }, (temporary) => Deno.rename(temporary, path));
}

/** Stores a text under a name that comes from it, so that what a running process uses never changes. */
export async function placeByContent(
  folder: string,
  text: string,
  extension: string,
  mode?: number,
): Promise<string> {
  const path = join(folder, (await sha256(text)).slice(0, 32) + extension);
  if (await Deno.readTextFile(path).catch(() => undefined) === text) return path;
  await Deno.mkdir(folder, { recursive: true });
  await placeText(path, text, mode);
  return path;
}
