// Defines the sqlite provider.

import {
  defineProvider,
  type ProviderDefinition,
  type ResolveContext,
} from "../../contract/definition.ts";
import { BridgeError, notFound, providerError } from "../../contract/errors.ts";
import { findLocal, typedPath } from "../../kit/folder/uri_path.ts";
import { SQL_OPTIONS, SQL_SECRETS, sqlSettings } from "../../kit/sql/settings.ts";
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

/** Returns the database's canonical path. If it does not exist, that is where it would be created. */
function locate(
  path: string,
  context: Pick<ResolveContext, "path">,
): { file: string; exists: boolean } {
  const [own = path, ...others] = candidatePaths(path);
  let found = findLocal(own, context);
  for (const other of others) found ??= findLocal(other, context);
  return { file: found ?? canonical(context.path(own)), exists: !!found };
}

export const sqlite: ProviderDefinition = defineProvider({
  type: "sqlite",
  schemes: ["sqlite", "sqlite3"],
  verbs: ["ls", "read", "search", "describe", "query", "write", "delete"],
  reads: "rows",
  undoable: true,
  paths: ["<table>", "<table>/<key>", "<table>/<column>=<value>,<column>=<value>"],
  options: SQL_OPTIONS,
  secretOptions: SQL_SECRETS,
  toUri,
  checkUri: parseUri,
  resolve({ uri, ...options }, context) {
    const { path, mode } = parseUri(uri);
    const create = mode === "rwc" && context.allow.includes("write");
    const { file, exists } = locate(path, context);
    if (!exists && !create) throw notFound(`The database ${file} does not exist`);
    // A grant on a folder would cover everything in it.
    if (exists && !Deno.statSync(file).isFile) throw providerError(`${file} is not a file`);
    const settings: SqliteSettings = {
      file,
      create,
      readOnly: mode === "ro",
      ...sqlSettings(options),
    };
    return { settings, grant: { read: [file], write: mode === "ro" ? [] : [file] }, target: file };
  },
  lockedFiles: ({ file }) => [file, `${file}-shm`],
  protects: {
    options: ["exclude", "hide", "mask"],
    files(uri, context) {
      const { file } = locate(parseUri(uri).path, context);
      return ["", "-wal", "-shm", "-journal"].map((suffix) => file + suffix);
    },
  },
  open: async (settings, context) => (await import("./driver.ts")).openSqlite(settings, context),
});
