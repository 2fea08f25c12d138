// Formats a server entry for each MCP client.

import type { Config } from "../config/load.ts";
import { errorsOf, grantOf, type Snapshot } from "../config/snapshot.ts";
import { HOME_VARIABLE, optionalEnv } from "../config/variables.ts";
import { fingerprint } from "../content/hash.ts";
import { BridgeError } from "../contract/errors.ts";
import { isObject } from "../contract/json.ts";
import type { Json, JsonObject } from "../contract/values.ts";
import { clientType } from "./client_types.ts";

/**
 * Codex removes the middle of a result beyond 10,000 tokens, but beyond 10,000 bytes with a model
 * that it does not know. This sets the first limit for the tools that return pages.
 */
const CODEX_TOOLS: JsonObject = Object.fromEntries(
  ["ls", "read", "search", "describe", "query"].map((
    name,
  ) => [name, { output_token_limit: 10_000 }]),
);

/** Returns the name of a command's server. Clients build tool names from it, which are ASCII. */
export function serverName(client: string | undefined, command: string): string {
  const plain = command.normalize("NFKD").replace(/\p{M}/gu, "");
  const ascii = plain.replace(/[^\w.-]/g, "");
  // Without the hash, all names in another script would be the same.
  const name = ascii === plain
    ? ascii
    : `${ascii.replace(/-+$/, "") || "bridge"}-${fingerprint(command).slice(0, 6)}`;
  const { invalidInName } = clientType(client);
  return invalidInName ? name.replace(invalidInName, "-") : name;
}

export function stdioEntry(client: string | undefined, words: string[]): JsonObject {
  if (client === "opencode") return { type: "local", command: words };
  const [command, ...args] = words;
  return { ...(client === "vscode" && { type: "stdio" }), command, args };
}

/** Returns the entry that `install` writes for a pinned command. */
export function installedEntry(client: string, program: string): JsonObject {
  const entry = stdioEntry(client, [program, "serve"]);
  return client === "codex" ? { ...entry, tools: CODEX_TOOLS } : entry;
}

/** Returns the program that an entry starts, and the keys that lead to it. */
export function programOf(entry: Json | undefined): { program: Json; keys: (string | number)[] } {
  const command = isObject(entry) ? entry.command ?? null : null;
  return Array.isArray(command)
    ? { program: command[0] ?? null, keys: ["command", 0] }
    : { program: command, keys: ["command"] };
}

/** Returns an HTTP entry. It refers to BRIDGE_TOKEN by name, and never contains the token. */
export function httpEntry(client: string | undefined, url: string): JsonObject {
  const headers = (token: string): JsonObject => ({ Authorization: `Bearer ${token}` });
  switch (client) {
    case "claude-desktop":
      throw new BridgeError(
        "argument_conflict",
        "Claude Desktop's config supports only stdio servers",
      );
    case "codex":
      return { url, bearer_token_env_var: "BRIDGE_TOKEN" };
    case "gemini":
      return { httpUrl: url, headers: headers("${BRIDGE_TOKEN}") };
    case "opencode":
      return { type: "remote", url, oauth: false, headers: headers("{env:BRIDGE_TOKEN}") };
    case "cursor":
    case "vscode":
      return { type: "http", url, headers: headers("${env:BRIDGE_TOKEN}") };
    default:
      return { type: "http", url, headers: headers("${BRIDGE_TOKEN}") };
  }
}

/** Formats a TOML table and its subtables. JSON's strings, numbers and arrays are valid TOML. */
export function tomlTable(keys: string[], table: JsonObject): string {
  const entries = Object.entries(table);
  const lines = entries.filter(([, value]) => !isObject(value))
    .map(([key, value]) => `${key} = ${JSON.stringify(value)}\n`);
  const subtables = entries.map(([key, value]) =>
    isObject(value) ? tomlTable([...keys, key], value) : ""
  );
  return [lines.length ? `[${keys.join(".")}]\n` : "", ...lines, ...subtables].join("");
}

/** Returns a complete client config with the entry of one command. */
export function configWith(
  client: string | undefined,
  command: string,
  entry: JsonObject,
): object | string {
  const [key, name] = [clientType(client).serversKey, serverName(client, command)];
  return client === "codex" ? tomlTable([key, name], entry) : { [key]: { [name]: entry } };
}

/** Warns about variables that would be missing or different when a client starts the server. */
export function variablesWarning(snapshot: Snapshot, { envFile }: Config): string | undefined {
  const unset = errorsOf(snapshot).filter(({ code }) => code === "env_var_not_set");
  const { absent = [], different = [] } = Object.groupBy(
    grantOf(snapshot).env.filter((name) => name !== HOME_VARIABLE && optionalEnv(name)),
    (name) => {
      const saved = envFile?.variables.get(name);
      return !saved ? "absent" : saved === optionalEnv(name) ? "same" : "different";
    },
  );
  if (!absent.length && !different.length && !unset.length) return undefined;
  return [
    "MCP clients pass few environment variables to servers. Put them in the config's env_file, or add \"env\" to the client's entry.",
    ...absent.length ? [`The server needs ${absent.join(", ")}.`] : [],
    ...different.map((name) => `${name} has another value in the env_file than in this shell.`),
    ...unset.map(({ message }) => message),
  ].join(" ");
}
