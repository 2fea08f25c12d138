// Compares the current config with the one that the owner approved by installing a pinned command
// or starting a server. Later edits can remove permissions, but never add them.

import type { Allowance } from "../contract/definition.ts";
import type { BridgeError } from "../contract/errors.ts";
import { isObject } from "../contract/json.ts";
import type { Awaitable } from "../contract/provider.ts";
import type { AuditSettings } from "./audit.ts";
import { type Outline, providerNotFound } from "./entry.ts";
import type { Config } from "./load.ts";

/** The approved config. A pin stores it as digests, and a server keeps the entries. */
export interface Approval {
  /** The `env_file` key, as written. */
  envPath?: string;
  /** The `audit` key, as written. */
  auditPath?: string;
  /** The approved providers. */
  names: string[];
  /** Returns the other providers that this provider's entry refers to. */
  uses(name: string): Awaitable<string[]>;
  /** Whether the `pinnedKeys` of the provider's entry are as approved. */
  isUnchanged(name: string): Awaitable<boolean>;
  allow(name: string): Awaitable<Allowance[]>;
  /** Creates the error for a change. `change` is the start of the message. */
  reject(change: string): BridgeError;
}

/** Returns an entry without the keys that may change after approval. */
export function pinnedKeys(entry: unknown): unknown {
  if (!isObject(entry)) return entry;
  const { description: _, cache_ttl: __, allow: ___, ...pinned } = entry;
  return pinned;
}

/** Returns the `max_bytes` that applies. An edit can lower it, but not raise or remove it. */
export function approvedMaxBytes(config: Config, approved: number | undefined): number | undefined {
  return approved === undefined ? config.maxBytes : Math.min(approved, config.maxBytes ?? approved);
}

/** Returns the audit settings that apply. An edit can keep records longer, but not turn them off. */
export function approvedAudit(config: Config, approved?: AuditSettings): AuditSettings | undefined {
  return approved &&
    { ...approved, days: Math.max(approved.days, config.auditPath ? config.auditDays : 0) };
}

/**
 * Returns a provider's current outline, if the approval covers it.
 *
 * @throws the approval's error for the first change that it does not cover.
 */
export async function approvedOutline(
  config: Config,
  name: string,
  approval: Approval,
  currentOutline: () => Awaitable<Outline>,
): Promise<Outline> {
  const { reject } = approval;
  if (!config.providers.has(name)) throw providerNotFound(name, [...config.providers.keys()]);
  // Providers hide only the approved env_file, so they would expose a different one.
  if (config.envPath !== approval.envPath) throw reject("The config's env_file has changed");
  // Calls could be recorded only in the approved folder, and providers hide only that one.
  if (config.auditPath && config.auditPath !== approval.auditPath) {
    throw reject(`The config's audit folder has ${approval.auditPath ? "changed" : "been set"}`);
  }
  if (!approval.names.includes(name)) throw reject(`Provider "${name}" has been added`);
  for (const other of [name, ...await approval.uses(name)]) {
    if (!await approval.isUnchanged(other)) throw reject(`Provider "${other}" has changed`);
  }
  const outline = await currentOutline();
  const allowed = await approval.allow(name);
  if (outline.allow.every((entry) => allowed.includes(entry))) return outline;
  throw reject(`The allow list of provider "${name}" has been extended`);
}
