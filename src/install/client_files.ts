// Finds each MCP client's config file.

import { dirname, join } from "node:path";
import { HOME_VARIABLE, inHome, IS_WINDOWS, optionalEnv } from "../config/variables.ts";
import { BridgeError } from "../contract/errors.ts";
import { canonical, namesIn, realPathIfExists } from "../runtime/disk/paths.ts";
import type { ClientFile } from "../sandbox/pin.ts";

const IN_PROJECT = new Map([
  ["claude-code", ".mcp.json"],
  ["cursor", ".cursor/mcp.json"],
  ["vscode", ".vscode/mcp.json"],
]);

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

function desktopFile(): string {
  const folder = Deno.build.os === "darwin"
    ? inHome("Library/Application Support")
    : IS_WINDOWS
    ? optionalEnv("APPDATA") ?? inHome("AppData/Roaming")
    : optionalEnv("XDG_CONFIG_HOME") ?? inHome(".config");
  if (!folder) throw new BridgeError("env_var_not_set", `${HOME_VARIABLE} is not set`);
  const file = join(folder, DESKTOP_CONFIG);
  return IS_WINDOWS && packagedDesktopFile(file) || file;
}

/** Returns a client's config file. Project-level files are next to Bridge's `config`. */
export function clientFile(client: string, config: string): ClientFile {
  const own = IN_PROJECT.get(client);
  return { client, path: canonical(own ? join(dirname(config), own) : desktopFile()) };
}

/** Returns the config files of all clients that store theirs in the project. */
export function projectClientFiles(config: string): ClientFile[] {
  return [...IN_PROJECT.keys()].flatMap((client) => {
    try {
      return clientFile(client, config);
    } catch {
      return []; // The folder is unreadable, so the client cannot use it either.
    }
  });
}
