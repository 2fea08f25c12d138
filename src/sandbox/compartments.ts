// Writes the compartment scripts for a server or a join that the launcher is about to start.

import { join } from "node:path";
import { bindingsOf, type Snapshot } from "../config/snapshot.ts";
import { IS_WINDOWS } from "../config/variables.ts";
import { NO_PROVIDER } from "../core/host.ts";
import { writeAtomic, writeByHash } from "../runtime/disk/replace.ts";
import { compartmentScript } from "./compartment_script.ts";
import { childArguments } from "./launch.ts";
import { denoCache, type Installation } from "./locations.ts";
import { compartmentGrant, processGrantOf } from "./permissions.ts";

interface Compartments {
  /** The path of each provider's script, by provider name. */
  scripts: Record<string, string>;
  key: string;
}

/** Splits a snapshot into one for each provider, skipping those that failed to resolve. */
export function eachProvider(snapshot: Snapshot): [name: string, Snapshot][] {
  return snapshot.providers
    .map((one): [string, Snapshot] => [one.name, { ...snapshot, providers: [one] }])
    .filter(([, own]) => bindingsOf(own).length);
}

/** Adds the compartment that runs joins. It has no provider, and so no grant. */
export function eachCompartment(snapshot: Snapshot): [name: string, Snapshot][] {
  return [...eachProvider(snapshot), [NO_PROVIDER, { ...snapshot, providers: [] }]];
}

/** Loads or creates the folder's key. Reusing it stops new scripts from piling up. */
export async function loadOrCreateKey(folder: string): Promise<string> {
  const path = join(folder, "key");
  const known = await Deno.readTextFile(path).catch(() => "");
  if (/^[\da-f]+$/.test(known)) return known;
  const key = crypto.getRandomValues(new Uint8Array(12)).toHex();
  await Deno.mkdir(folder, { recursive: true });
  await writeAtomic(path, key, 0o600);
  return key;
}

async function writeScripts(
  folder: string,
  snapshot: Snapshot,
  installation?: Installation,
): Promise<Compartments> {
  const key = await loadOrCreateKey(folder);
  const scripts = await Promise.all(
    eachCompartment(snapshot).map(async ([name, own]) => {
      const grant = compartmentGrant(own, processGrantOf(own, installation).protect);
      const args = await childArguments(grant, installation, own);
      const script = compartmentScript(Deno.execPath(), args, key, denoCache());
      return [name, await writeByHash(folder, script, ".sh", 0o700)];
    }),
  );
  return { scripts: Object.fromEntries(scripts), key };
}

/**
 * Writes the scripts to a folder that no provider can write to. Returns undefined on Windows, or if
 * no such folder is writable.
 */
export async function placeCompartments(
  snapshot: Snapshot,
  installation?: Installation,
): Promise<Compartments | undefined> {
  if (IS_WINDOWS) return undefined;
  const cache = denoCache();
  const folders = [
    ...installation?.root ? [join(installation.code, "..", "compartments")] : [],
    ...cache ? [join(cache, "bridge")] : [],
  ];
  for (const folder of folders) {
    try {
      return await writeScripts(folder, snapshot, installation);
    } catch { /* The folder may be read-only or belong to another user. */ }
  }
}
