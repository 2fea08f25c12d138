// Moves a file within a local folder.

import { chunksIn } from "../../content/bytes.ts";
import type { MoveRequest } from "../../contract/built_in.ts";
import { unsupported } from "../../contract/errors.ts";
import type { ChangeCall } from "../../contract/journal.ts";
import type { MoveResult } from "../../contract/values.ts";
import {
  checkFolderWritable,
  moveIfAbsent,
  withFileLock,
  withStagedFile,
} from "../../runtime/disk/replace.ts";
import { checkReplace, copyRemains, destinationExists, sameFile } from "../changes.ts";
import { checkSavable } from "../journal.ts";
import { type ChangeGuard, type ChangeTarget, checkWritable, withFolders } from "./change_guard.ts";
import { fileSource, versionOf } from "./local_tree.ts";
import { saveFile } from "./saved_file.ts";
import { linkWarning } from "./write.ts";

type Locked = Deno.FsFile | undefined;

/** Locks two files in a fixed order, so that opposite moves cannot deadlock. */
function withBothLocked<T>(
  a: string,
  b: string,
  work: (a: Locked, b: Locked) => Promise<T>,
  signal: AbortSignal,
): Promise<T> {
  if (b < a) return withBothLocked(b, a, (second, first) => work(first, second), signal);
  return withFileLock(
    a,
    (first) => withFileLock(b, (second) => work(first, second), signal),
    signal,
  );
}

/** Renames the file. If the destination is on another file system, copies it and removes it. */
async function relocate(
  file: Deno.FsFile,
  source: ChangeTarget,
  { path, real }: ChangeTarget,
  replaces: boolean,
  signal: AbortSignal,
): Promise<void> {
  const place = async (from: string): Promise<void> => {
    if (replaces) await Deno.rename(from, real);
    else if (!await moveIfAbsent(from, real)) throw destinationExists(path);
  };
  try {
    return await place(source.real);
  } catch (error) {
    if (Object(error).code !== "EXDEV") throw error;
  }
  const info = file.statSync();
  await withStagedFile(real, chunksIn(fileSource(file, info.size)), info, place, signal);
  await Deno.remove(source.real).catch((error) => Promise.reject(copyRemains(path, error)));
}

export async function moveFile(
  guard: ChangeGuard,
  request: MoveRequest,
  call: ChangeCall,
): Promise<MoveResult> {
  const [source, target] = [guard.resolve(request.path), guard.resolve(request.to)];
  if (!source.info) guard.find(source.path);
  if (await guard.linkAt(source.path)) {
    throw unsupported(
      `"${source.path}" is a symbolic link, which could point elsewhere after a move`,
      "Move the file that it points to instead.",
    );
  }
  const { ino, dev } = source.info!;
  if (source.real === target.real || (ino && ino === target.info?.ino && dev === target.info.dev)) {
    throw sameFile(source.path, target.path);
  }
  const folders = guard.foldersToCreate(target);
  const { path, real } = target;

  async function move(file: Locked, old: Locked): Promise<MoveResult> {
    call.signal.throwIfAborted();
    if (!file) guard.find(source.path);
    const version = file && versionOf(file);
    checkReplace({ path: source.path, ifMatch: request.ifMatch }, version);
    if (old && !request.overwrite) throw destinationExists(path);
    checkWritable(target);
    for (const { path, info } of [source, target]) checkSavable(call, path, info?.size);
    checkFolderWritable(source.real);
    if (request.dryRun) {
      checkFolderWritable(folders.at(-1) ?? real);
      return { status: "dry_run", path, version, ...linkWarning(target) };
    }
    if (call.journal) {
      // Steps are undone in reverse order, so the source comes back before the copy goes.
      const after = await saveFile(call, source, file, { index: 1, after: null });
      await saveFile(call, target, old, { after, new_folders: folders.length });
    }
    await withFolders(folders, () => relocate(file!, source, target, !!old, call.signal));
    using moved = await Deno.open(real).catch(() => undefined);
    return { status: "moved", path, version: versionOf(moved ?? file!), ...linkWarning(target) };
  }

  // On Windows, a lock needs the file's folder to exist.
  return await (folders.length
    ? withFileLock(source.real, (file) => move(file, undefined), call.signal)
    : withBothLocked(source.real, real, move, call.signal));
}
