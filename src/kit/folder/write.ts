// Writes and deletes files in a local folder.

import type { ChangeCall } from "../../contract/journal.ts";
import type { DeleteRequest, WriteRequest } from "../../contract/provider.ts";
import type { DeleteResult, WriteResult } from "../../contract/values.ts";
import {
  checkFolderWritable,
  type FileAttributes,
  moveIfAbsent,
  withFileLock,
  withStagedFile,
} from "../../runtime/disk/replace.ts";
import { alreadyExists, checkReplace } from "../changes.ts";
import { checkSavable, saveStep, stateOf } from "../journal.ts";
import { type ChangeGuard, type ChangeTarget, checkWritable, withFolders } from "./change_guard.ts";
import type { ResolvedPath } from "./guard.ts";
import { versionOf } from "./local_tree.ts";
import { saveFile, storedFile } from "./saved_file.ts";

function currentVersion({ real, info }: ResolvedPath): string | undefined {
  if (!info) return undefined;
  using file = Deno.openSync(real);
  return versionOf(file);
}

export function linkWarning({ info }: ResolvedPath): Pick<WriteResult, "warning"> {
  if (!info?.nlink || info.nlink < 2) return {};
  return { warning: "This file has other hard links. They still have the old content." };
}

/** Stages the content, then moves it into place under the lock, so one writer per version wins. */
export function storeFile(
  guard: ChangeGuard,
  target: ChangeTarget,
  request: WriteRequest,
  attributes: FileAttributes | undefined,
  call: ChangeCall,
): Promise<WriteResult> {
  const { path, real } = target;
  const folders = guard.foldersToCreate(target);

  async function commit(temporary: string): Promise<WriteResult> {
    // A folder may have been replaced with a symbolic link while the content was arriving.
    if (guard.resolve(request.path).real !== real) throw alreadyExists(path);
    using written = await Deno.open(temporary);
    const after = call.journal && await stateOf(storedFile(written), call);
    while (true) {
      const status = await withFileLock(real, async (old) => {
        call.signal.throwIfAborted();
        checkReplace(request, old && versionOf(old));
        if (after) await saveFile(call, target, old, { after, new_folders: folders.length });
        if (!old) return await moveIfAbsent(temporary, real) ? "created" as const : undefined;
        await Deno.rename(temporary, real);
        return "updated" as const;
      }, call.signal);
      if (status) return { status, path, version: versionOf(written), ...linkWarning(target) };
      if (!request.overwrite) throw alreadyExists(path);
      call.signal.throwIfAborted();
    }
  }

  return withFolders(
    folders,
    () => withStagedFile(real, request.content, attributes, commit, call.signal),
  );
}

export async function writeFile(
  guard: ChangeGuard,
  request: WriteRequest,
  call: ChangeCall,
): Promise<WriteResult> {
  const target = guard.resolve(request.path);
  const { path, real, info } = target;
  checkWritable(target);
  const version = currentVersion(target);
  checkReplace(request, version);
  checkSavable(call, path, info?.size);
  if (!request.dryRun) return await storeFile(guard, target, request, info, call);
  checkFolderWritable(guard.foldersToCreate(target).at(-1) ?? real);
  for await (const _ of request.content) { /* Reading validates its size and encoding. */ }
  return { status: "dry_run", path, version, ...linkWarning(target) };
}

export async function deleteFile(
  guard: ChangeGuard,
  request: DeleteRequest,
  call: ChangeCall,
): Promise<DeleteResult> {
  const target = guard.resolve(request.path);
  const { path, real, info } = target;
  if (!info) guard.find(path);
  // Like rm, remove a symbolic link instead of its target.
  const link = await guard.linkAt(path);
  return await withFileLock(real, async (file) => {
    call.signal.throwIfAborted();
    checkReplace(request, file && versionOf(file));
    if (!file) guard.find(path);
    if (!link) checkSavable(call, path, info?.size);
    if (request.dryRun) {
      checkFolderWritable(link ?? real);
      return { status: "dry_run", path };
    }
    if (call.journal && link) {
      // Deno needs unrestricted permissions to create a link.
      const irreversible = `It was a symbolic link to "${await Deno.readLink(link)}", ` +
        "and Bridge cannot create links. The file that it pointed to was not changed";
      await saveStep(call, { path, before: undefined, irreversible });
    } else if (call.journal) await saveFile(call, target, file, { after: null });
    await Deno.remove(link ?? real);
    return { status: "deleted", path };
  }, call.signal);
}
