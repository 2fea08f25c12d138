// Defines the postgres provider.

import { hostPort } from "../../contract/address.ts";
import {
  defineProvider,
  type ProviderDefinition,
  type ResolveContext,
} from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import { listOption, textOption } from "../../kit/options.ts";
import { prismaCaFile, resolvePemFiles } from "../../kit/sql/pem_files.ts";
import { SQL_OPTIONS, SQL_SECRETS, sqlSettings } from "../../kit/sql/settings.ts";
import type { SshLogin } from "../../kit/ssh/login.ts";
import { realPathIfExists } from "../../runtime/disk/paths.ts";
import { toUri } from "./connection_strings.ts";
import { searchPathOf } from "./search_path.ts";
import { resolveSecurity } from "./security.ts";
import type { PostgresSettings } from "./settings.ts";
import { type Address, parseUri, socketPath, toAddresses } from "./uri.ts";

const PEM_NAMES = { ca: "sslrootcert", cert: "sslcert", key: "sslkey" };
const SOCKET_FOLDERS = ["/var/run/postgresql", "/tmp"];

function resolveAddress({ host, port }: Address, context: ResolveContext): Address {
  if (host && !host.startsWith("/")) return { host, port };
  const folders = host ? [host] : Deno.build.os === "windows" ? [] : SOCKET_FOLDERS;
  for (const folder of folders) {
    const real = realPathIfExists(context.path(socketPath({ host: folder, port })!));
    if (real) return { host: real.slice(0, real.lastIndexOf("/")), port };
  }
  return { host: host || "localhost", port };
}

export const postgres: ProviderDefinition = defineProvider({
  type: "postgres",
  schemes: ["postgres", "postgresql"],
  verbs: ["ls", "read", "search", "describe", "query", "write", "delete"],
  reads: "rows",
  undoable: true,
  paths: [
    "<table>",
    "<table>/<key>",
    "<table>/<column>=<value>,<column>=<value>",
    "<schema>.<table>",
  ],
  options: {
    schemas: listOption,
    password: textOption,
    ssh_tunnel: textOption,
    ...SQL_OPTIONS,
  },
  secretOptions: ["password", ...SQL_SECRETS],
  toUri,
  checkUri: parseUri,
  resolve({ uri, schemas, password, ssh_tunnel, ...options }, context) {
    const bastion = ssh_tunnel === undefined
      ? undefined
      : context.provider<{ login: SshLogin }>(ssh_tunnel, "ssh");
    const keywords = parseUri(uri);
    // A variable is read, and therefore granted, only if the URI does not set its keyword.
    const get = (keyword: string, variable?: string): string | undefined =>
      keywords.get(keyword) || (variable && context.env(variable)) || undefined;
    const host = get("host", "PGHOST");
    const addresses = toAddresses(get("hostaddr") ?? host, get("port", "PGPORT")).map((a) =>
      bastion ? { ...a, host: a.host || "localhost" } : resolveAddress(a, context)
    );
    const user = get("user", "PGUSER") ?? context.env("USER") ?? context.env("USERNAME");
    if (!user) {
      throw new BridgeError(
        "invalid_uri",
        "The Postgres URI is missing a user. Use the form postgres://user@host/db",
      );
    }
    const database = get("dbname", "PGDATABASE") ?? user;
    const servername = get("hostaddr") && host;
    const names = addresses.map(({ host }) => servername ?? host);
    const { security, paths } = resolveSecurity(keywords, context.env, names);
    const ca = keywords.has("sslcert") && prismaCaFile(paths, context);
    const files = ca ? { ca } : resolvePemFiles(paths, PEM_NAMES, context);
    const searchPath = schemas ? undefined : searchPathOf(keywords);
    // Always granted, so that moving the password from the URI to the variable needs no reinstall.
    const fromEnvironment = context.env("PGPASSWORD");
    const settings: PostgresSettings = {
      addresses,
      user,
      password: password ?? get("password") ?? fromEnvironment,
      database,
      ...security,
      files,
      servername,
      passphrase: get("sslpassword"),
      options: get("options"),
      applicationName: get("application_name") ?? "bridge",
      schemas: schemas ?? searchPath ?? ["public"],
      isScoped: !!schemas,
      searchPath,
      connectSeconds: Number(get("connect_timeout") ?? get("connectTimeout")) || undefined,
      ...sqlSettings(options),
      tunnel: bastion?.settings.login,
    };
    return {
      settings,
      grant: {
        read: [
          ...Object.values(files).filter((path) => path !== undefined),
          ...bastion?.grant?.read ?? [],
        ],
        net: bastion ? bastion.grant?.net : addresses.map((address) => {
          const socket = socketPath(address);
          return socket ? `unix:${socket}` : hostPort(address.host, address.port);
        }),
      },
      // Include the security settings, so that a variable cannot weaken a pinned command.
      target: [
        addresses.map(({ host, port }) => [host, port]),
        user,
        database,
        JSON.stringify(security),
      ],
      secrets: [settings.password],
    };
  },
  open: async (settings, context) => (await import("./driver.ts")).openPostgres(settings, context),
});
