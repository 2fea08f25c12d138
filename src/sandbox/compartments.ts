// Places the compartments' scripts for a server that the everyday command is about to start.

import { join } from "node:path";
import { bindingsOf, type Snapshot } from "../config/snapshot.ts";
import { placeByContent, placeText } from "../runtime/disk/replace.ts";
import { compartmentScript, newKey } from "./compartment_script.ts";
import { childArguments } from "./launch.ts";
import { denoCache, type Installation } from "./locations.ts";
import { processGrantOf } from "./permissions.ts";

export interface Compartments {
  /** By provider, the script that starts it. */
  scripts: Record<string, string>;
  key: string;
}

/** A snapshot for each provider that could be resolved, with that provider alone. */
export function eachProvider(snapshot: Snapshot): [name: string, Snapshot][] {
  return snapshot.providers
    .map((one): [string, Snapshot] => [one.name, { ...snapshot, providers: [one] }])
    .filter(([, own]) => bindingsOf(own).length);
}

/** The key stays the same from run to run, so that the scripts do, and do not pile up. */
async function keyIn(folder: string): Promise<string> {
  const path = join(folder, "key");
  const known = await Deno.readTextFile(path).catch(() => "");
  if (/^[\da-f]+$/.test(known)) return known;
  const key = newKey();
  await Deno.mkdir(folder, { recursive: true });
  await placeText(path, key, 0o600);
  return key;
}

async function placeIn(
  folder: string,
  snapshot: Snapshot,
  installation?: Installation,
): Promise<Compartments> {
  const key = await keyIn(folder);
  const scripts = await Promise.all(
    eachProvider(snapshot).map(async ([name, own]) => {
      const args = await childArguments(processGrantOf(own, installation), installation, own);
      const script = compartmentScript(args, key, denoCache());
      return [name, await placeByContent(folder, script, ".sh", 0o700)];
    }),
  );
  return { scripts: Object.fromEntries(scripts), key };
}

/** They go where no provider may write. Undefined on Windows, or if no such folder takes them. */
export async function placeCompartments(
  snapshot: Snapshot,
  installation?: Installation,
): Promise<Compartments | undefined> {
  if (Deno.build.os === "windows") return undefined;
  const cache = denoCache();
  const folders = [
    ...installation ? [join(installation.code, "..", "compartments")] : [],
    ...cache ? [join(cache, "bridge")] : [],
  ];
  for (const folder of folders) {
    try {
      return await placeIn(folder, snapshot, installation);
    } catch { /* The folder may be another user's, or read-only. */ }
  }
}
