// The launcher's cache of bundled plug-ins. It is in Deno's cache, which no provider can write.

import { join } from "node:path";
import { type PluginSource, pluginSource, type PluginStore } from "../../config/plugins.ts";
import { HOME_VARIABLE, IS_WINDOWS } from "../../config/variables.ts";
import { fingerprint, sha256 } from "../../content/hash.ts";
import { BridgeError } from "../../contract/errors.ts";
import type { Plugin } from "../../contract/plugin.ts";
import { VERSION } from "../../contract/version.ts";
import { realPathIfExists } from "../../runtime/disk/paths.ts";
import { lockPath, writeAtomic, writeByHash } from "../../runtime/disk/replace.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import { denoCache, type Installation, protectedPaths } from "../../sandbox/locations.ts";
import { sourceHash } from "./source_hash.ts";

interface StoreOptions {
  installation?: Installation;
  /** The call's timeout, in seconds. */
  timeout?: number;
  /** More paths that no plug-in may write. */
  protect?: string[];
}

/** A bundle has no manifest until it has loaded successfully. */
type Bundled = Omit<Plugin, "manifest"> & Partial<Plugin>;

function cacheFolder(): string {
  const cache = denoCache();
  if (cache) return join(cache, "bridge", "plugins");
  throw new BridgeError(
    "env_var_not_set",
    `DENO_DIR or ${HOME_VARIABLE} must be set for a plug-in`,
  );
}

/** Returns the path of the file that describes a module's latest bundle. */
function indexFile({ module, local }: PluginSource): string {
  return join(cacheFolder(), `${fingerprint(`${VERSION} ${local?.file ?? module}`)}.json`);
}

function cached(source: PluginSource): Bundled | undefined {
  const plugin = orUndefined((): Bundled => JSON.parse(Deno.readTextFileSync(indexFile(source))));
  return plugin && realPathIfExists(plugin.bundle)
    ? { ...plugin, module: source.module }
    : undefined;
}

async function remember<T extends Bundled>(source: PluginSource, plugin: T): Promise<T> {
  await writeAtomic(indexFile(source), JSON.stringify(plugin));
  return plugin;
}

async function currentBundle(source: PluginSource): Promise<Bundled> {
  const hash = source.local && sourceHash(source.local.folder);
  const known = cached(source);
  if (known && known.sourceHash === hash) return known;
  const { bundlePlugin } = await import("./bundle.ts");
  // Deno downloads its bundler on first use, and parallel downloads collide.
  using _ = await lockPath(join(cacheFolder(), "bundler"));
  const code = await bundlePlugin(source, cacheFolder());
  return await remember(source, {
    module: source.module,
    bundle: await writeByHash(cacheFolder(), code, ".mjs", 0o600),
    digest: `sha256:${await sha256(code)}`,
    sourceHash: hash,
  });
}

/** Returns undefined on Windows, where a provider cannot get a process of its own. */
export function createPluginStore(options: StoreOptions): PluginStore | undefined {
  if (IS_WINDOWS) return undefined;
  const { installation, timeout, protect = [] } = options;
  const loading = new Map<string, Promise<Plugin>>();

  async function load(source: PluginSource): Promise<Plugin> {
    const { manifest, ...bundled } = await currentBundle(source);
    if (manifest) return { ...bundled, manifest };
    const { readManifest } = await import("./inspect.ts");
    return await remember(source, {
      ...bundled,
      manifest: await readManifest(bundled, installation, timeout),
    });
  }

  return {
    load: (config, name, listProtected) =>
      loading.getOrInsertComputed(name, () => load(pluginSource(config, name, listProtected))),
    lastManifest: (config, name) => orUndefined(() => cached(pluginSource(config, name)))?.manifest,
    protectedPaths: () => protectedPaths(protect, installation),
  };
}
