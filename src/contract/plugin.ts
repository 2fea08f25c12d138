// What Bridge knows about a plug-in without running its code.

import type { ProviderDefinition } from "./definition.ts";
import { BridgeError } from "./errors.ts";
import type { Grant, JsonObject } from "./values.ts";

/** The part of a plug-in's definition that is plain data. */
export type PluginManifest = Pick<
  ProviderDefinition,
  | "verbs"
  | "paths"
  | "reads"
  | "vectors"
  | "semantic"
  | "writesFiles"
  | "runsCommands"
  | "secretOptions"
>;

/** A plug-in that has been bundled into one file. */
export interface Plugin {
  /** The entry's `module`, as written. */
  module: string;
  /** The path of the bundle. */
  bundle: string;
  /** The SHA-256 hash of the bundle. */
  digest: string;
  manifest: PluginManifest;
  /** For a local plug-in, a hash of its folder at the time that it was bundled. */
  sourceHash?: string;
}

/** A resolved `plugin` entry. The plug-in's process receives all of it. */
export interface PluginSettings {
  uri: string;
  options: JsonObject;
  /** The owner's grant, with canonical paths. */
  grant: Grant;
  /** The values of the variables in `grant.env` that are set. */
  variables: Record<string, string>;
  /** The base folder for relative paths. */
  folder: string;
  /** Files that the plug-in may not read, even if they are inside its grant. */
  concealed: string[];
}

export function needsOwnProcess(name: string): BridgeError {
  return new BridgeError(
    "sandbox_denied",
    `Provider "${name}" is a plug-in, and needs a process of its own, which cannot be started here`,
    {
      suggestion: "Use the bridge command or a pinned command, on Linux or macOS. " +
        "In a script, import the definition and pass it to openBridge in providers.",
    },
  );
}
