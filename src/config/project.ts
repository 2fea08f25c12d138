// Binds a config's entries: expands variables, and resolves each to settings and a grant.

import { join, resolve } from "node:path";
import { parse } from "yaml";
import { fingerprint } from "../content/hash.ts";
import type { ProviderDefinition, Resolution, ResolveContext } from "../contract/definition.ts";
import { BridgeError } from "../contract/errors.ts";
import { publicError } from "../contract/failure.ts";
import { isObject, mapStrings } from "../contract/json.ts";
import type { Awaitable } from "../contract/provider.ts";
import { redactUri, uriSecrets } from "../contract/secrets.ts";
import type { Grant, Json, JsonObject } from "../contract/values.ts";
import { checkEntry, entryError, type Outline } from "./entry.ts";
import type { Config } from "./load.ts";
import { HOME_VARIABLE, mayRead, optionalEnv, userCache } from "./variables.ts";

/** An entry, resolved. It is plain JSON, so that a launcher can hand it to another process. */
export interface Binding {
  settings: unknown;
  grant: Grant;
  /** The part of `grant.write` that does not depend on `allow`: sockets, and caches. */
  alwaysWritable: string[];
  /** Without secrets. */
  uri: string;
  /** What is reached, through any provider that the entry names too. */
  target: Json;
  /** The entry with its variables expanded. */
  expanded: JsonObject;
  /** Paths as the entry spells them, perhaps through links. Only resolving needs them. */
  lookups: string[];
  /** The other providers that the entry names. */
  uses: string[];
  secrets: string[];
  installWarnings: string[];
  inferredOptions?: Record<string, string>;
}

/** The providers of a config. Both functions throw a bad entry's own error. */
export interface Project {
  names: string[];
  /** The config's canonical path, if it is a file. */
  file?: string;
  /** That of its `env_file`. */
  envFile?: string;
  outline(name: string): Awaitable<Outline>;
  /** `inferred` holds the `inferredOptions` of an earlier binding. */
  bind(name: string, inferred?: Record<string, string>): Awaitable<Binding>;
}

const VARIABLE = /\$\{([A-Za-z_]\w*)\}/g;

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

/** The grant bounds the file's variables too, or an edited `description` could show any of them. */
function fromFile({ envFile }: Config, name: string): string | undefined {
  return envFile && mayRead(name) && envFile.variables.get(name) || undefined;
}

function lenientEnv(config: Config): (name: string) => string | undefined {
  return (name) => optionalEnv(name) ?? fromFile(config, name);
}

/** The values of an entry's secret keys. */
export function secretValues(entry: JsonObject, { secretOptions }: ProviderDefinition): string[] {
  return (secretOptions ?? []).flatMap((path) => {
    const value = path.split(".")
      .reduce<Json | undefined>((parent, key) => isObject(parent) ? parent[key] : undefined, entry);
    return value == null ? [] : [String(value)];
  });
}

function checkOptions(
  config: Config,
  name: string,
  entry: JsonObject,
  { options = {} }: ProviderDefinition,
): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(options).map(([key, schema]) => {
      const result = schema["~standard"].validate(entry[key] ?? undefined);
      if (result instanceof Promise) throw new TypeError(`The schema of "${key}" is asynchronous`);
      if (!result.issues) return [key, result.value];
      throw entryError(config, [name, key], `"${key}" is invalid: ${result.issues[0]?.message}`);
    }),
  );
}

/** Checks all of an entry that can be checked without its variables. */
export function checkUnexpanded(config: Config, name: string, types: ProviderDefinition[]): void {
  const { entry, definition } = checkEntry(config, name, types, expander(name, lenientEnv(config)));
  const literal = Object.entries(definition.options ?? {})
    .filter(([key]) => !JSON.stringify(entry[key] ?? null).includes("${"));
  checkOptions(config, name, entry, { ...definition, options: Object.fromEntries(literal) });
}

export function checkUri(definition: ProviderDefinition, uri: string): void {
  const scheme = /^([a-z][a-z0-9+.-]*):\/\//i.exec(uri)?.[1]?.toLowerCase();
  if (!scheme || !definition.schemes.includes(scheme)) {
    // Not echoed: a variable that holds no URI may hold any secret.
    throw new BridgeError(
      "invalid_uri",
      `The URI of a ${definition.type} provider must start with ${definition.schemes[0]}://`,
    );
  }
  definition.checkUri?.(uri);
}

/** `cacheHome` is the user's cache folder, which a pinned command remembers. */
export function openProject(
  config: Config,
  types: ProviderDefinition[],
  cacheHome: () => string | undefined = userCache,
): Project {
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
    // Its variables are granted so that it can be shown, but a provider works without them.
    for (const [, variable] of String(description).matchAll(VARIABLE)) variables.add(variable!);
    const given = String(expanded.uri).trim();
    const uri = definition.toUri?.(given) ?? given;
    const secrets = [...uriSecrets(uri), ...secretValues(expanded, definition)];
    const used = new Map<string, Binding>();
    const lookups: string[] = [];
    const caches: string[] = [];
    const context: ResolveContext = {
      allow: outline.allow,
      configFile: config.file,
      envFile: config.envFile?.real,
      env,
      parseYaml: (text) => parse(text, { logLevel: "error", merge: true, uniqueKeys: false }),
      path(path: string): string {
        const absolute = /^~([/\\]|$)/.test(path)
          ? resolve(expand(`\${${HOME_VARIABLE}}`), `.${path.slice(1)}`)
          : resolve(config.folder, path);
        lookups.push(absolute);
        return absolute;
      },
      cacheFolder(key: string): string | undefined {
        const home = cacheHome();
        if (!home) return undefined;
        caches.push(join(home, "bridge", fingerprint(JSON.stringify([config.file, name, key]))));
        return caches.at(-1);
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
      const others = [...used.values()];
      const shown = redactUri(uri);
      const mayChange = outline.allow.includes("write") || outline.allow.includes("delete");
      const net = (grant.net ?? []).map(checkAddress);
      // Deno wants read and write access to the file of a Unix socket too.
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
        uri: shown,
        target: [found.target ?? null, ...others.map((other) => other.target)],
        expanded,
        lookups: [...lookups, ...others.flatMap((other) => other.lookups)],
        uses: [...used.keys(), ...others.flatMap((other) => other.uses)],
        secrets: [...secrets, ...found.secrets ?? [], ...others.flatMap((other) => other.secrets)]
          // A password that is also the user's name would be spelt out by its own masking.
          .filter((secret): secret is string =>
            !!secret && !shown.split(/[:/@?]/).includes(secret)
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
    outline(name: string): Outline {
      const env = lenientEnv(config);
      const { outline } = checkEntry(config, name, types, expander(name, env));
      // Describing a provider is not using it, so an unset variable is no error here.
      const description = outline.description?.replace(VARIABLE, (all, v) => env(v) ?? all);
      return { ...outline, description };
    },
    bind: (name, inferred) => bind(name, inferred),
  };
}

/** Deno reads "*.a" as a wildcard, "a/8" as a subnet and a bare host as every port. */
function checkAddress(address: string): string {
  if (/^unix:.|^([\w-][\w.-]*|\[[\da-f:.]+\]):\d+$/i.test(address)) return address;
  throw new BridgeError("invalid_uri", "The address must be a single host and port");
}
