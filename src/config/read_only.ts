// Finds the files, besides the config, that decide what a provider can do: a plug-in's code, or an
// API's list of allowed paths. No provider may write them.

import { dirname } from "node:path";
import type { ProviderDefinition } from "../contract/definition.ts";
import { isObject } from "../contract/json.ts";
import { canonicalIfPermitted } from "../runtime/disk/paths.ts";
import { orUndefined } from "../runtime/or_undefined.ts";
import { findType } from "./entry.ts";
import type { Config } from "./load.ts";
import { localPath, privateFileIn } from "./plugins.ts";

/** Returns each such file or folder with its provider's name. Nothing else has to be valid. */
export function readOnlyPaths(
  config: Config,
  types: ProviderDefinition[],
): { name: string; path: string }[] {
  return [...config.providers].flatMap(([name, entry]) => {
    if (!isObject(entry)) return [];
    const type = String(entry.type);
    // A type that comes from a variable could be any.
    const candidates = type.includes("${") ? types : [findType(types, type) ?? []].flat();
    return candidates.flatMap(({ trustedOption, isPlugin }) => {
      const path = trustedOption && orUndefined(() => {
        const file = localPath(config, entry[trustedOption]);
        return file && canonicalIfPermitted(isPlugin ? dirname(file) : file);
      });
      // A plug-in beside the config is refused, and must not make the whole project read-only.
      return path && !privateFileIn(path, config) ? { name, path } : [];
    });
  });
}
