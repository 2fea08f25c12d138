// Assembles the verbs of a local folder, for the filesystem and obsidian providers.

import type { BuiltInProvider } from "../../contract/built_in.ts";
import type { OpenContext } from "../../contract/definition.ts";
import { once } from "../../runtime/once.ts";
import type { FileTree } from "../files/tree.ts";
import { treeVerbs } from "../files/verbs.ts";
import { createChangeGuard } from "./change_guard.ts";
import { createGuard } from "./guard.ts";
import { localTree } from "./local_tree.ts";
import { moveFile } from "./move.ts";
import { createPrefilterPool } from "./prefilter.ts";
import { fileRestorer } from "./restore.ts";
import type { FolderSettings } from "./settings.ts";
import { type Watcher, watchFolders } from "./watch.ts";
import { deleteFile, writeFile } from "./write.ts";

const LISTING_TTL_SECONDS = 300;
const THREAD_IDLE_MS = 60_000;

/** A folder's provider, plus the parts needed to build another provider on it. */
export interface Folder {
  provider: Required<Omit<BuiltInProvider, "query" | "exposure">>;
  tree: FileTree;
  /** Present only under `serve`. */
  watcher?: Watcher;
}

/** Opens a local folder. `changed` is called with each change that the watcher reports. */
export function openFolder(
  settings: FolderSettings,
  context: OpenContext,
  source: string,
  changed?: (paths?: string[]) => void,
): Folder {
  const guard = createGuard(settings, context.name);
  const changeGuard = createChangeGuard(guard, settings);
  const restorer = once(() => {
    // Saved paths are spelled as on disk, so a look-alike name is another file.
    const exactGuard = createGuard(settings, context.name, { exactNames: true });
    return fileRestorer(createChangeGuard(exactGuard, settings));
  });
  const report = (paths?: string[]): void => {
    changed?.(paths);
    context.invalidate();
  };
  const watcher = context.serving ? watchFolders(settings.root, report) : undefined;
  const tree = localTree(guard, watcher);
  const options = { from: context.name, source, encoding: settings.encoding };
  const prefilters = createPrefilterPool(context.serving ? THREAD_IDLE_MS : 0);
  // Search without the watcher: results are never cached, and each opened file would fire an event.
  const { search, filesToRank } = treeVerbs(
    { ...localTree(guard), prefilter: prefilters.create },
    options,
  );
  const provider: Folder["provider"] = {
    ...treeVerbs(tree, options),
    search,
    filesToRank,
    write: (request, call) => writeFile(changeGuard, request, call),
    move: (request, call) => moveFile(changeGuard, request, call),
    delete: (request, call) => deleteFile(changeGuard, request, call),
    inspect: (path, call) => restorer().inspect(path, call),
    restore: (request, call) => restorer().restore(request, call),
    status() {
      Deno.readDirSync(guard.find("").real)[Symbol.iterator]().next();
      return { message: `Directory: ${settings.root}` };
    },
    // Never cache content: a read can follow a change before the watcher reports it.
    cacheTtl: (verb) =>
      (verb === "ls" || verb === "describe") && watcher?.isReliable() ? LISTING_TTL_SECONDS : 0,
    close(): void {
      watcher?.close();
      prefilters.close();
    },
  };
  return { provider, tree, watcher };
}
