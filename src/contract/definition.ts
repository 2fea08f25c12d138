// What a type of provider declares, before any of its driver is loaded.

import type { VerbName } from "./arguments.ts";
import type { Awaitable, Provider } from "./provider.ts";
import type { Grant, Json } from "./values.ts";

/** An entry of a provider's `allow` list. */
export type Allowance = "query" | "write" | "delete" | "superuser";

/** A synchronous [Standard Schema](https://standardschema.dev), such as one of zod's. */
export interface OptionSchema<T> {
  /** The standard's one property. */
  readonly "~standard": {
    readonly validate: (value: unknown) => Awaitable<
      | { readonly value: T; readonly issues?: undefined }
      | { readonly issues: ReadonlyArray<{ readonly message: string }> }
    >;
  };
}

/** What `resolve` may ask about its surroundings. */
export interface ResolveContext {
  /** The entry's `allow` list. */
  allow: Allowance[];
  /**
   * Makes a path absolute: `~/` is the home folder, and others start at the config's folder. Pass
   * every path through it before you look at it, so that a pinned command may look too.
   */
  path(path: string): string;
  /** Reads a variable, and adds it to the grant. Empty counts as unset. */
  env(name: string): string | undefined;
  /**
   * A folder in the user's cache, for this entry and key alone, which is granted for reading and
   * writing whatever `allow` says. It need not exist yet. Undefined if the user has no home.
   */
  cacheFolder?(key: string): string | undefined;
  /** Resolves another entry, which must be of that type. Its grant is not added for you. */
  provider<Settings>(name: string, type: string): Resolution<Settings>;
  /**
   * Parses a YAML document, such as another tool's config file. Use it instead of importing a
   * parser, which would slow down the start of every command.
   */
  parseYaml?(text: string): unknown;
  /** The config's canonical path, if it is a file. */
  configFile?: string;
  /** The canonical path of its `env_file`, which a provider must neither read nor write. */
  envFile?: string;
}

/** An entry worked out into what it reaches. */
export interface Resolution<Settings> {
  /** Handed to `open`, perhaps in another process, so it must be plain JSON. */
  settings: Settings;
  /** What the driver needs from Deno. `write` counts only if `allow` has `write` or `delete`. */
  grant?: Partial<Grant>;
  /** What is reached, without secrets. A pinned command refuses a provider whose target moved. */
  target?: Json;
  /** Secrets beyond those in `secretOptions` and the URI, to be kept out of errors. */
  secrets?: (string | undefined)[];
  /** Reasons why a pinned grant may go stale. */
  installWarnings?: string[];
  /**
   * Values that `resolve` inferred for options that the entry omits, such as the current context of
   * a kubeconfig. A pinned command passes them back as options, so that its target stays the same.
   */
  inferredOptions?: Record<string, string>;
}

/** What an open provider may ask of the core. */
export interface OpenContext {
  /** The provider's name in the config. */
  name: string;
  /** The entry's URI, without secrets. */
  source: string;
  /** The entry's `allow` list. */
  allow: Allowance[];
  /** True in a server, where watching and indexes pay off. */
  serving: boolean;
  /** Drops this provider's cached answers. */
  invalidate(): void;
  /** Tells a person who waits how far long work has come. */
  progress?(text: string): void;
  /**
   * Tell it of work that goes on although its call is over, because it cannot be stopped. If that
   * lasts a second, a server ends the provider's process.
   */
  outlasts?(work: Promise<unknown>): void;
}

/** A type of provider. Loading it must be cheap and need no permission: import drivers in `open`. */
export interface ProviderDefinition<Options = Record<string, unknown>, Settings = unknown> {
  /** The entry's `type`, in lower case. */
  type: string;
  /** URI schemes, without `://`. Each is also accepted as the `type`. */
  schemes: string[];
  /** The methods that `open` gives. Without its method, `query` runs SQL over the files of `read`. */
  verbs: VerbName[];
  /** The shapes of its paths, shown to agents. */
  paths: string[];
  /** Set if `read` gives only these. With "rows", tools need not list the arguments for files. */
  reads?: "files" | "rows";
  /** Whether `search` takes `vector`, `like` and `semantic`. */
  vectors?: boolean;
  /** Whether `search` takes `like` and `semantic`. Such a search applies `includes` itself. */
  semantic?: boolean;
  /**
   * Whether `write` stores the files that `read` gives, and checks `ifMatch` against their
   * `version` atomically. The core then offers `edit`, and keeps a file's encoding on a write.
   */
  writesFiles?: boolean;
  /** Whether `query` runs commands, which may have effects, so that it is never repeated. */
  runsCommands?: boolean;
  /** A schema for each key of the entry, beyond the common ones. */
  options?: { [Key in keyof Options]: OptionSchema<Options[Key]> };
  /** The keys that hold secrets; `a.b` for a nested one. */
  secretOptions?: string[];
  /** The URI that another tool's connection string stands for. Undefined for any other text. */
  toUri?(text: string): string | undefined;
  /** Throws `invalid_uri` for a malformed URI. It contacts nothing and reads no file. */
  checkUri?(uri: string): unknown;
  /** Works out the entry, with variables expanded. It may look at files but contacts nothing. */
  resolve(
    options: NoInfer<Options> & { uri: string },
    context: ResolveContext,
  ): Resolution<Settings>;
  /** The files on which the driver takes POSIX locks, which other providers must then not drop. */
  lockedFiles?(settings: Settings): string[];
  /** Loads the driver. Connect on first use, not here. */
  open(settings: Settings, context: OpenContext): Awaitable<Provider>;
}

/**
 * Defines a type of provider, to pass to `openBridge`. Needs no permission.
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
