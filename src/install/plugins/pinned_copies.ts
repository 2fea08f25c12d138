// Gives a pinned command its own copy of each plug-in, and detects when a copy is outdated.

import type { Config } from "../../config/load.ts";
import { pluginSource } from "../../config/plugins.ts";
import { pluginsOf, type Snapshot } from "../../config/snapshot.ts";
import type { Plugin } from "../../contract/plugin.ts";
import { writeByHash } from "../../runtime/disk/replace.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import type { Pin } from "../../sandbox/pin.ts";
import { sourceHash } from "./source_hash.ts";

/** Copies the bundles to the command's folder. Returns a pin and a snapshot that use the copies. */
export async function copyPlugins(
  pin: Pin,
  snapshot: Snapshot,
  folder: string,
): Promise<{ pin: Pin; snapshot: Snapshot }> {
  const copies = new Map<string, Plugin>();
  for (const { name, plugin } of pluginsOf(snapshot)) {
    const bundle = await writeByHash(folder, await Deno.readTextFile(plugin.bundle), ".mjs");
    copies.set(name, { ...plugin, bundle });
  }
  const pinned = pin.providers.map((provider) => ({
    ...provider,
    plugin: copies.get(provider.name),
  }));
  const providers = snapshot.providers.map(({ name, outline, binding }) => ({
    name,
    outline: "value" in outline
      ? { value: { ...outline.value, plugin: copies.get(name) } }
      : outline,
    binding,
  }));
  return { pin: { ...pin, providers: pinned }, snapshot: { ...snapshot, providers } };
}

/** Returns a sentence for each local plug-in whose folder has changed since it was pinned. */
export function editedPlugins({ providers }: Pin, config: Config): string[] {
  return providers.flatMap(({ name, plugin }) => {
    if (!plugin?.sourceHash || !config.providers.has(name)) return [];
    const now = orUndefined(() => sourceHash(pluginSource(config, name).local!.folder));
    return now === plugin.sourceHash
      ? []
      : `The plug-in of provider "${name}" has changed, but the command still runs its own copy.`;
  });
}
