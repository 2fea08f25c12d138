// Finds the key files and the agent for one hop of a login.

import type { ResolveContext } from "../../contract/definition.ts";
import { authFailed, BridgeError } from "../../contract/errors.ts";
import { type Identity, withNotes } from "../../kit/ssh/login.ts";
import { realPathIfExists } from "../../runtime/disk/paths.ts";
import { isDenied } from "./config_file.ts";
import type { HostConfig } from "./config_lookup.ts";
import { type Expander, isYes } from "./config_policy.ts";

const DEFAULT_KEYS = ["id_rsa", "id_ecdsa", "id_ed25519"].map((name) => `~/.ssh/${name}`);

/** Options from the provider's entry. `key` is a canonical path. */
export interface EntryOptions {
  key?: string;
  passphrase?: string;
  known_hosts?: string;
}

/** Resolves a path that the entry does not name. Skips it if it is missing or access is denied. */
function optionalPath(path: string, denials: unknown[], context: ResolveContext): string[] {
  try {
    const real = realPathIfExists(context.path(path));
    return real ? [real] : [];
  } catch (error) {
    if (!isDenied(error)) throw error;
    denials.push(error);
    return [];
  }
}

/** Evaluates an optional setting, and turns a `BridgeError` into a note. */
function orNote<T>(notes: string[], work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    notes.push(`${error.message}.`);
  }
}

function agentSocket(config: HostConfig, expand: Expander, context: ResolveContext): string[] {
  const line = config.first.get("identityagent");
  const value = line?.args[0] ?? "SSH_AUTH_SOCK";
  if (value.toLowerCase() === "none") return [];
  const variable = value === "SSH_AUTH_SOCK" ? value : /^\$(\w+)$/.exec(value)?.[1];
  const own = variable ? context.env(variable) : orNote(config.notes, () => expand(value, line!));
  return own ? [own] : [];
}

/**
 * Selects a hop's keys. The entry's `key` is the only one for the target, and a jump host's last.
 */
export function identityOf(
  config: HostConfig,
  { key, passphrase }: EntryOptions,
  isJump: boolean,
  expand: Expander,
  context: ResolveContext,
): Identity {
  if (key && !isJump) return { files: [key], named: true, passphrase, publicFiles: [], only: true };
  const { first, identityFiles, home, notes } = config;
  const denials: unknown[] = [];
  const existing = (paths: string[]): string[] => [
    ...new Set(paths.flatMap((path) => optionalPath(path, denials, context))),
  ];
  const named = identityFiles.length > 0;
  const only = isYes(first.get("identitiesonly")?.args[0]);
  const listed = identityFiles.filter(({ args }) => args[0] !== "none")
    .flatMap((line) => orNote(notes, () => expand(line.args[0]!, line)) ?? []);
  const paths = named ? listed : home ? DEFAULT_KEYS : [];
  // A .pub file refers to a key that only the agent has.
  const files = existing(paths.filter((path) => !path.endsWith(".pub")));
  if (key && !only && !files.includes(key)) files.push(key);
  const sockets = agentSocket(config, expand, context);
  const [agent] = existing(sockets);
  const publicFiles = agent && (named || only)
    ? existing(paths.flatMap((path) => [path, `${path}.pub`]))
    : [];
  if (agent || files.length) return { files, named, passphrase, agent, publicFiles, only };
  if (denials.length) throw denials[0];
  const why = sockets[0] ? `${sockets[0]} does not exist` : "SSH_AUTH_SOCK is unset or disabled";
  const tried = paths.length ? `, no ${paths.join(" or ")},` : "";
  const message = withNotes(`Found no "key"${tried} and no SSH agent: ${why}`, notes);
  throw authFailed(message, 'Set "key" to a private key file, or start an agent and run ssh-add.');
}
