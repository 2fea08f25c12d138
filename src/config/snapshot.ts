// Serializes part of a project as plain JSON, to send to another process.

import { deserializeError, type ErrorDocument } from "../contract/errors.ts";
import { publicError } from "../contract/failure.ts";
import type { Plugin, PluginSettings } from "../contract/plugin.ts";
import type { Awaitable } from "../contract/provider.ts";
import type { Grant } from "../contract/values.ts";
import { type Outline, providerNotFound } from "./entry.ts";
import type { Binding, Project } from "./project.ts";

type Attempt<T> = { value: T } | { error: ErrorDocument };

/** The providers that one call uses, resolved in advance, as plain JSON. */
export interface Snapshot extends Omit<Project, "outline" | "bind"> {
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
  const providers = await Promise.all(names.map(async (name) => {
    const outline = await attempt(() => project.outline(name));
    if (!bind) return { name, outline };
    const binding = "error" in outline ? outline : await attempt(() => project.bind(name));
    return { name, outline, binding };
  }));
  const { file, envFile, maxBytes, audit, readOnlyPaths } = project;
  return { names: project.names, file, envFile, maxBytes, audit, readOnlyPaths, providers };
}

export function fromSnapshot({ providers, ...settings }: Snapshot): Project {
  const find = (name: string): Snapshot["providers"][number] => {
    const found = providers.find((provider) => provider.name === name);
    if (!found) throw providerNotFound(name, settings.names);
    return found;
  };
  return {
    ...settings,
    outline: (name) => unwrap(find(name).outline),
    bind: (name) => unwrap(find(name).binding!),
  };
}

export function bindingsOf({ providers }: Snapshot): Binding[] {
  return providers.flatMap(({ binding }) => binding && "value" in binding ? [binding.value] : []);
}

/** A plug-in's provider that has been resolved. */
export interface BoundPlugin {
  name: string;
  plugin: Plugin;
  settings: PluginSettings;
  outline: Outline;
  binding: Binding;
}

export function pluginsOf({ providers }: Snapshot): BoundPlugin[] {
  return providers.flatMap(({ name, ...attempts }) => {
    if (!("value" in attempts.outline && attempts.binding && "value" in attempts.binding)) {
      return [];
    }
    const [outline, binding] = [attempts.outline.value, attempts.binding.value];
    const settings = binding.settings as PluginSettings;
    return outline.plugin ? { name, plugin: outline.plugin, settings, outline, binding } : [];
  });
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
