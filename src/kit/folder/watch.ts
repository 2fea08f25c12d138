// Watches a server's folders, so that what is cached of them stays true.

import { dirname, join } from "node:path";
import { within } from "../../runtime/disk/paths.ts";

// Watches are a scarce resource of the whole system.
const MAX_FOLDERS = 4096;

export interface Watcher {
  /** Call before looking into a folder. Changes to it, and to the way there, are then reported. */
  add(folder: { path: string; real: string }): void;
  /** False once a change could be missed. Nothing may be cached from then on. */
  isSound(): boolean;
  close(): void;
}

/**
 * Watches the folders that have been looked into, each by itself: a recursive watch would walk the
 * whole tree at once, excluded folders too. `changed` gets the paths, or none if they are unknown.
 */
export function watchFolders(root: string, changed: (paths?: string[]) => void): Watcher {
  const watches = new Map<string, Deno.FsWatcher>();
  let sound = true;

  function drop(folder: string): void {
    for (const [path, watch] of watches) {
      if (within(folder, path) === undefined) continue;
      watches.delete(path);
      try {
        watch.close();
      } catch { /* It has ended by itself. */ }
    }
  }

  function giveUp(): void {
    sound = false;
    drop(root);
    changed();
  }

  async function follow(watch: Deno.FsWatcher): Promise<void> {
    for await (const { kind, paths, flag } of watch) {
      // Events were lost, perhaps the move of a watched folder.
      if (flag === "rescan") drop(root);
      else if (kind === "access") continue;
      // A watch follows a folder that is moved, so whatever takes its name needs a new one.
      if (kind !== "modify") paths.filter((path) => watches.has(path)).forEach(drop);
      changed(flag === "rescan" ? undefined : paths);
    }
  }

  function watch(folder: string): void {
    if (!sound || watches.has(folder) || within(root, folder) === undefined) return;
    if (folder !== root) watch(dirname(folder));
    if (!sound) return;
    try {
      if (watches.size >= MAX_FOLDERS) return giveUp();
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
      const spelt = join(root, path);
      if (spelt !== real && dirname(spelt) !== real) watch(Deno.realPathSync(dirname(spelt)));
    },
    isSound: () => sound,
    close(): void {
      sound = false;
      drop(root);
    },
  };
}
