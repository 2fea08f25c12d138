// Keeps a copy of Deno in an install root, for its commands to run. The original may disappear:
// Homebrew removes it on an upgrade, and npx keeps it in a cache.

import { Buffer } from "node:buffer";
import { dirname, join } from "node:path";
import { IS_WINDOWS } from "../config/variables.ts";
import { ignoreMissing, namesIn } from "../runtime/disk/paths.ts";
import { lockPath, withStagedFile } from "../runtime/disk/replace.ts";
import { temporaryBeside } from "../runtime/disk/temporary.ts";
import { storeOf } from "../sandbox/locations.ts";

// A command's name cannot start with a dot.
const FOLDER_PREFIX = ".deno-";

/** Commands share the copy of a major version, so that one reinstall updates Deno for all. */
function copyPath(root: string): string {
  const folder = FOLDER_PREFIX + Deno.version.deno.split(".")[0];
  return join(storeOf(root), folder, IS_WINDOWS ? "deno.exe" : "deno");
}

async function isCopyOf(original: string, copy: string): Promise<boolean> {
  if (original === copy) return true;
  const size = (await Deno.stat(copy).catch(ignoreMissing))?.size;
  if (size !== (await Deno.stat(original)).size) return false;
  return Buffer.compare(await Deno.readFile(original), await Deno.readFile(copy)) === 0;
}

function runs(executable: string): Promise<boolean> {
  return Promise.try(() => new Deno.Command(executable, { args: ["--version"] }).output())
    .then(({ success }) => success, () => false);
}

/** Windows cannot replace a running program, but can rename it. */
async function replaceOnWindows(staged: string, copy: string): Promise<void> {
  const old = temporaryBeside(copy);
  await Deno.rename(copy, old).catch(ignoreMissing);
  await Deno.rename(staged, copy);
  await Deno.remove(old).catch(() => {});
}

/**
 * Updates the root's copy of Deno, and returns its path. Returns undefined if a copy does not run,
 * as with a build that finds its libraries by a relative path.
 */
export async function copyDeno(
  root: string,
  original: string = Deno.execPath(),
): Promise<string | undefined> {
  const copy = copyPath(root);
  using _ = await lockPath(dirname(copy));
  if (await isCopyOf(original, copy)) return copy;
  await Deno.mkdir(dirname(copy), { recursive: true });
  using file = await Deno.open(original);
  return await withStagedFile(copy, file.readable, { mode: 0o755 }, async (staged) => {
    if (IS_WINDOWS) await replaceOnWindows(staged, copy);
    else if (await runs(staged)) await Deno.rename(staged, copy);
    else return undefined;
    return copy;
  });
}

/** Removes the root's copies of Deno if it has no commands. Returns any that are still in use. */
export async function removeUnusedDeno(root: string): Promise<string[]> {
  using _ = await lockPath(dirname(copyPath(root)));
  const names = namesIn(storeOf(root));
  if (names.some((name) => !name.startsWith("."))) return [];
  const left: string[] = [];
  for (const name of names.filter((name) => name.startsWith(FOLDER_PREFIX))) {
    const folder = join(storeOf(root), name);
    await Deno.remove(folder, { recursive: true }).catch(() => left.push(folder));
  }
  return left;
}
