// Finds the code of the config's plug-ins.

import { dirname } from "node:path";
import { needsOwnProcess, type Plugin, type PluginManifest } from "../contract/plugin.ts";
import type { Awaitable } from "../contract/provider.ts";
import { realPathIfExists, within } from "../runtime/disk/paths.ts";
import { entryError } from "./entry.ts";
import { absolutePath, type Config } from "./load.ts";

const NPM_MODULE = /^npm:(@[\w.-]+\/)?[\w.-]+@\d+\.\d+\.\d+(-[\w.-]+)?(\+[\w.-]+)?(\/[\w./-]+)?$/;

/** Supplies bundled plug-ins. Only a program that can start their processes has one. */
export interface PluginStore {
  /**
   * Returns a provider's plug-in, after bundling it if necessary.
   *
   * @param listProtected lists the files with hidden data, which must not be in its folder.
   */
  load(config: Config, name: string, listProtected: () => string[]): Awaitable<Plugin>;
  /** Returns the manifest from the latest `load`, which may be outdated, without bundling. */
  lastManifest(config: Config, name: string): PluginManifest | undefined;
  /** Lists Bridge's and Deno's own files, which no plug-in may write. */
  protectedPaths(): string[];
}

/** Returns a store of plug-ins that were bundled, and whose grants were checked, earlier. */
export function fixedStore(find: (name: string) => Plugin | undefined): PluginStore {
  return {
    load(_, name): Plugin {
      const plugin = find(name);
      if (plugin) return plugin;
      throw needsOwnProcess(name);
    },
    lastManifest: (_, name) => find(name)?.manifest,
    protectedPaths: () => [],
  };
}

export interface PluginSource {
  /** The entry's `module`, as written. */
  module: string;
  /** The canonical paths of a local module and its folder. */
  local?: { file: string; folder: string };
}

/** Returns a private file of the project that is in the folder. A plug-in could import it. */
export function privateFileIn(
  folder: string,
  { file, envFile, auditFolder }: Config,
): string | undefined {
  const files = {
    "the config": file,
    "the env_file": envFile?.real,
    "the audit folder": auditFolder,
  };
  return Object.entries(files).find(([, path]) => path && within(folder, path) !== undefined)?.[0];
}

/** Makes a key's value absolute, if it is a path without variables. */
export function localPath(config: Config, value: unknown): string | undefined {
  const isPath = typeof value === "string" && !/^[a-z][a-z\d+.-]+:|\$\{/i.test(value);
  return isPath ? absolutePath(config, "The path", value) : undefined;
}

/** Validates the `module` of a plug-in's entry, and locates it. */
export function pluginSource(
  config: Config,
  name: string,
  listProtected?: () => string[],
): PluginSource {
  const { module } = config.providers.get(name) as { module?: string };
  const fail = (problem: string, suggestion?: string): Error =>
    entryError(config, [name, "module"], problem, suggestion);
  if (NPM_MODULE.test(String(module))) return { module: module! };
  const path = localPath(config, module);
  if (!path) {
    throw fail(
      '"module" must be a path, such as ./plugins/crm/mod.ts, or an npm package with an exact ' +
        "version, such as npm:name@1.2.3. It cannot contain a variable",
    );
  }
  const file = realPathIfExists(path);
  if (!file || !Deno.statSync(file).isFile) throw fail(`the module ${path} is not a file`);
  const folder = Deno.realPathSync(dirname(path));
  const exposed = privateFileIn(folder, config) ??
    (listProtected?.().some((path) => within(folder, path) !== undefined) &&
      "a protected database");
  if (!exposed) return { module: module!, local: { file, folder } };
  throw fail(
    `the plug-in's folder contains ${exposed}, which it could then import`,
    "Move the plug-in to a folder of its own, such as ./plugins/crm/.",
  );
}
