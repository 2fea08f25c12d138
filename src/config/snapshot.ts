// Serializes part of a project as plain JSON, to send to another process.

import { deserializeError, type ErrorDocument } from "../contract/errors.ts";
import { publicError } from "../contract/failure.ts";
import type { Awaitable } from "../contract/provider.ts";
import type { Grant } from "../contract/values.ts";
import type { AuditSettings } from "./audit.ts";
import { type Outline, providerNotFound } from "./entry.ts";
import type { Binding, Project } from "./project.ts";

type Attempt<T> = { value: T } | { error: ErrorDocument };

/** The providers that one call uses, resolved in advance, as plain JSON. */
export interface Snapshot {
  names: string[];
  file?: string;
  envFile?: string;
  maxBytes?: number;
  audit?: AuditSettings;
  providers: { name: string; outline: Attempt<Outline>; binding?: Attempt<Binding> }[];
}

async function attempt<T>(work: () => Awaitable<T>): Promise<Attempt<T>> {
  try {
    return { value: await work() };
  } catch (error) {
    return { error: publicError(error).toJSON() };
  }
}

function unwrap<T>(result: Attempt<T>): T {
  if ("error" in result) throw deserializeError(result.error);
  return result.value;
}

/** Resolves the named providers, or only their outlines if `bind` is false. */
export async function takeSnapshot(
  project: Project,
  names: string[],
  bind = true,
): Promise<Snapshot> {
  const providers = await Promise.all(names.map(async (name) => ({
    name,
    outline: await attempt(() => project.outline(name)),
    binding: bind ? await attempt(() => project.bind(name)) : undefined,
  })));
  const { file, envFile, maxBytes, audit } = project;
  return { names: project.names, file, envFile, maxBytes, audit, providers };
}

export function fromSnapshot({ names, file, maxBytes, audit, providers }: Snapshot): Project {
  const find = (name: string): Snapshot["providers"][number] => {
    const found = providers.find((provider) => provider.name === name);
    if (!found) throw providerNotFound(name, names);
    return found;
  };
  return {
    names,
    file,
    maxBytes,
    audit,
    outline: (name) => unwrap(find(name).outline),
    bind: (name) => unwrap(find(name).binding!),
  };
}

export function bindingsOf({ providers }: Snapshot): Binding[] {
  return providers.flatMap(({ binding }) => binding && "value" in binding ? [binding.value] : []);
}

export function typesOf({ providers }: Snapshot): string[] {
  return [
    ...new Set(providers.flatMap(({ outline }) => "value" in outline ? outline.value.type : [])),
  ];
}

export function errorsOf({ providers }: Snapshot): (ErrorDocument & { from: string })[] {
  return providers.flatMap(({ name, binding }) =>
    binding && "error" in binding ? [{ from: name, ...binding.error }] : []
  );
}

export function joinGrants(grants: Grant[]): Grant {
  const union = (kind: keyof Grant): string[] =>
    [...new Set(grants.flatMap((grant) => grant[kind]))].sort();
  return { read: union("read"), write: union("write"), net: union("net"), env: union("env") };
}

/** Returns what the process that records calls needs: the audit folder, if there is one. */
export function auditGrant({ audit }: Pick<Snapshot, "audit">): Grant {
  const folders = audit ? [audit.folder] : [];
  return { read: folders, write: folders, net: [], env: [] };
}

/** Returns the union of the providers' grants, ignoring providers that failed to resolve. */
export function grantOf(snapshot: Snapshot): Grant {
  return joinGrants(bindingsOf(snapshot).map(({ grant }) => grant));
}
