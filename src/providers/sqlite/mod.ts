// Defines the sqlite provider.

import { defineProvider, type ProviderDefinition } from "../../contract/definition.ts";
import { BridgeError, notFound, providerError } from "../../contract/errors.ts";
import { findLocal, typedPath } from "../../kit/folder/uri_path.ts";
import { countOption } from "../../kit/options.ts";
import { canonical } from "../../runtime/disk/paths.ts";
import type { SqliteSettings } from "./settings.ts";

function parseUri(uri: string): { path: string; mode?: string } {
  const [, path = "", mode] = /^(.*?)(?:\?mode=(\w*))?$/s.exec(typedPath(uri))!;
  if (!path || path === ":memory:" || (mode !== undefined && !/^(ro|rw|rwc)$/.test(mode))) {
    throw new BridgeError(
      "invalid_uri",
      "Invalid SQLite URI: expected sqlite://<file>, optionally with ?mode=ro, rw or rwc",
    );
  }
  return { path, mode };
}

/**
 * Converts the URLs of Prisma (`file:./a.db`), JDBC (`jdbc:sqlite:a.db`) and SQLAlchemy
 * (`sqlite+aiosqlite:///a.db`).
 */
function toUri(text: string): string | undefined {
  const [, scheme = "", rest = ""] =
    /^((?:jdbc:sqlite:)?file|jdbc:sqlite|sqlite\+\w+|sqlite(?!:\/\/)):(.*)$/is.exec(text) ?? [];
  const [path = "", query = ""] = rest.split("?");
  // A file:// URI means a folder, unless it has a database extension.
  if (!path || (scheme === "file" && path.startsWith("//") && !/\.(db|sqlite3?)$/i.test(path))) {
    return;
  }
  const parameters = new URLSearchParams(query);
  const mode = parameters.get("immutable") === "1" ? "ro" : parameters.get("mode");
  return `sqlite://${path.replace(/^\/\//, "")}${mode ? `?mode=${mode}` : ""}`;
}

/**
 * Returns the paths to try, most likely first. SQLAlchemy puts a third slash before a relative
 * path, and Prisma's paths are relative to the `prisma` folder.
 */
function candidatePaths(path: string): string[] {
  if (/^\/\.\.?\//.test(path)) return [path.slice(1), path];
  return /^\/[^/]+$/.test(path)
    ? [path, path.slice(1)]
    : /^\.\//.test(path)
    ? [path, `prisma/${path}`]
    : [path];
}

export const sqlite: ProviderDefinition = defineProvider({
  type: "sqlite",
  schemes: ["sqlite", "sqlite3"],
  verbs: ["ls", "read", "search", "describe", "query", "write", "delete"],
  reads: "rows",
  paths: ["<table>", "<table>/<key>", "<table>/<column>=<value>,<column>=<value>"],
  options: { scan_rows: countOption },
  toUri,
  checkUri: parseUri,
  resolve({ uri, scan_rows }, context) {
    const { path, mode } = parseUri(uri);
    const create = mode === "rwc" && context.allow.includes("write");
    const [own = path, ...others] = candidatePaths(path);
    let found = findLocal(own, context);
    for (const other of others) found ??= findLocal(other, context);
    if (!found && !create) throw notFound(`The database ${context.path(own)} does not exist`);
    // A grant on a folder would cover everything in it.
    if (found && !Deno.statSync(found).isFile) {
      throw providerError(`${found} is not a file`);
    }
    const file = found ?? canonical(context.path(own));
    const settings: SqliteSettings = { file, create, readOnly: mode === "ro", scanRows: scan_rows };
    return { settings, grant: { read: [file], write: mode === "ro" ? [] : [file] }, target: file };
  },
  lockedFiles: ({ file }) => [file, `${file}-shm`],
  open: async (settings, context) => (await import("./driver.ts")).openSqlite(settings, context),
});
