// Puts a local folder's verbs together, for the providers that are one.

import type { OpenContext } from "../../contract/definition.ts";
import type { Provider } from "../../contract/provider.ts";
import type { FileTree } from "../files/tree.ts";
import { treeVerbs } from "../files/verbs.ts";
import { createGuard } from "./guard.ts";
import { localTree } from "./local_tree.ts";
import { createPrefilterPool } from "./prefilter.ts";
import type { FolderSettings } from "./settings.ts";
import { type Watcher, watchFolders } from "./watch.ts";
import { fileChanges } from "./write.ts";

const LISTING_SECONDS = 300;
const WARM_MS = 60_000;

/** The provider, and the parts that one built on it needs. */
export interface Folder {
  provider: Required<Omit<Provider, "query">>;
  tree: FileTree;
  /** Only a server has one. */
  watcher?: Watcher;
}

/** `changed` hears what the watcher does. */
export function openFolder(
  settings: FolderSettings,
  context: OpenContext,
  source: string,
  changed?: (paths?: string[]) => void,
): Folder {
  const guard = createGuard(settings, context.name);
  const report = (paths?: string[]): void => {
    changed?.(paths);
    context.invalidate();
  };
  const watcher = context.serving ? watchFolders(settings.root, report) : undefined;
  const tree = localTree(guard, watcher);
  const options = { from: context.name, source, encoding: settings.encoding };
  const prefilters = createPrefilterPool(context.serving ? WARM_MS : 0);
  const provider: Folder["provider"] = {
    ...treeVerbs(tree, options),
    // A search is never cached, and a watched folder would report each file that it opens.
    search: treeVerbs({ ...localTree(guard), prefilter: prefilters.create }, options).search,
    ...fileChanges(guard, settings),
    status() {
      Deno.readDirSync(guard.find("").real)[Symbol.iterator]().next();
      return { message: `Directory: ${settings.root}` };
    },
    // Content is never cached: a change can be read sooner than any watcher hears of it.
    cacheTtl: (verb) =>
      (verb === "ls" || verb === "describe") && watcher?.isSound() ? LISTING_SECONDS : 0,
    close(): void {
      watcher?.close();
      prefilters.close();
    },
  };
  return { provider, tree, watcher };
}
