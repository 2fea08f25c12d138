// Defines the pin that a command stores at install time, and enforces it on the current config.

import {
  type Approval,
  approvedAudit,
  approvedMaxBytes,
  approvedOutline,
  pinnedKeys,
} from "../config/approval.ts";
import type { AuditSettings } from "../config/audit.ts";
import { findType, type Outline, withManifest } from "../config/entry.ts";
import type { Config } from "../config/load.ts";
import { fixedStore } from "../config/plugins.ts";
import { type Binding, openProject, type Project } from "../config/project.ts";
import { sha256 } from "../content/hash.ts";
import { shellCommand } from "../contract/actions.ts";
import type { Allowance, ProviderDefinition } from "../contract/definition.ts";
import { BridgeError } from "../contract/errors.ts";
import { isObject } from "../contract/json.ts";
import type { Plugin } from "../contract/plugin.ts";
import { maskUri } from "../contract/secrets.ts";
import { within } from "../runtime/disk/paths.ts";
import type { ProcessGrant } from "./flags.ts";

interface PinnedProvider {
  name: string;
  /**
   * `entry` is a digest of the entry as written, and `target` of what it resolved to. Both exclude
   * secrets, and the keys that `pinnedKeys` omits.
   */
  entry: string;
  target: string;
  /** The other providers that the entry refers to. */
  uses: string[];
  allow: Allowance[];
  write: string[];
  /** The binding's `inferredOptions`. */
  chosen?: Record<string, string>;
  /** Its bundle is the command's own copy. */
  plugin?: Plugin;
}

/** An MCP client's config file. */
export interface ClientFile {
  client: string;
  path: string;
}

/** What a pinned command stores at install time. */
export interface Pin {
  name: string;
  /** The command's path, unless it is a compiled binary. */
  command?: string;
  /** The Bridge version that created the pin. */
  version?: string;
  config: string;
  /** The `env_file` key as written, and its absolute path. */
  envFile?: { written: string; path: string };
  /** The config's `max_bytes`. */
  maxBytes?: number;
  /** The audit settings, and the `audit` key as written. */
  audit?: AuditSettings & { written: string };
  /** The user's cache folder, since an MCP client may not pass the variables that locate it. */
  cacheHome?: string;
  /** The client config files that have an entry for this command. */
  clients?: ClientFile[];
  /** The `bridge` arguments that reinstall the command, excluding `--listen`. */
  renew: string[];
  listen?: string;
  /** The permissions that the process starts with. */
  access: ProcessGrant;
  providers: PinnedProvider[];
  /** Compartment scripts by provider name. Not set for compiled binaries or on Windows. */
  scripts?: Record<string, string>;
}

/**
 * Reduces a secret to its `${VARIABLE}` references. Its value may change, but switching to another
 * variable could leak a different secret.
 */
function variableReferences(secret: unknown): string {
  return String(secret ?? "").match(/\$\{\w+\}/g)?.join("") ?? "";
}

/** Normalizes a value for hashing: sorts its keys and removes secrets. */
function normalize(value: unknown, secretKeys: string[], path = ""): unknown {
  const covers = (key: string): boolean =>
    key.endsWith(".*") ? path.startsWith(key.slice(0, -1)) : key === path;
  if (secretKeys.some(covers)) return variableReferences(value) || undefined;
  if (typeof value === "string" && /(^|[._])ur[il]$/.test(path)) {
    return maskUri(value, variableReferences).replace(":@", "@");
  }
  if (!isObject(value)) return value;
  return Object.keys(value).sort()
    .map((key) => [key, normalize(value[key], secretKeys, path ? `${path}.${key}` : key)])
    .filter(([, kept]) => kept !== undefined);
}

function withoutSecrets(entry: unknown, types: ProviderDefinition[]): unknown {
  const definition = isObject(entry) ? findType(types, String(entry.type)) : undefined;
  return normalize(
    pinnedKeys(entry),
    (definition ? [definition] : types).flatMap(({ secretOptions = [] }) => secretOptions),
  );
}

/** Returns the types, with the secret options that a provider's plug-in declares. */
function typesWith(types: ProviderDefinition[], plugin?: Plugin): ProviderDefinition[] {
  return types.map((type) => plugin && type.isPlugin ? withManifest(type, plugin.manifest) : type);
}

export function entryDigest(
  config: Config,
  name: string,
  types: ProviderDefinition[],
  plugin?: Plugin,
): Promise<string> {
  const entry = config.providers.get(name);
  return sha256(JSON.stringify([withoutSecrets(entry, typesWith(types, plugin))]));
}

function targetDigest(
  { expanded, target, grant }: Binding,
  types: ProviderDefinition[],
  plugin?: Plugin,
): Promise<string> {
  const entry = withoutSecrets(expanded, typesWith(types, plugin));
  return sha256(JSON.stringify([entry, target, grant.read, grant.net]));
}

export function pinProviders(
  config: Config,
  project: Project,
  types: ProviderDefinition[],
): Promise<PinnedProvider[]> {
  return Promise.all(project.names.map(async (name) => {
    const { allow, plugin } = await project.outline(name);
    const binding = await project.bind(name);
    const [entry, target] = await Promise.all([
      entryDigest(config, name, types, plugin),
      targetDigest(binding, types, plugin),
    ]);
    const { uses, grant: { write }, inferredOptions: chosen } = binding;
    return { name, entry, target, uses, allow, write, chosen, plugin };
  }));
}

export function pinViolation(
  pin: Pin,
  message: string,
  listen: string | undefined = pin.listen,
): BridgeError {
  return new BridgeError("sandbox_denied", message, {
    suggestion: `To allow this change, ask the owner to reinstall ${pin.name}.`,
    actions: [shellCommand("bridge", ...pin.renew, ...listen ? ["--listen", listen] : [])],
  });
}

/** Opens the project so that any provider that no longer matches the pin throws when used. */
export function pinnedProject(
  pin: Pin,
  config: Config,
  types: ProviderDefinition[],
): Project {
  const pinned = (name: string): PinnedProvider => pin.providers.find((it) => it.name === name)!;
  const project = openProject({ ...config, auditFolder: pin.audit?.folder }, types, {
    cacheHome: () => pin.cacheHome,
    plugins: fixedStore((name) => pinned(name).plugin),
  });
  const approval: Approval = {
    envPath: pin.envFile?.written,
    auditPath: pin.audit?.written,
    names: pin.providers.map(({ name }) => name),
    uses: (name) => pinned(name).uses,
    isUnchanged: async (name) =>
      pinned(name).entry === await entryDigest(config, name, types, pinned(name).plugin),
    allow: (name) => pinned(name).allow,
    reject: (change) => pinViolation(pin, `${change} since ${pin.name} was pinned`),
  };
  const outline = (name: string): Promise<Outline> =>
    approvedOutline(config, name, approval, () => project.outline(name));

  return {
    ...project,
    maxBytes: approvedMaxBytes(config, pin.maxBytes),
    audit: approvedAudit(config, pin.audit),
    outline,
    async bind(name: string): Promise<Binding> {
      await outline(name);
      const { target, write, chosen, plugin } = pinned(name);
      try {
        const binding = await project.bind(name, chosen);
        const covered = binding.grant.write.every((path) => write.includes(path));
        if (covered && target === await targetDigest(binding, types, plugin)) return binding;
      } catch (error) {
        if (!(error instanceof BridgeError && error.code === "sandbox_denied")) throw error;
      }
      throw pinViolation(
        pin,
        `Provider "${name}" resolves to a different target than when ${pin.name} was pinned`,
      );
    },
  };
}

/** Permanently revokes every permission in `granted` that `needed` does not cover. */
export function revokeUnneeded(granted: ProcessGrant, needed: Omit<ProcessGrant, "protect">): void {
  if (granted.run?.length && !needed.run) Deno.permissions.revokeSync({ name: "run" });
  for (const name of ["read", "write"] as const) {
    for (const path of granted[name]) {
      // Revoking a path also revokes every granted folder above it.
      if (!needed[name].some((root) => within(root, path) !== undefined)) {
        Deno.permissions.revokeSync({ name, path });
      }
    }
  }
  for (const host of granted.net) {
    if (!needed.net.includes(host)) Deno.permissions.revokeSync({ name: "net", host });
  }
  for (const variable of granted.env) {
    if (!needed.env.includes(variable)) Deno.permissions.revokeSync({ name: "env", variable });
  }
}
