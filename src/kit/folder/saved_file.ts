// Saves a local file in the call's journal before it is changed.

import type { ChangeCall, ItemState, StoredItem } from "../../contract/journal.ts";
import { ignoreMissing } from "../../runtime/disk/paths.ts";
import { changedWhileRead } from "../files/tree.ts";
import { type PendingStep, saveStep } from "../journal.ts";
import type { ChangeTarget } from "./change_guard.ts";
import { fileSource, versionOf } from "./local_tree.ts";

export function storedFile(file: Deno.FsFile): StoredItem {
  const { size, mode, uid, gid } = file.statSync();
  const item = { bytes: fileSource(file, size), version: versionOf(file) };
  if (Deno.build.os === "windows") return item;
  return { ...item, mode: mode! & 0o7777, properties: { uid, gid } };
}

/**
 * Saves the locked file at `target`, or the fact that there is none, and returns its state.
 *
 * @throws `conflict` if a program that ignores the lock changed the file meanwhile.
 */
export async function saveFile(
  call: ChangeCall,
  { real, inner }: ChangeTarget,
  file: Deno.FsFile | undefined,
  step: Omit<PendingStep, "path" | "before">,
): Promise<ItemState | null> {
  const before = file && storedFile(file);
  const hasLinks = (file?.statSync().nlink ?? 1) > 1;
  const not_restored = hasLinks ? ["the hard links between this file and others"] : undefined;
  const state = await saveStep(call, { ...step, path: inner, before, not_restored });
  if (!file) return state;
  const now = await Deno.stat(real).catch(ignoreMissing);
  if (now?.ino === file.statSync().ino && versionOf(file) === before!.version) return state;
  throw changedWhileRead();
}
