// Defines the mysql provider, which also supports MariaDB.

import { hostPort } from "../../contract/address.ts";
import { defineProvider, type ProviderDefinition } from "../../contract/definition.ts";
import { textOption } from "../../kit/options.ts";
import { prismaCaFile, resolvePemFiles } from "../../kit/sql/pem_files.ts";
import { SQL_OPTIONS, SQL_SECRETS, sqlSettings } from "../../kit/sql/settings.ts";
import type { SshLogin } from "../../kit/ssh/login.ts";
import { realPathIfExists } from "../../runtime/disk/paths.ts";
import type { MysqlSettings } from "./settings.ts";
import { parseUri, toUri } from "./uri.ts";

const PEM_NAMES = { ca: "ssl-ca", cert: "ssl-cert", key: "ssl-key" };

export const mysql: ProviderDefinition = defineProvider({
  type: "mysql",
  schemes: ["mysql", "mariadb"],
  verbs: ["ls", "read", "search", "describe", "query", "write", "delete"],
  reads: "rows",
  undoable: true,
  paths: ["<table>", "<table>/<key>", "<table>/<column>=<value>,<column>=<value>"],
  options: { password: textOption, ssh_tunnel: textOption, ...SQL_OPTIONS },
  secretOptions: ["password", ...SQL_SECRETS],
  toUri,
  checkUri: parseUri,
  resolve({ uri, password, ssh_tunnel, ...options }, context) {
    const bastion = ssh_tunnel === undefined
      ? undefined
      : context.provider<{ login: SshLogin }>(ssh_tunnel, "ssh");
    const address = parseUri(uri);
    const local = address.socket && !bastion ? context.path(address.socket) : undefined;
    const ca = prismaCaFile(address.files, context);
    const settings: MysqlSettings = {
      ...address,
      socket: local ? realPathIfExists(local) ?? local : address.socket,
      password: password ?? address.password,
      sslMode: ca && address.sslMode === "PREFERRED" ? "VERIFY_CA" : address.sslMode,
      files: ca ? { ca } : resolvePemFiles(address.files, PEM_NAMES, context),
      ...sqlSettings(options),
      tunnel: bastion?.settings.login,
    };
    const { host, port, socket, user, database, sslMode, cleartext, trustsServerKey } = settings;
    const place = socket ? `unix:${socket}` : hostPort(host, port);
    return {
      settings,
      grant: {
        read: [
          ...Object.values(settings.files).filter((path) => path !== undefined),
          ...bastion?.grant?.read ?? [],
        ],
        net: bastion ? bastion.grant?.net : [place],
      },
      // Include the security settings, so that a variable cannot weaken a pinned command.
      target: [place, user, database, sslMode, !!settings.files.ca, cleartext, trustsServerKey],
      secrets: [settings.password],
    };
  },
  open: async (settings, context) => (await import("./driver.ts")).openMysql(settings, context),
});
