// The library's front door: `openBridge`.

import { fileURLToPath } from "node:url";
import { configFromObject, configPath, loadConfig } from "./config/load.ts";
import { openProject } from "./config/project.ts";
import { takeSnapshot } from "./config/snapshot.ts";
import type {
  CallOptions,
  DeleteArguments,
  DescribeArguments,
  EditArguments,
  ListArguments,
  QueryArguments,
  ReadArguments,
  SearchArguments,
  WriteArguments,
} from "./contract/arguments.ts";
import type { ProviderDefinition } from "./contract/definition.ts";
import { BridgeError } from "./contract/errors.ts";
import { publicError } from "./contract/failure.ts";
import { plainNumbers } from "./contract/json.ts";
import type {
  DeleteResult,
  EditResult,
  JsonObject,
  ListResult,
  Permissions,
  ReadResult,
  SearchResult,
  StatusResult,
  WriteResult,
} from "./contract/values.ts";
import { checkArguments } from "./core/check_arguments.ts";
import { createEngine } from "./core/engine.ts";
import { createLocalHost } from "./core/local_host.ts";
import type { AnyVerb } from "./core/verbs.ts";
import { BUILT_IN } from "./providers/registry.ts";
import { permissionsOf } from "./sandbox/permissions.ts";

/** How to open a Bridge. */
export interface BridgeOptions {
  /**
   * The path of a config, or a config as an object, whose relative paths then start at the current
   * folder. By default `BRIDGE_CONFIG`, else `bridge.yaml`.
   */
  config?: string | URL | {
    version: string | number;
    name: string;
    providers: Record<string, unknown>;
  };
  /** More types of provider, made with `defineProvider`. They take precedence over built-in ones. */
  providers?: ProviderDefinition[];
  /** Seconds for each call; 30 by default. */
  timeout?: number;
}

/**
 * The providers of one config. Each connects on first use. A call rejects with a `BridgeError`,
 * or with its signal's reason if that aborts.
 */
export interface Bridge extends AsyncDisposable {
  /** Lists what a provider holds at a path. */
  ls(args: ListArguments): Promise<ListResult>;
  /** Reads a file, rows, or one item. */
  read(args: ReadArguments): Promise<ReadResult>;
  /** Finds text in one provider, or without `from` in all of them. */
  search(args: SearchArguments): Promise<SearchResult>;
  /** Shows structure. Without `from` it lists the providers, and contacts nothing. */
  describe(args?: DescribeArguments): Promise<JsonObject>;
  /** Runs one read-only statement. Needs `allow: [query]`. */
  query(args: QueryArguments): Promise<ReadResult>;
  /** Creates or replaces one item. Needs `allow: [write]`. */
  write(args: WriteArguments): Promise<WriteResult>;
  /** Replaces text in a file, or appends to it. Every other byte stays. Needs `allow: [write]`. */
  edit(args: EditArguments): Promise<EditResult>;
  /** Deletes one item. Needs `allow: [delete]`. */
  delete(args: DeleteArguments): Promise<DeleteResult>;
  /** Checks every provider at once. */
  status(options?: CallOptions): Promise<StatusResult>;
  /** What the providers, or one of them, need from Deno. Your script also needs to read the config. */
  permissions(options?: CallOptions & { from?: string }): Promise<Permissions>;
  /** Releases every connection. */
  close(): Promise<void>;
}

async function settle<T>(
  signal: AbortSignal | undefined,
  work: () => Promise<unknown>,
): Promise<T> {
  try {
    signal?.throwIfAborted();
    return plainNumbers(await work()) as T;
  } catch (error) {
    signal?.throwIfAborted();
    throw publicError(error);
  }
}

/**
 * Opens a config. It needs permission to read that file, and each call needs its provider's grant.
 *
 * @example
 * ```ts
 * import { BridgeError, openBridge } from "@bridge/core";
 * import assert from "node:assert/strict";
 *
 * await using bridge = await openBridge({ config: { version: "1", name: "demo", providers: {} } });
 * const failure = await bridge.read({ from: "db", path: "users/42" }).catch((error) => error);
 * assert.ok(failure instanceof BridgeError && failure.code === "provider_not_found");
 * ```
 */
export function openBridge(options: BridgeOptions = {}): Promise<Bridge> {
  return Promise.try(assemble, options).catch((error) => Promise.reject(publicError(error)));
}

function assemble(options: BridgeOptions): Bridge {
  if (typeof options !== "object" || options instanceof URL) {
    throw new BridgeError(
      "invalid_value",
      "openBridge expects an object, such as { config: path }",
    );
  }
  const { providers = [], timeout } = options;
  const config = options.config instanceof URL ? fileURLToPath(options.config) : options.config;
  if (timeout !== undefined && !(timeout > 0)) {
    throw new BridgeError("invalid_value", '"timeout" must be a positive number of seconds');
  }
  const types = [...providers, ...BUILT_IN];
  const loaded = typeof config === "object"
    ? configFromObject(config)
    : loadConfig(configPath(config));
  const project = openProject(loaded, types);
  const engine = createEngine({
    project,
    types,
    timeout,
    host: createLocalHost({ project, types }),
  });
  const verb = <T>(name: AnyVerb) => ({ signal, ...args }: CallOptions = {}): Promise<T> =>
    settle(signal, () => engine.call(name, checkArguments(name, args), { signal }));
  return {
    ls: verb("ls"),
    read: verb("read"),
    search: verb("search"),
    describe: verb("describe"),
    query: verb("query"),
    write: verb("write"),
    edit: verb("edit"),
    delete: verb("delete"),
    status: ({ signal } = {}) => settle(signal, () => engine.status(signal)),
    permissions: ({ signal, from } = {}) =>
      settle(
        signal,
        async () =>
          permissionsOf(await takeSnapshot(project, from === undefined ? project.names : [from])),
      ),
    close: engine.close,
    [Symbol.asyncDispose]: engine.close,
  };
}
