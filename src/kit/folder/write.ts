// Writes and deletes files in a local folder.

import { BridgeError } from "../../contract/errors.ts";
import type { Call, Provider, WriteRequest } from "../../contract/provider.ts";
import type { DeleteResult, WriteResult } from "../../contract/values.ts";
import { alreadyExists, checkReplace } from "../changes.ts";
import { dirname, join, sep } from "../disk/path_text.ts";
import { realPathIfExists } from "../disk/paths.ts";
import { locked, staged } from "../disk/replace.ts";
import { baseName, parentPath } from "../files/paths.ts";
import { foldedName } from "../files/spelling.ts";
import type { Guard, Place } from "./guard.ts";
import { versionOf } from "./local_tree.ts";

function currentVersion({ real, info }: Place): string | undefined {
  if (!info) return undefined;
  using file = Deno.openSync(real);
  return versionOf(file);
}

/** A rename asks only the folder, and root may do anything, so the file's own say is asked here. */
function checkWritable({ path, real, info }: Place): void {
  let refused = info?.mode != null && !(info.mode & 0o222);
  try {
    if (info && !refused) Deno.openSync(real, { write: true }).close();
  } catch (error) {
    refused = error instanceof Deno.errors.PermissionDenied;
  }
  if (!refused) return;
  throw new BridgeError("not_allowed", `"${path}" is read-only, so it was not changed`, {
    suggestion: "The file's owner can make it writable.",
  });
}

function linkWarning({ info }: Place): Pick<WriteResult, "warning"> {
  if (!info?.nlink || info.nlink < 2) return {};
  return { warning: "This file has other hard links. They keep the old content." };
}

/** Gives `temporary` the name `path` only if nothing has it. Tells whether it did. */
async function claim(temporary: string, path: string): Promise<boolean> {
  try {
    await Deno.link(temporary, path);
    await Deno.remove(temporary);
  } catch (error) {
    if (error instanceof Deno.errors.AlreadyExists) return false;
    // Some file systems have no hard links. There an empty file holds the name for an instant.
    if (
      !await Deno.open(path, { write: true, createNew: true }).then(
        (file) => (file.close(), true),
        () => false,
      )
    ) {
      throw error;
    }
    await Deno.rename(temporary, path);
  }
  return true;
}

/** Moves the staged file into place under the lock. Of two writers with one version, one wins. */
async function commit(
  temporary: string,
  place: Place,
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
  configFile?: string,
): Required<Pick<Provider, "write" | "delete">> {
  function changeable(path: string): Place {
    const place = guard.locate(path);
    // Without regard to case, as on macOS and Windows.
    if (configFile && foldedName(place.real) === foldedName(configFile)) {
      throw new BridgeError("path_excluded", "The config file is never writable");
    }
    if (path.endsWith("/") || path.endsWith(sep) || (place.info && !place.info.isFile)) {
      throw new BridgeError(
        "provider_error",
        `"${path}" is not a file. Only single files are written and deleted`,
      );
    }
    return place;
  }

  /** The folders that a write would have to make, deepest first. */
  function missingFolders({ path, real }: Place): string[] {
    guard.find(""); // A root that has gone is not made again.
    const folders: string[] = [];
    let folder = dirname(real);
    for (; !realPathIfExists(folder); folder = dirname(folder)) folders.push(folder);
    if (Deno.statSync(folder).isDirectory) return folders;
    throw new BridgeError("provider_error", `"${path}" would be inside a file`);
  }

  return {
    async write(request, call): Promise<WriteResult> {
      const place = changeable(request.path);
      checkWritable(place);
      const version = currentVersion(place);
      checkReplace(request, version);
      const folders = missingFolders(place);
      if (request.dryRun) {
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
        if (!request.dryRun) await Deno.remove(target);
        return { status: request.dryRun ? "dry_run" : "deleted", path };
      }, call.signal);
    },
  };
}
