// Resolves provider entries: expands their variables, and computes their settings and grants.

import { join, resolve } from "node:path";
import { parse } from "yaml";
import { fingerprint } from "../content/hash.ts";
import {
  allowsChanges,
  type ProviderDefinition,
  type Resolution,
  type ResolveContext,
} from "../contract/definition.ts";
import { amendError, BridgeError } from "../contract/errors.ts";
import { publicError } from "../contract/failure.ts";
import { isObject, mapStrings } from "../contract/json.ts";
import { needsOwnProcess } from "../contract/plugin.ts";
import type { Awaitable } from "../contract/provider.ts";
import { redactUri, uriSecrets } from "../contract/secrets.ts";
import type { Grant, Json, JsonObject } from "../contract/values.ts";
import { checkUri, secretValues, validateOptions, YAML_OPTIONS } from "../kit/definitions.ts";
import { type AuditSettings, auditSettings, checkOutsideAudit } from "./audit.ts";
import { checkEntry, entryError, findType, type Outline, withManifest } from "./entry.ts";
import { absolutePath, type Config } from "./load.ts";
import type { PluginStore } from "./plugins.ts";
import { readOnlyPaths } from "./read_only.ts";
import { expandHome, HOME_VARIABLE, mayRead, optionalEnv, userCache } from "./variables.ts";

/** A resolved entry, as plain JSON that the launcher can send to another process. */
export interface Binding {
  settings: unknown;
  grant: Grant;
  /** The part of `grant.write` that does not depend on `allow`: sockets, and caches. */
  alwaysWritable: string[];
  /** The URI, with secrets redacted. */
  uri: string;
  /** What the provider connects to, including the targets of the providers in `uses`. */
  target: Json;
  /** The entry with its variables expanded. */
  expanded: JsonObject;
  /** The configured paths, before resolving symlinks. Only needed while resolving. */
  lookups: string[];
  /** The other providers that the entry refers to. */
  uses: string[];
  /** It serves local files, so it must be resolved again if another entry protects a file. */
  servesFiles?: boolean;
  secrets: string[];
  installWarnings: string[];
  inferredOptions?: Record<string, string>;
}

/** The providers of a config. `outline` and `bind` throw if the entry is invalid. */
export interface Project {
  names: string[];
  /** The config's canonical path, if it is a file. */
  file?: string;
  /** The canonical path of the `env_file`. */
  envFile?: string;
  /** The maximum size of any answer, if the owner set one. */
  maxBytes?: number;
  audit?: AuditSettings;
  /** The canonical paths of plug-ins' folders and OpenAPI files. */
  readOnlyPaths?: string[];
  /** For a plug-in, this bundles its code if necessary. */
  outline(name: string): Awaitable<Outline>;
  /** Resolves a provider. Pass an earlier binding's `inferredOptions` as `inferred`. */
  bind(name: string, inferred?: Record<string, string>): Awaitable<Binding>;
}

const VARIABLE = /\$\{([A-Za-z_]\w*)\}/g;

/** Returns the names of the variables that a text refers to. */
export function variablesIn(text: string): string[] {
  return Array.from(text.matchAll(VARIABLE), ([, name]) => name!);
}

function expander(provider: string, env: (name: string) => string | undefined): <T>(value: T) => T {
  return (value) =>
    mapStrings(value, (text) =>
      text.replace(VARIABLE, (_, name) => {
        const found = env(name);
        if (found) return found;
        throw new BridgeError(
          "env_var_not_set",
          `Provider "${provider}" needs the environment variable ${name}, which is unset or empty`,
          {
            suggestion:
              `Set ${name} in Bridge's environment, or in the config's env_file (such as "env_file: .env").`,
          },
        );
      }));
}

/**
 * Returns a variable from the `env_file`, if the grant allows it. Without that check, an edited
 * `description` could reveal any variable in the file.
 */
function fromFile({ envFile }: Config, name: string): string | undefined {
  return envFile && mayRead(name) && envFile.variables.get(name) || undefined;
}

function lenientEnv(config: Config): (name: string) => string | undefined {
  return (name) => optionalEnv(name) ?? fromFile(config, name);
}

function checkOptions(
  config: Config,
  name: string,
  entry: JsonObject,
  definition: ProviderDefinition,
): Record<string, unknown> {
  return validateOptions(
    definition,
    entry,
    (key, message) => entryError(config, [name, key], `"${key}" is invalid: ${message}`),
  );
}

/** Validates the parts of an entry that do not depend on variables. */
export function checkUnexpanded(config: Config, name: string, types: ProviderDefinition[]): void {
  const { entry, definition } = checkEntry(config, name, types, expander(name, lenientEnv(config)));
  const literal = Object.entries(definition.options ?? {})
    .filter(([key]) => !JSON.stringify(entry[key] ?? null).includes("${"));
  checkOptions(config, name, entry, { ...definition, options: Object.fromEntries(literal) });
}

/** Returns the entries that protect data in a local file. Nothing else in them has to be valid. */
export function protectingEntries(
  config: Config,
  types: ProviderDefinition[],
): { name: string; uri: string; definition: ProviderDefinition }[] {
  const env = lenientEnv(config);
  return [...config.providers].flatMap(([name, entry]) => {
    if (!isObject(entry)) return [];
    const definition = findType(
      types,
      String(entry.type).replace(VARIABLE, (_, v) => env(v) ?? ""),
    );
    const isSet = (key: string): boolean => [entry[key] ?? []].flat().length > 0;
    return definition?.protects?.options.some(isSet)
      ? { name, uri: String(entry.uri), definition }
      : [];
  });
}

/** Lists the files that hold protected data, which the provider `name` must not reach. */
function protectedFiles(
  config: Config,
  types: ProviderDefinition[],
  name: string,
  context: Pick<ResolveContext, "env" | "path">,
): string[] {
  return protectingEntries(config, types).flatMap(({ name: other, uri, definition }) => {
    try {
      const given = expander(other, context.env)(uri).trim();
      const full = definition.toUri?.(given) ?? given;
      checkUri(definition, full);
      return definition.protects!.files(full, context);
    } catch (thrown) {
      const error = publicError(thrown);
      const why = `Provider "${name}" must exclude the file of "${other}", but cannot find it`;
      throw amendError(error, { message: `${why}. ${error.message}` });
    }
  });
}

interface ProjectOptions {
  /** Returns the user's cache folder. A pinned command has the one saved at install time. */
  cacheHome?(): string | undefined;
  /** Without it, plug-ins are refused. */
  plugins?: PluginStore;
}

/** Opens a config's providers. */
export function openProject(
  config: Config,
  types: ProviderDefinition[],
  { cacheHome = userCache, plugins }: ProjectOptions = {},
): Project {
  const readOnly = [...new Set(readOnlyPaths(config, types).map(({ path }) => path))];

  function storeFor(name: string): PluginStore {
    if (plugins) return plugins;
    throw needsOwnProcess(name);
  }

  function bind(name: string, inferred?: Record<string, string>, via: string[] = []): Binding {
    const variables = new Set<string>();
    const env = (variable: string): string | undefined => {
      variables.add(variable);
      return Deno.env.get(variable) || fromFile(config, variable);
    };
    const expand = expander(name, env);
    const { entry, outline, definition } = checkEntry(config, name, types, expand);
    const { description, ...rest } = entry;
    const expanded = expand(rest);
    // Grant the description's variables so that it can be shown, but do not require them.
    for (const variable of variablesIn(String(description))) variables.add(variable);
    const given = String(expanded.uri).trim();
    const uri = definition.toUri?.(given) ?? given;
    const manifest = definition.isPlugin && storeFor(name).lastManifest(config, name);
    const declared = manifest ? withManifest(definition, manifest) : definition;
    const secrets = [...uriSecrets(uri), ...secretValues(expanded, declared)];
    const used = new Map<string, Binding>();
    const lookups: string[] = [];
    const caches: string[] = [];
    let servesFiles: true | undefined;
    const context: ResolveContext = {
      allow: outline.allow,
      configFile: config.file,
      envFile: config.envFile?.real,
      auditFolder: config.auditFolder,
      readOnlyPaths: readOnly,
      plugins: {
        protectedPaths: () => storeFor(name).protectedPaths(),
        privateLinks: [config.path, config.envFile?.path].filter((path) => path !== undefined),
        configFolder: config.folder,
      },
      env,
      parseYaml: (text) => parse(text, YAML_OPTIONS),
      path(path: string): string {
        const home = (): string => expand(`\${${HOME_VARIABLE}}`);
        const absolute = resolve(config.folder, expandHome(path, home));
        lookups.push(absolute);
        return absolute;
      },
      cacheFolder(key: string): string | undefined {
        const home = cacheHome();
        if (!home) return undefined;
        caches.push(join(home, "bridge", fingerprint(JSON.stringify([config.file, name, key]))));
        return caches.at(-1);
      },
      protectedFiles(): string[] {
        servesFiles = true;
        return protectedFiles(config, types, name, context);
      },
      provider<Settings>(other: string, type: string): Resolution<Settings> {
        if (
          !config.providers.has(other) || [...via, name].includes(other) ||
          checkEntry(config, other, types, expand).outline.type !== type
        ) throw entryError(config, [name], `"${other}" must name a provider of type ${type}`);
        const binding = bind(other, undefined, [...via, name]);
        used.set(other, binding);
        return binding as Resolution<Settings>;
      },
    };
    try {
      checkUri(definition, uri);
      const options = checkOptions(config, name, { ...expanded, ...inferred }, definition);
      const { settings, grant = {}, ...found } = definition.resolve({ ...options, uri }, context);
      checkOutsideAudit(name, grant.read ?? [], config.auditFolder);
      const others = [...used.values()];
      const redactedUri = redactUri(uri);
      const mayChange = allowsChanges(outline.allow);
      const net = (grant.net ?? []).map(checkAddress);
      // Deno also requires read and write access to a Unix socket's file.
      const sockets = net.filter((address) => address.startsWith("unix:/")).map((address) =>
        address.slice(5)
      );
      return {
        settings,
        grant: {
          read: [...grant.read ?? [], ...sockets, ...caches],
          write: [...mayChange ? grant.write ?? [] : [], ...sockets, ...caches],
          net,
          env: [
            ...new Set([...variables, ...grant.env ?? [], ...others.flatMap((o) => o.grant.env)]),
          ],
        },
        alwaysWritable: [...sockets, ...caches],
        uri: redactedUri,
        target: [found.target ?? null, ...others.map((other) => other.target)],
        expanded,
        lookups: [...lookups, ...others.flatMap((other) => other.lookups)],
        uses: [...used.keys(), ...others.flatMap((other) => other.uses)],
        servesFiles,
        secrets: [...secrets, ...found.secrets ?? [], ...others.flatMap((other) => other.secrets)]
          // If the password is also the user name, masking the name would reveal the password.
          .filter((secret): secret is string =>
            !!secret && !redactedUri.split(/[:/@?]/).includes(secret)
          ),
        installWarnings: [
          ...found.installWarnings ?? [],
          ...others.flatMap((o) => o.installWarnings),
        ],
        inferredOptions: found.inferredOptions,
      };
    } catch (error) {
      throw publicError(error, secrets);
    }
  }

  return {
    names: [...config.providers.keys()],
    file: config.file,
    envFile: config.envFile?.real,
    maxBytes: config.maxBytes,
    audit: auditSettings(config),
    readOnlyPaths: readOnly,
    outline(name: string): Awaitable<Outline> {
      const env = lenientEnv(config);
      const { outline, definition } = checkEntry(config, name, types, expander(name, env));
      // An unset variable in a description is not an error, so it is left unexpanded.
      const description = outline.description?.replace(VARIABLE, (all, v) => env(v) ?? all);
      if (!definition.isPlugin) return { ...outline, description };
      const path = (given: string): string => absolutePath(config, "The path", given)!;
      const listProtected = (): string[] => protectedFiles(config, types, name, { env, path });
      return Promise.try(storeFor(name).load, config, name, listProtected)
        .then((plugin) => ({ ...outline, description, plugin }));
    },
    bind: (name, inferred) => bind(name, inferred),
  };
}

/**
 * Rejects addresses that would widen the grant. Deno reads "*.a" as a wildcard, "a/8" as a subnet,
 * and a host without a port as all ports.
 */
function checkAddress(address: string): string {
  if (/^unix:.|^([\w-][\w.-]*|\[[\da-f:.]+\]):\d+$/i.test(address)) return address;
  throw new BridgeError("invalid_uri", "The address must be a single host and port");
}
