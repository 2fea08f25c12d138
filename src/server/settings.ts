// The settings that a server is started with.

import type { Baseline } from "../config/follow.ts";
import type { ErrorDocument } from "../contract/errors.ts";

export interface HttpSettings {
  /** An IPv6 address has no brackets. */
  host: string;
  port: number;
  /** The host names that clients may use, in addition to loopback. */
  allowHosts: string[];
  /** If unset, the server generates a token and prints it. */
  token?: string;
  /** The explorer page's script. */
  script?: string;
}

export interface ServerSettings {
  /** If unset, the server uses stdin and stdout. */
  http?: HttpSettings;
  /** The config at startup or, on stdio only, the error from loading it. */
  baseline: Baseline | { error: ErrorDocument };
  /** The script that starts each provider's compartment. If unset, all share one process. */
  scripts?: Record<string, string>;
}
