// Writes and deletes files in a local folder.

import { dirname, join, sep } from "node:path";
import { BridgeError } from "../../contract/errors.ts";
import type { Call, Provider, WriteRequest } from "../../contract/provider.ts";
import type { DeleteResult, WriteResult } from "../../contract/values.ts";
import { isReadOnly, missingFolders } from "../../runtime/disk/paths.ts";
import { checkFolderWritable, claim, locked, staged } from "../../runtime/disk/replace.ts";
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

/** Moves the staged file into place under the lock. Of two writers with one version, one wins. */
async function commit(
  temporary: string,
  place: ResolvedPath,
  request: WriteRequest,
  call: Call,
): Promise<WriteResult> {
  const { path, real } = place;
  using written = await Deno.open(temporary);
  while (true) {
    const status = await locked(real, async (old) => {
      call.signal.throwIfAborted();
      checkReplace(request, old && versionOf(old));
      if (!old) return await claim(temporary, real) ? "created" as const : undefined;
      await Deno.rename(temporary, real);
      return "updated" as const;
    }, call.signal);
    if (status) return { status, path, version: versionOf(written), ...linkWarning(place) };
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

  function changeable(path: string): ResolvedPath {
    const place = guard.locate(path);
    // Without regard to case, as on macOS and Windows.
    if (configFile && foldedName(place.real) === foldedName(configFile)) {
      throw new BridgeError("path_excluded", "The config file is never writable");
    }
    // Asked in advance, so that a dry run is refused too.
    if (Deno.permissions.querySync({ name: "write", path: place.real }).state === "denied") {
      throw new BridgeError(
        "sandbox_denied",
        `The sandbox refused write access to "${place.real}"`,
      );
    }
    refuseClientConfig(place);
    if (path.endsWith("/") || path.endsWith(sep) || (place.info && !place.info.isFile)) {
      throw new BridgeError(
        "provider_error",
        `"${path}" is not a file. Only individual files can be written or deleted`,
      );
    }
    return place;
  }

  /** The folders that a write would have to make, deepest first. */
  function foldersToCreate({ path, real }: ResolvedPath): string[] {
    guard.find(""); // A root that has gone is not made again.
    const folders = missingFolders(real);
    if (Deno.statSync(dirname(folders.at(-1) ?? real)).isDirectory) return folders;
    throw new BridgeError("provider_error", `Cannot create "${path}" inside a file`);
  }

  return {
    async write(request, call): Promise<WriteResult> {
      const place = changeable(request.path);
      checkWritable(place);
      const version = currentVersion(place);
      checkReplace(request, version);
      const folders = foldersToCreate(place);
      if (request.dryRun) {
        checkFolderWritable(folders.at(-1) ?? place.real);
        for await (const _ of request.content) { /* Its size and encoding are checked too. */ }
        return { status: "dry_run", path: place.path, version, ...linkWarning(place) };
      }
      try {
        if (folders.length) await Deno.mkdir(folders[0]!, { recursive: true });
        return await staged(place.real, request.content, place.info, (temporary) => {
          // Content can take long to arrive, and a folder may have become a link meanwhile.
          if (changeable(request.path).real !== place.real) throw alreadyExists(place.path);
          return commit(temporary, place, request, call);
        }, call.signal);
      } catch (error) {
        // Only an empty folder goes, so another writer's files are safe.
        for (const folder of folders) await Deno.remove(folder).catch(() => {});
        throw error;
      }
    },

    async delete(request, call): Promise<DeleteResult> {
      const { path, real, info } = changeable(request.path);
      if (!info) guard.find(path);
      // Deleting a link removes the link, as rm does.
      const name = join(guard.locate(parentPath(path)).real, baseName(path));
      const target = await Deno.lstat(name).then(
        ({ isSymlink }) => isSymlink ? name : real,
        () => real,
      );
      return await locked(real, async (file) => {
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
