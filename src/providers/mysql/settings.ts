// The resolved settings of a mysql provider.

import type { PemFiles } from "../../kit/sql/pem_files.ts";
import type { SqlSettings } from "../../kit/sql/settings.ts";
import type { SshLogin } from "../../kit/ssh/login.ts";

/** Ordered from weakest to strongest. */
export const SSL_MODES = [
  "DISABLED",
  "PREFERRED",
  "REQUIRED",
  "VERIFY_CA",
  "VERIFY_IDENTITY",
] as const;
export type SslMode = typeof SSL_MODES[number];

/** A parsed URI. */
export interface Address {
  /** A host name, or an IP address without brackets. */
  host: string;
  port: number;
  /** The path of a Unix socket, which is used instead of the host and port. */
  socket?: string;
  user: string;
  password?: string;
  database: string;
  sslMode: SslMode;
  files: PemFiles;
  /** The server may request the password in cleartext, as PAM and IAM logins do. */
  cleartext: boolean;
  /** Without TLS, the password may be encrypted with an unverified key from the server. */
  trustsServerKey: boolean;
}

export interface MysqlSettings extends Address, SqlSettings {
  /** The SSH host to tunnel through. The address is resolved on that host. */
  tunnel?: SshLogin;
}
