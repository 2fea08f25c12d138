// Computes the Deno permissions that a snapshot's providers need.

import { providerNotFound } from "../config/entry.ts";
import {
  auditGrant,
  bindingsOf,
  errorsOf,
  grantOf,
  joinGrants,
  pluginsOf,
  type Snapshot,
} from "../config/snapshot.ts";
import type { Permissions } from "../contract/values.ts";
import { within } from "../runtime/disk/paths.ts";
import { denoFlags, type ProcessGrant } from "./flags.ts";
import { type Installation, protectedPaths } from "./locations.ts";

/** Returns the grant of a process that runs the providers, and records their calls. */
export function processGrantOf(snapshot: Snapshot, installation?: Installation): ProcessGrant {
  const { file, envFile, readOnlyPaths = [] } = snapshot;
  const grant = grantOf(snapshot);
  return {
    ...joinGrants([grant, auditGrant(snapshot)]),
    protect: grant.write.length
      ? protectedPaths([file, envFile, ...readOnlyPaths], installation)
      : [],
  };
}

/** Returns the grant of a compartment, which unlike other processes never records calls. */
export function compartmentGrant(snapshot: Snapshot, protect: string[]): ProcessGrant {
  const grant = { ...grantOf(snapshot), protect, conceal: auditGrant(snapshot).read };
  const [own] = pluginsOf(snapshot);
  if (!own) return grant;
  // A plug-in has no guards to keep it from private files, and no use for its entry's variables.
  const { concealed: conceal, grant: { env } } = own.settings;
  return { ...grant, read: [...grant.read, own.plugin.bundle], env, conceal };
}

/** Returns the paths outside the grant that are read while resolving providers. */
export function lookupsOf(snapshot: Snapshot, more: string[] = []): string[] {
  const { read } = grantOf(snapshot);
  const all = new Set([...more, ...bindingsOf(snapshot).flatMap(({ lookups }) => lookups)]);
  return [...all].filter((path) => !read.some((root) => within(root, path) !== undefined));
}

export function permissionsOf(
  snapshot: Snapshot,
  access: ProcessGrant = processGrantOf(snapshot),
): Permissions {
  const errors = errorsOf(snapshot);
  const unknown = errors.find(({ from }) => !snapshot.names.includes(from));
  if (unknown) throw providerNotFound(unknown.from, snapshot.names);
  const lookups = lookupsOf(snapshot);
  const { flags, set } = denoFlags(access);
  const plugins = pluginsOf(snapshot).map(({ name, plugin: { module, digest }, settings }) => (
    { from: name, module, digest, grant: settings.grant }
  ));
  return {
    ...grantOf(snapshot),
    ...(lookups.length > 0 && { lookups }),
    ...(snapshot.audit && { audit: snapshot.audit.folder }),
    ...(plugins.length > 0 && { plugins }),
    flags,
    ...(set && { permission_set: set }),
    ...(errors.length > 0 && { errors }),
  };
}
