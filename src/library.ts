// The library's entry point, `openBridge`.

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
  MoveArguments,
  QueryArguments,
  ReadArguments,
  SearchArguments,
  VerbArguments,
  WriteArguments,
} from "./contract/arguments.ts";
import type { ProviderDefinition } from "./contract/definition.ts";
import { invalidValue } from "./contract/errors.ts";
import { publicError } from "./contract/failure.ts";
import { plainNumbers } from "./contract/json.ts";
import type {
  DeleteResult,
  EditResult,
  JsonObject,
  ListResult,
  MoveResult,
  Permissions,
  ReadResult,
  SearchResult,
  StatusResult,
  WriteResult,
} from "./contract/values.ts";
import { createAuditor } from "./core/audit/auditor.ts";
import { checkArguments } from "./core/check_arguments.ts";
import { createEngine } from "./core/engine.ts";
import { rejectCall } from "./core/hook.ts";
import { createLocalHost } from "./core/local_host.ts";
import type { AnyVerb } from "./core/verbs.ts";
import { BUILT_IN } from "./providers/registry.ts";
import { permissionsOf } from "./sandbox/permissions.ts";

/** Options for {@linkcode openBridge}. */
export interface BridgeOptions {
  /**
   * The path of a config file, or a config object. Relative paths in an object start at the current
   * directory. Defaults to `BRIDGE_CONFIG`, then `bridge.yaml`.
   */
  config?: string | URL | {
    version: string | number;
    name: string;
    providers: Record<string, unknown>;
    env_file?: string;
    max_bytes?: number;
    audit?: string;
    audit_days?: number;
  };
  /**
   * Custom provider types from {@linkcode defineProvider}. They take precedence over built-in ones.
   */
  providers?: ProviderDefinition[];
  /** The timeout for each call, in seconds. Defaults to 30. */
  timeout?: number;
}

/**
 * Access to the providers of one config. Each provider connects on first use.
 *
 * A call rejects with its signal's reason if the signal aborts, and otherwise with a {@linkcode
 * BridgeError}. Besides the codes listed for each method, any verb can fail with `invalid_value`,
 * `provider_not_found`, `unsupported_operation`, `provider_error` or `timeout`.
 */
export interface Bridge extends AsyncDisposable {
  /**
   * Lists the files, folders or tables at a path.
   *
   * @param args The provider, the path, and options for filtering and pagination.
   * @returns One page of entries.
   * @throws {BridgeError} `provider_error` with the reason `not_found`, or `invalid_cursor`.
   */
  ls(args: ListArguments): Promise<ListResult>;
  /**
   * Reads a file, a table's rows, or one item such as `users/42`.
   *
   * @param args The provider, the path, and which part of the content to return.
   * @returns One page of content, with its metadata.
   * @throws {BridgeError} `provider_error` with the reason `not_found`, `path_traversal`,
   * `path_excluded` or `invalid_cursor`.
   */
  read(args: ReadArguments): Promise<ReadResult>;
  /**
   * Searches one provider, or all providers if `from` is omitted.
   *
   * @param args What to find, and where.
   * @returns One page of hits. When searching all providers, failures are listed in `errors`.
   * @throws {BridgeError} `missing_required` without `text`, `vector` or `like`, or
   * `invalid_cursor`.
   */
  search(args: SearchArguments): Promise<SearchResult>;
  /**
   * Describes the structure at a path. Without `from`, it lists the providers without connecting to
   * them.
   *
   * @param args The provider and the path.
   * @returns An object whose keys depend on the provider.
   * @throws {BridgeError} `provider_error` with the reason `not_found`, or `invalid_cursor`.
   */
  describe(args?: DescribeArguments): Promise<JsonObject>;
  /**
   * Runs one read-only SQL statement, or a configured command.
   *
   * @param args The provider, the statement and its parameters.
   * @returns The result, which is marked `truncated` if it exceeds `limit` or `max_bytes`.
   * @throws {BridgeError} `not_allowed` without `allow: [query]`, or `database_error`.
   */
  query(args: QueryArguments): Promise<ReadResult>;
  /**
   * Creates or replaces one item.
   *
   * @param args The provider, the path, the content and the preconditions.
   * @returns The outcome, and the item's new version.
   * @throws {BridgeError} `not_allowed` without `allow: [write]`, or `conflict` if `if_match` is
   * outdated, or if the item exists and neither `overwrite` nor `if_match` is set.
   */
  write(args: WriteArguments): Promise<WriteResult>;
  /**
   * Replaces text in a file, or appends to it. The rest of the file is left unchanged.
   *
   * @param args The provider, the path, and either `old` and `new`, or `append`.
   * @returns The outcome, the file's new version, and a unified diff.
   * @throws {BridgeError} `not_allowed` without `allow: [write]`, or `conflict` if `old` is missing
   * from the file or ambiguous, or if `if_match` is outdated.
   */
  edit(args: EditArguments): Promise<EditResult>;
  /**
   * Deletes one item.
   *
   * @param args The provider, the path and the precondition.
   * @returns The outcome.
   * @throws {BridgeError} `not_allowed` without `allow: [delete]`, `conflict` if `if_match` is
   * outdated, or `provider_error` with the reason `not_found`.
   */
  delete(args: DeleteArguments): Promise<DeleteResult>;
  /**
   * Moves or renames one file in a folder, a vault or a bucket.
   *
   * @param args The provider, the two paths and the preconditions.
   * @returns The outcome, and the file's new path and version.
   * @throws {BridgeError} `not_allowed` without `allow: [write, delete]`, or `conflict` if
   * `if_match` is outdated, or if the new path exists and `overwrite` is not set.
   */
  move(args: MoveArguments): Promise<MoveResult>;
  /**
   * Checks all providers concurrently.
   *
   * @param options A signal to cancel the checks.
   * @returns Each provider's health. A failing provider is reported here, and does not reject.
   */
  status(options?: CallOptions): Promise<StatusResult>;
  /**
   * Lists the Deno permissions that the providers need. Your script also needs read access to the
   * config.
   *
   * @param options `from` limits the result to one provider.
   * @returns The grant, and the equivalent `deno run` flags.
   */
  permissions(options?: CallOptions & { from?: string }): Promise<Permissions>;
  /** Closes all connections. `await using` calls this automatically. */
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
 * Opens a config. Requires read access to the config file, and each call requires the permissions
 * of its provider.
 *
 * @param options The config, custom provider types and the timeout.
 * @returns A {@linkcode Bridge}. Close it when you are done.
 * @throws {BridgeError} `config_not_found`, `config_parse_error`, or `invalid_value` for invalid
 * options.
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
    throw invalidValue("openBridge expects an object, such as { config: path }");
  }
  const { providers = [], timeout } = options;
  const config = options.config instanceof URL ? fileURLToPath(options.config) : options.config;
  if (timeout !== undefined && !(timeout > 0)) {
    throw invalidValue('"timeout" must be a positive number of seconds');
  }
  const types = [...providers, ...BUILT_IN];
  const loaded = typeof config === "object"
    ? configFromObject(config)
    : loadConfig(configPath(config));
  const project = openProject(loaded, types);
  const hook = project.audit && createAuditor({ project, types, caller: { via: "library" } }).hook;
  const host = createLocalHost({ project, types });
  const engine = createEngine({ project, types, timeout, host, hook });
  const verb = <T>(name: AnyVerb) => ({ signal, ...args }: CallOptions = {}): Promise<T> =>
    settle(signal, async () => {
      let checked: VerbArguments;
      try {
        checked = checkArguments(name, args);
      } catch (error) {
        return await rejectCall(hook, { verb: name, args }, error);
      }
      return await engine.call(name, checked, { signal });
    });
  return {
    ls: verb("ls"),
    read: verb("read"),
    search: verb("search"),
    describe: verb("describe"),
    query: verb("query"),
    write: verb("write"),
    edit: verb("edit"),
    delete: verb("delete"),
    move: verb("move"),
    status: ({ signal } = {}) => settle(signal, () => engine.status({ signal })),
    permissions: ({ signal, from } = {}) =>
      settle(signal, async () => {
        const names = from === undefined ? project.names : [from];
        return permissionsOf(await takeSnapshot(project, names));
      }),
    close: engine.close,
    [Symbol.asyncDispose]: engine.close,
  };
}
