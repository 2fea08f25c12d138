// The checks that every change to a local folder must pass, and the folders that it creates.

import { dirname, join, sep } from "node:path";
import { BridgeError, providerError } from "../../contract/errors.ts";
import { isReadOnly, missingFolders, within } from "../../runtime/disk/paths.ts";
import { baseName, parentPath } from "../files/paths.ts";
import { foldedName } from "../files/spelling.ts";
import { clientConfigGuard } from "./client_configs.ts";
import type { Guard, ResolvedPath } from "./guard.ts";
import type { FolderSettings } from "./settings.ts";

export interface ChangeTarget extends ResolvedPath {
  /** The path from the root to `real`. */
  inner: string;
}

export interface ChangeGuard extends Guard {
  /** Resolves the path of a file to change, which need not exist. */
  resolve(path: string): ChangeTarget;
  /** Returns the symbolic link that the path itself names, if it is one. */
  linkAt(path: string): Promise<string | undefined>;
  /** Returns the folders that must be created for a file, deepest first. */
  foldersToCreate(target: ResolvedPath): string[];
}

export function checkWritable({ path, real, info }: ResolvedPath): void {
  if (!info || !isReadOnly(real, info)) return;
  throw new BridgeError("not_allowed", `"${path}" is read-only, so it was not changed`, {
    suggestion: "Ask the file's owner to make it writable.",
  });
}

/** Removes those of the folders that are empty, so another writer's files are safe. */
export async function removeEmptyFolders(folders: string[]): Promise<void> {
  for (const folder of folders) await Deno.remove(folder).catch(() => {});
}

/** Creates the folders, runs `work`, and removes them again if it fails. */
export async function withFolders<T>(folders: string[], work: () => Promise<T>): Promise<T> {
  try {
    if (folders.length) await Deno.mkdir(folders[0]!, { recursive: true });
    return await work();
  } catch (error) {
    await removeEmptyFolders(folders);
    throw error;
  }
}

export function createChangeGuard(guard: Guard, settings: FolderSettings): ChangeGuard {
  const { root, configFile, readOnlyPaths = [] } = settings;
  const refuseClientConfig = clientConfigGuard(guard, settings);
  return {
    ...guard,

    resolve(path): ChangeTarget {
      const resolved = guard.locate(path);
      const { real, info } = resolved;
      // Compare case-insensitively, as macOS and Windows do.
      if (configFile && foldedName(real) === foldedName(configFile)) {
        throw new BridgeError("path_excluded", "The config file is never writable");
      }
      if (readOnlyPaths.some((it) => within(foldedName(it), foldedName(real)) !== undefined)) {
        throw new BridgeError("sandbox_denied", `"${path}" defines a provider, so it is read-only`);
      }
      // Check up front, so that a dry run fails too.
      if (Deno.permissions.querySync({ name: "write", path: real }).state === "denied") {
        throw new BridgeError("sandbox_denied", `The sandbox refused write access to "${real}"`);
      }
      refuseClientConfig(resolved);
      if (path.endsWith("/") || path.endsWith(sep) || (info && !info.isFile)) {
        throw providerError(
          `"${path}" is not a file. Only individual files can be written, moved or deleted`,
        );
      }
      return { ...resolved, inner: within(root, real)! };
    },

    async linkAt(path): Promise<string | undefined> {
      const name = join(guard.locate(parentPath(path)).real, baseName(path));
      const info = await Deno.lstat(name).catch(() => undefined);
      return info?.isSymlink ? name : undefined;
    },

    foldersToCreate({ path, real }): string[] {
      guard.find(""); // Throws if the root was deleted, instead of recreating it.
      const folders = missingFolders(real);
      if (Deno.statSync(dirname(folders.at(-1) ?? real)).isDirectory) return folders;
      throw providerError(`Cannot create "${path}" inside a file`);
    },
  };
}
