// Restores files in a local folder, for `undo`.

import { dirname } from "node:path";
import { chunksIn } from "../../content/bytes.ts";
import type { Restorer } from "../../contract/journal.ts";
import { withFileLock } from "../../runtime/disk/replace.ts";
import { stateOf } from "../journal.ts";
import { type ChangeGuard, type ChangeTarget, removeEmptyFolders } from "./change_guard.ts";
import { saveFile, storedFile } from "./saved_file.ts";
import { storeFile } from "./write.ts";

/** Returns up to `count` of a file's parent folders, deepest first, without the root. */
function parentsOf({ real, inner }: ChangeTarget, count: number): string[] {
  const length = Math.min(count, inner.split("/").length - 1);
  return Array.from({ length }, () => real = dirname(real));
}

export function fileRestorer(guard: ChangeGuard): Restorer {
  return {
    async inspect(path, call) {
      // A folder at this path may have been created by a change that is undone first.
      if (guard.locate(path).info?.isDirectory) return null;
      const { real, info } = guard.resolve(path);
      if (!info) return null;
      using file = await Deno.open(real);
      return { ...await stateOf(storedFile(file), call), identity: real };
    },

    async restore({ path, item, folders = 0 }, call) {
      const target = guard.resolve(path);
      if (item) {
        const request = { path, content: chunksIn(item.bytes), overwrite: true, dryRun: false };
        const attributes = { ...item.properties, mode: item.mode, keepsSpecialBits: true };
        return await storeFile(guard, target, request, attributes, call);
      }
      await withFileLock(target.real, async (file) => {
        await saveFile(call, target, file, { after: null });
        await Deno.remove(target.real);
      }, call.signal);
      await removeEmptyFolders(parentsOf(target, folders));
      return {};
    },
  };
}
