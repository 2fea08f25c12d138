// What a server is started with.

import type { Baseline } from "../config/follow.ts";
import type { ErrorDocument } from "../contract/errors.ts";

export interface HttpSettings {
  /** Without brackets. */
  host: string;
  port: number;
  /** The names besides loopback's that clients may use. */
  allowHosts: string[];
  /** Without one, the server makes one and shows it. */
  token?: string;
  /** The explorer page's script. */
  script?: string;
}

export interface ServerSettings {
  /** Without it, the server speaks on stdin and stdout. */
  http?: HttpSettings;
  /** The config at the start, or on stdio the reason why it could not be loaded. */
  baseline: Baseline | { error: ErrorDocument };
  /** By provider, the script that starts its compartment. Without them, all share one process. */
  scripts?: Record<string, string>;
}
