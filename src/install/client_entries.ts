// Formats a server entry for each MCP client.

import type { Config } from "../config/load.ts";
import { errorsOf, grantOf, type Snapshot } from "../config/snapshot.ts";
import { HOME_VARIABLE, optionalEnv } from "../config/variables.ts";
import { BridgeError } from "../contract/errors.ts";
import type { JsonObject } from "../contract/values.ts";

export function serversKey(client: string | undefined): string {
  return client === "vscode" ? "servers" : "mcpServers";
}

export function stdioEntry(client: string | undefined, [command, ...args]: string[]): JsonObject {
  return { ...(client === "vscode" && { type: "stdio" }), command, args };
}

/** Returns an HTTP entry. It refers to BRIDGE_TOKEN by name, and never contains the token. */
export function httpEntry(client: string | undefined, url: string): JsonObject {
  if (client === "claude-desktop") {
    throw new BridgeError(
      "argument_conflict",
      "Claude Desktop's config supports only stdio servers",
    );
  }
  if (client === "codex") return { url, bearer_token_env_var: "BRIDGE_TOKEN" };
  const token = client === "vscode" || client === "cursor"
    ? "${env:BRIDGE_TOKEN}"
    : "${BRIDGE_TOKEN}";
  return { type: "http", url, headers: { Authorization: `Bearer ${token}` } };
}

/**
 * Returns a complete client config with one entry. Codex uses TOML, in which JSON strings and
 * arrays are also valid.
 */
export function configWith(
  client: string | undefined,
  name: string,
  entry: JsonObject,
): object | string {
  if (client !== "codex") return { [serversKey(client)]: { [name]: entry } };
  const lines = Object.entries(entry).map(([key, value]) => `${key} = ${JSON.stringify(value)}\n`);
  return `[mcp_servers.${/^[\w-]+$/.test(name) ? name : JSON.stringify(name)}]\n${lines.join("")}`;
}

/** Warns about variables that would be missing when an MCP client starts the server. */
export function variablesWarning(snapshot: Snapshot, { envFile }: Config): string | undefined {
  const unset = errorsOf(snapshot).filter(({ code }) => code === "env_var_not_set");
  const set = grantOf(snapshot).env.filter((name) =>
    name !== HOME_VARIABLE && optionalEnv(name) && !envFile?.variables.get(name)
  );
  if (!set.length && !unset.length) return undefined;
  return [
    "MCP clients pass few environment variables to servers. Put them in the config's env_file, or add \"env\" to the client's entry.",
    ...set.length ? [`The server needs ${set.join(", ")}.`] : [],
    ...unset.map(({ message }) => message),
  ].join(" ");
}
