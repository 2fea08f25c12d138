// Writes and deletes files in a local folder.

import { dirname, join, sep } from "node:path";
import { BridgeError, providerError } from "../../contract/errors.ts";
import type { Call, Provider, WriteRequest } from "../../contract/provider.ts";
import type { DeleteResult, WriteResult } from "../../contract/values.ts";
import { isReadOnly, missingFolders } from "../../runtime/disk/paths.ts";
import {
  checkFolderWritable,
  moveIfAbsent,
  withFileLock,
  withStagedFile,
} from "../../runtime/disk/replace.ts";
import { alreadyExists, checkReplace } from "../changes.ts";
import { baseName, parentPath } from "../files/paths.ts";
import { foldedName } from "../files/spelling.ts";
import { clientConfigGuard } from "./client_configs.ts";
import type { Guard, ResolvedPath } from "./guard.ts";
import { versionOf } from "./local_tree.ts";
import type { FolderSettings } from "./settings.ts";

function currentVersion({ real, info }: ResolvedPath): string | undefined {
  if (!info) return undefined;
  using file = Deno.openSync(real);
  return versionOf(file);
}

function checkWritable({ path, real, info }: ResolvedPath): void {
  if (!info || !isReadOnly(real, info)) return;
  throw new BridgeError("not_allowed", `"${path}" is read-only, so it was not changed`, {
    suggestion: "Ask the file's owner to make it writable.",
  });
}

function linkWarning({ info }: ResolvedPath): Pick<WriteResult, "warning"> {
  if (!info?.nlink || info.nlink < 2) return {};
  return { warning: "This file has other hard links. They still have the old content." };
}

/** Moves the staged file into place under the lock, so only one writer per version succeeds. */
async function commit(
  temporary: string,
  resolved: ResolvedPath,
  request: WriteRequest,
  call: Call,
): Promise<WriteResult> {
  const { path, real } = resolved;
  using written = await Deno.open(temporary);
  while (true) {
    const status = await withFileLock(real, async (old) => {
      call.signal.throwIfAborted();
      checkReplace(request, old && versionOf(old));
      if (!old) return await moveIfAbsent(temporary, real) ? "created" as const : undefined;
      await Deno.rename(temporary, real);
      return "updated" as const;
    }, call.signal);
    if (status) return { status, path, version: versionOf(written), ...linkWarning(resolved) };
    if (!request.overwrite) throw alreadyExists(path);
    call.signal.throwIfAborted();
  }
}

export function fileChanges(
  guard: Guard,
  settings: FolderSettings,
): Required<Pick<Provider, "write" | "delete">> {
  const { configFile } = settings;
  const refuseClientConfig = clientConfigGuard(guard, settings);

  function resolveForChange(path: string): ResolvedPath {
    const resolved = guard.locate(path);
    const { real, info } = resolved;
    // Compare case-insensitively, as macOS and Windows do.
    if (configFile && foldedName(real) === foldedName(configFile)) {
      throw new BridgeError("path_excluded", "The config file is never writable");
    }
    // Check up front, so that a dry run fails too.
    if (Deno.permissions.querySync({ name: "write", path: real }).state === "denied") {
      throw new BridgeError("sandbox_denied", `The sandbox refused write access to "${real}"`);
    }
    refuseClientConfig(resolved);
    if (path.endsWith("/") || path.endsWith(sep) || (info && !info.isFile)) {
      throw providerError(
        `"${path}" is not a file. Only individual files can be written or deleted`,
      );
    }
    return resolved;
  }

  /** Returns the folders that a write must create, deepest first. */
  function foldersToCreate({ path, real }: ResolvedPath): string[] {
    guard.find(""); // Throws if the root was deleted, instead of recreating it.
    const folders = missingFolders(real);
    if (Deno.statSync(dirname(folders.at(-1) ?? real)).isDirectory) return folders;
    throw providerError(`Cannot create "${path}" inside a file`);
  }

  return {
    async write(request, call): Promise<WriteResult> {
      const resolved = resolveForChange(request.path);
      const { path, real, info } = resolved;
      checkWritable(resolved);
      const version = currentVersion(resolved);
      checkReplace(request, version);
      const folders = foldersToCreate(resolved);
      if (request.dryRun) {
        checkFolderWritable(folders.at(-1) ?? real);
        for await (const _ of request.content) { /* Reading validates its size and encoding. */ }
        return { status: "dry_run", path, version, ...linkWarning(resolved) };
      }
      try {
        if (folders.length) await Deno.mkdir(folders[0]!, { recursive: true });
        return await withStagedFile(real, request.content, info, (temporary) => {
          // A folder may have been replaced with a symbolic link while the content was arriving.
          if (resolveForChange(request.path).real !== real) throw alreadyExists(path);
          return commit(temporary, resolved, request, call);
        }, call.signal);
      } catch (error) {
        // Only empty folders are removed, so another writer's files are safe.
        for (const folder of folders) await Deno.remove(folder).catch(() => {});
        throw error;
      }
    },

    async delete(request, call): Promise<DeleteResult> {
      const { path, real, info } = resolveForChange(request.path);
      if (!info) guard.find(path);
      // Like rm, remove a symbolic link instead of its target.
      const name = join(guard.locate(parentPath(path)).real, baseName(path));
      const target = await Deno.lstat(name).then(
        ({ isSymlink }) => isSymlink ? name : real,
        () => real,
      );
      return await withFileLock(real, async (file) => {
        call.signal.throwIfAborted();
        checkReplace(request, file && versionOf(file));
        if (!file) guard.find(path);
        if (request.dryRun) checkFolderWritable(target);
        else await Deno.remove(target);
        return { status: request.dryRun ? "dry_run" : "deleted", path };
      }, call.signal);
    },
  };
}
