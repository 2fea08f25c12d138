// The resolved settings of a postgres provider.

import type { PemFiles } from "../../kit/sql/pem_files.ts";
import type { SqlSettings } from "../../kit/sql/settings.ts";
import type { SshLogin } from "../../kit/ssh/login.ts";
import type { Security } from "./security.ts";
import type { Address } from "./uri.ts";

export interface PostgresSettings extends Security, SqlSettings {
  /** Tried in order. */
  addresses: Address[];
  user: string;
  password?: string;
  database: string;
  files: PemFiles;
  /** The name to check the certificate against, if not the address. */
  servername?: string;
  passphrase?: string;
  options?: string;
  applicationName: string;
  schemas: string[];
  /** The config sets `schemas`, so other schemas must not be mentioned. */
  isScoped: boolean;
  /** The schemas searched for an unqualified name, if not just `public`. */
  searchPath?: string[];
  /** The connection timeout for each host. */
  connectSeconds?: number;
  /** The SSH host to tunnel through. Addresses are resolved on that host. */
  tunnel?: SshLogin;
}
