// The definition of a provider type: what it declares before its driver is loaded.

import type { VerbName } from "./arguments.ts";
import type { Awaitable, Provider } from "./provider.ts";
import type { Grant, Json } from "./values.ts";

/** An entry of a provider's `allow` list. */
export type Allowance = "query" | "write" | "delete" | "superuser";

/** Checks whether an `allow` list lets a provider change its data, and so use a write grant. */
export function allowsChanges(allow: Allowance[]): boolean {
  return allow.includes("write") || allow.includes("delete");
}

/** A synchronous [Standard Schema](https://standardschema.dev), such as one of zod's. */
export interface OptionSchema<T> {
  /** The Standard Schema interface. */
  readonly "~standard": {
    readonly validate: (value: unknown) => Awaitable<
      | { readonly value: T; readonly issues?: undefined }
      | { readonly issues: ReadonlyArray<{ readonly message: string }> }
    >;
  };
}

/** The services and information available to {@linkcode ProviderDefinition.resolve}. */
export interface ResolveContext {
  /** The entry's `allow` list. */
  allow: Allowance[];
  /**
   * Makes a path absolute. Pass every path through this method before accessing it, so that a
   * pinned command gets permission to access it too.
   *
   * @param path A path. `~/` is the home folder, and relative paths start at the config's folder.
   * @returns The absolute path.
   */
  path(path: string): string;
  /**
   * Reads an environment variable, and adds it to the grant.
   *
   * @param name The variable's name.
   * @returns The value, or undefined if the variable is unset or empty.
   */
  env(name: string): string | undefined;
  /**
   * Reserves a folder in the user's cache directory. Read and write access to it is granted
   * regardless of `allow`.
   *
   * @param key Identifies the folder. Each entry and key gets its own.
   * @returns The folder's path, which may not exist yet, or undefined if there is no home folder.
   */
  cacheFolder?(key: string): string | undefined;
  /**
   * Resolves another entry of the config. Its grant is not added to this entry's automatically.
   *
   * @param name The other entry's name.
   * @param type The provider type that the other entry must have.
   * @returns The other entry's resolution.
   * @throws {BridgeError} `config_parse_error` if the entry has another type or is invalid.
   */
  provider<Settings>(name: string, type: string): Resolution<Settings>;
  /**
   * Parses a YAML document, such as another tool's config file. Use it instead of importing a
   * parser, which would slow down the start of every command.
   *
   * @param text The YAML source.
   * @returns The parsed value.
   * @throws {Error} If the text is not valid YAML.
   */
  parseYaml?(text: string): unknown;
  /**
   * Lists the files that other entries protect, such as a SQLite database with hidden columns. A
   * provider that serves local files must not read or write them.
   *
   * @returns Canonical paths. The files may not exist.
   * @throws {BridgeError} If the location of such a file cannot be determined.
   */
  protectedFiles?(): string[];
  /** The config's canonical path, if it is a file. */
  configFile?: string;
  /** The canonical path of the config's `env_file`. A provider must not read or write it. */
  envFile?: string;
  /** The canonical path of the config's `audit` folder. A provider must not read or write it. */
  auditFolder?: string;
  /**
   * The canonical paths that other entries trust, such as a plug-in's folder. A provider must not
   * write them.
   *
   * @internal
   */
  readOnlyPaths?: string[];
  /**
   * What the plugin type needs to check a grant.
   *
   * @internal
   */
  plugins?: {
    /** Lists Bridge's and Deno's own files. */
    protectedPaths(): string[];
    /** The paths of the config and the `env_file`, before resolving symlinks. */
    privateLinks: string[];
    /** The config's folder. */
    configFolder: string;
  };
}

/** A resolved config entry: the driver's settings, and the access that it needs. */
export interface Resolution<Settings> {
  /** The settings to pass to `open`. They may be sent to another process, so they must be JSON. */
  settings: Settings;
  /**
   * The Deno permissions that the driver needs. `write` is granted only if `allow` includes `write`
   * or `delete`.
   */
  grant?: Partial<Grant>;
  /**
   * Identifies the back end, without secrets. A pinned command refuses a provider whose target has
   * changed since it was installed.
   */
  target?: Json;
  /** Secrets to mask in errors, in addition to those in `secretOptions` and the URI. */
  secrets?: (string | undefined)[];
  /** Warnings to show at install time, about why a pinned grant may become outdated. */
  installWarnings?: string[];
  /**
   * Values that `resolve` inferred for options that the entry omits, such as the current context of
   * a kubeconfig. A pinned command passes them back as options, so that its target stays the same.
   */
  inferredOptions?: Record<string, string>;
}

/** The services and information available to an open provider. */
export interface OpenContext {
  /** The provider's name in the config. */
  name: string;
  /** The entry's URI, without secrets. */
  source: string;
  /** The entry's `allow` list. */
  allow: Allowance[];
  /** True in a long-running server, where file watchers and indexes are worth their cost. */
  serving: boolean;
  /** Discards this provider's cached results. */
  invalidate(): void;
  /**
   * Reports the progress of a slow operation to the user.
   *
   * @param text A short status line.
   */
  progress?(text: string): void;
  /**
   * Registers work that cannot be cancelled and is still running after its call has ended. If it
   * does not finish within a second, a server kills the provider's process.
   *
   * @param work A promise that settles when the work finishes.
   */
  outlasts?(work: Promise<unknown>): void;
  /**
   * Set only in a plug-in's own process, which is the only one that may load its code.
   *
   * @internal
   */
  plugin?: { bundle: string; addSecrets(secrets: string[]): void };
}

/**
 * A provider type. Importing it must be fast and need no permissions, so import drivers in `open`.
 */
export interface ProviderDefinition<Options = Record<string, unknown>, Settings = unknown> {
  /** The entry's `type`, in lower case. */
  type: string;
  /** URI schemes, without `://`. Each is also accepted as the `type`. */
  schemes: string[];
  /**
   * The verbs that the provider implements. A declared verb without a method fails with
   * `unsupported_operation`, except for `query`, which then runs SQL over the files from `read`.
   */
  verbs: VerbName[];
  /** The path patterns that the provider accepts, such as `<table>/<key>`. Agents see these. */
  paths: string[];
  /** Set if `read` returns only files or only rows. With `rows`, tools can omit file arguments. */
  reads?: "files" | "rows";
  /** Whether `search` supports `vector`, `like` and `semantic`. */
  vectors?: boolean;
  /**
   * Whether `search` supports `like` and `semantic`. Such a search must apply `includes` itself.
   */
  semantic?: boolean;
  /**
   * Whether `write` stores the files that `read` returns, and atomically checks `ifMatch` against
   * their `version`. If so, the core provides `edit` and preserves a file's encoding on a write.
   */
  writesFiles?: boolean;
  /**
   * Whether the provider has a `move` method.
   *
   * @internal
   */
  movesFiles?: boolean;
  /**
   * Whether the provider saves every change in the call's journal first, and can restore it.
   *
   * @internal
   */
  undoable?: boolean;
  /**
   * Whether each entry names a module, which has the real definition.
   *
   * @internal
   */
  isPlugin?: boolean;
  /**
   * The key that names a local file which decides what the provider can do. It becomes read-only.
   *
   * @internal
   */
  trustedOption?: string;
  /**
   * Whether the URI is a web address, and paths are relative URLs. In a table's name, `?` is then
   * no wildcard, and `#` always starts a part.
   *
   * @internal
   */
  readsUrls?: boolean;
  /** Whether `query` runs commands. Commands may have side effects, so they are never retried. */
  runsCommands?: boolean;
  /** A schema for each config key that is specific to this type. */
  options?: { [Key in keyof Options]: OptionSchema<Options[Key]> };
  /** The config keys that contain secrets. Write a nested key as `a.b`, or all as `a.*`. */
  secretOptions?: string[];
  /**
   * Converts another tool's connection string to a URI.
   *
   * @param text The possible connection string.
   * @returns The equivalent URI, or undefined if the text is not such a connection string.
   */
  toUri?(text: string): string | undefined;
  /**
   * Validates a URI, without using the network or reading files.
   *
   * @param uri The URI to check.
   * @throws {BridgeError} `invalid_uri` if the URI is malformed.
   */
  checkUri?(uri: string): unknown;
  /**
   * Says what is missing if an entry's URI is useless without more keys. `connect` then refuses it.
   *
   * @internal
   */
  missingKeys?(entry: Record<string, unknown>): string | undefined;
  /**
   * Resolves a config entry to settings and a grant. It may read files, but must not use the
   * network.
   *
   * @param options The entry's URI and validated options, with variables expanded.
   * @param context Access to paths, variables and other entries.
   * @returns The settings for `open`, and the permissions that the driver needs.
   * @throws {BridgeError} `invalid_uri` or `config_parse_error` if the entry is invalid.
   */
  resolve(
    options: NoInfer<Options> & { uri: string },
    context: ResolveContext,
  ): Resolution<Settings>;
  /**
   * Lists the files on which the driver takes POSIX locks. Closing any descriptor of such a file
   * would release its locks, so Bridge's other providers then keep theirs open.
   *
   * @param settings The settings from `resolve`.
   * @returns The paths of the files.
   */
  lockedFiles?(settings: Settings): string[];
  /**
   * For a type that stores its data in local files: which entries hide some of that data, and which
   * files would reveal it.
   *
   * @internal
   */
  protects?: {
    options: string[];
    files(uri: string, context: Pick<ResolveContext, "path">): string[];
  };
  /**
   * Loads the driver and creates the provider. Connect on first use, not here.
   *
   * @param settings The settings from `resolve`.
   * @param context The provider's name, its `allow` list and the core's callbacks.
   * @returns An object with a method for each verb in `verbs`.
   */
  open(settings: Settings, context: OpenContext): Awaitable<Provider>;
}

/**
 * Defines a provider type to pass to {@linkcode openBridge}. Requires no permissions.
 *
 * @typeParam Options The type-specific keys of a config entry.
 * @typeParam Settings The settings that `resolve` passes to `open`.
 * @param definition The provider type.
 * @returns The same definition, without its type parameters.
 *
 * @example
 * ```ts
 * import { defineProvider, openBridge } from "@bridge/core";
 * import assert from "node:assert/strict";
 *
 * const echo = defineProvider({
 *   type: "echo",
 *   schemes: ["echo"],
 *   verbs: ["read"],
 *   paths: ["<anything>"],
 *   resolve: ({ uri }) => ({ settings: { uri } }),
 *   open: ({ uri }) => ({ read: ({ path }) => ({ kind: "record", record: { uri, path } }) }),
 * });
 * await using bridge = await openBridge({
 *   config: { version: "1", name: "demo", providers: { e: { type: "echo", uri: "echo://x" } } },
 *   providers: [echo],
 * });
 * const { data } = await bridge.read({ from: "e", path: "hi" });
 * assert.deepEqual(data.content, { uri: "echo://x", path: "hi" });
 * ```
 */
export function defineProvider<Options, Settings>(
  definition: ProviderDefinition<Options, Settings>,
): ProviderDefinition {
  return definition as unknown as ProviderDefinition;
}
