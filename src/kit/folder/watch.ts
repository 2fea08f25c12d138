// Watches folders under `serve`, to keep cached data current.

import { dirname, join } from "node:path";
import { within } from "../../runtime/disk/paths.ts";

// Watches are a limited, system-wide resource.
const MAX_WATCHES = 4096;

export interface Watcher {
  /** Starts watching a folder and its ancestors. Call it before reading the folder. */
  add(folder: { path: string; real: string }): void;
  /** Returns false once changes could be missed. Nothing may be cached after that. */
  isReliable(): boolean;
  close(): void;
}

/**
 * Creates a watcher that watches each added folder separately, because a recursive watch would walk
 * the whole tree up front, including excluded folders. `changed` receives the changed paths, or
 * undefined if they are unknown.
 */
export function watchFolders(root: string, changed: (paths?: string[]) => void): Watcher {
  const watches = new Map<string, Deno.FsWatcher>();
  let reliable = true;

  function drop(folder: string): void {
    for (const [path, watch] of watches) {
      if (within(folder, path) === undefined) continue;
      watches.delete(path);
      try {
        watch.close();
      } catch { /* Already closed. */ }
    }
  }

  function close(): void {
    reliable = false;
    drop(root);
  }

  function giveUp(): void {
    close();
    changed();
  }

  async function follow(watch: Deno.FsWatcher): Promise<void> {
    for await (const { kind, paths, flag } of watch) {
      // Events were lost, and may have included the move of a watched folder.
      if (flag === "rescan") drop(root);
      else if (kind === "access") continue;
      // A watch follows a moved folder, so a new folder with the old name needs a new watch.
      if (kind !== "modify") paths.filter((path) => watches.has(path)).forEach(drop);
      changed(flag === "rescan" ? undefined : paths);
    }
  }

  function watch(folder: string): void {
    if (!reliable || watches.has(folder) || within(root, folder) === undefined) return;
    if (folder !== root) watch(dirname(folder));
    if (!reliable) return;
    try {
      if (watches.size >= MAX_WATCHES) return giveUp();
      const started = Deno.watchFs(folder, { recursive: false });
      watches.set(folder, started);
      follow(started).catch(giveUp);
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound)) giveUp();
    }
  }

  return {
    add({ path, real }): void {
      watch(real);
      // If the path is a symbolic link, watch the folder that contains the link too.
      const link = join(root, path);
      if (link !== real && dirname(link) !== real) watch(Deno.realPathSync(dirname(link)));
    },
    isReliable: () => reliable,
    close,
  };
}
