// Defines the settings for logging in to an SSH host.

/** The keys available for a login. Paths are canonical. */
export interface Identity {
  /** Key files, in the order in which they are tried. */
  files: string[];
  /** Whether the files were configured explicitly, and so are tried before the agent's keys. */
  named: boolean;
  passphrase?: string;
  /** The agent's socket. */
  agent?: string;
  /** Key files that identify which agent keys to try first. */
  publicFiles: string[];
  /** Whether to offer only the agent keys in `publicFiles`. */
  only: boolean;
}

/**
 * Security settings from ssh_config, with algorithm lists in its syntax. Pins hash this object as
 * JSON, so its keys and their order must not change.
 */
export interface SecurityPolicy {
  hostKeyAlias?: string;
  checkHostIp?: boolean;
  /** A file of public keys. */
  revokedHostKeys?: string;
  requiredRsaSize?: number;
  ciphers?: string;
  macs?: string;
  kexAlgorithms?: string;
  hostKeyAlgorithms?: string;
  pubkeyAlgorithms?: string;
}

/** Everything needed to log in to one host. */
export interface SshLogin {
  host: string;
  port: number;
  user: string;
  identity: Identity;
  /** Paths of known_hosts files, which may not exist yet. New hosts belong in the first. */
  knownHosts: string[];
  policy: SecurityPolicy;
  /** The jump host that connects to this one. */
  jump?: SshLogin;
  /** One sentence for each ssh_config setting that is ignored. */
  ignored: string[];
}

export const SSH_PORT = 22;

/** Returns the chain of logins, from the first jump host to this one. */
export function hopsOf(login: SshLogin): SshLogin[] {
  return [...login.jump ? hopsOf(login.jump) : [], login];
}

export function withNotes(message: string, notes: string[]): string {
  return notes.length ? `${message}. ${notes.join(" ")}` : message;
}
