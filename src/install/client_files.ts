// Finds each MCP client's config file.

import { dirname, join, resolve } from "node:path";
import { HOME_VARIABLE, inHome, IS_WINDOWS, optionalEnv } from "../config/variables.ts";
import { BridgeError } from "../contract/errors.ts";
import { canonical, namesIn, realPathIfExists } from "../runtime/disk/paths.ts";
import { orUndefined } from "../runtime/or_undefined.ts";
import type { ClientFile } from "../sandbox/pin.ts";
import { CLIENT_TYPES, clientType } from "./client_types.ts";

const DESKTOP_CONFIG = join("Claude", "claude_desktop_config.json");

/**
 * Finds the config of Claude Desktop's MSIX package, which has a private copy of the roaming
 * folder. A file there hides the `usual` one, so it is not created while the usual one exists.
 */
function packagedDesktopFile(usual: string): string | undefined {
  const local = optionalEnv("LOCALAPPDATA");
  if (!local) return undefined;
  const packages = join(local, "Packages");
  const files = namesIn(packages).filter((name) => name.startsWith("Claude_"))
    .map((name) => join(packages, name, "LocalCache", "Roaming", DESKTOP_CONFIG));
  return files.find(realPathIfExists) ?? (realPathIfExists(usual) ? undefined : files[0]);
}

function requireFolder(folder: string | undefined): string {
  if (folder) return resolve(folder);
  throw new BridgeError("env_var_not_set", `${HOME_VARIABLE} is not set`);
}

function desktopFile(): string {
  const folder = Deno.build.os === "darwin"
    ? inHome("Library/Application Support")
    : IS_WINDOWS
    ? optionalEnv("APPDATA") ?? inHome("AppData/Roaming")
    : optionalEnv("XDG_CONFIG_HOME") ?? inHome(".config");
  const file = join(requireFolder(folder), DESKTOP_CONFIG);
  return IS_WINDOWS && packagedDesktopFile(file) || file;
}

/** Codex also reads a project's file, but ignores it until the user trusts the folder. */
function codexFile(): string {
  return join(requireFolder(optionalEnv("CODEX_HOME") ?? inHome(".codex")), "config.toml");
}

/** Returns a client's config file. Project-level files are next to Bridge's `config`. */
export function clientFile(client: string, config: string): ClientFile {
  const paths = clientType(client).projectFiles?.map((name) => join(dirname(config), name)) ??
    [client === "codex" ? codexFile() : desktopFile()];
  return { client, path: canonical(paths.find(realPathIfExists) ?? paths.at(-1)!) };
}

/** Returns the config files of all clients that store theirs in the project. */
export function projectClientFiles(config: string): ClientFile[] {
  // A client cannot use a file in an unreadable folder either.
  return Object.entries(CLIENT_TYPES).flatMap(([client, { projectFiles }]) =>
    projectFiles && orUndefined(() => clientFile(client, config)) || []
  );
}
