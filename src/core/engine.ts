// Receives calls from the CLI, the server and the library, checks that they are allowed, and passes
// them to the host with a deadline. Calls that involve all providers are split up here.

import { definitionOf, missingFrom, type Outline, providerNotFound } from "../config/entry.ts";
import type { Project } from "../config/project.ts";
import type {
  DeleteArguments,
  QueryArguments,
  VerbArguments,
  WriteArguments,
} from "../contract/arguments.ts";
import type { ProviderDefinition } from "../contract/definition.ts";
import { amendError, BridgeError, unsupported } from "../contract/errors.ts";
import { publicError } from "../contract/failure.ts";
import type { Journal } from "../contract/journal.ts";
import { DEFAULTS } from "../contract/limits.ts";
import type { Call } from "../contract/provider.ts";
import type { Health, StatusResult } from "../contract/values.ts";
import { MAYBE_APPLIED, maybeApplied } from "../kit/changes.ts";
import { withDeadline } from "./deadline.ts";
import { describeAll } from "./describe/all_providers.ts";
import type { Caller, CallHook } from "./hook.ts";
import type { Host, StatusReport } from "./host.ts";
import { type FetchHits, searchAll } from "./search/all_providers.ts";
import { checkSize, limitError } from "./size_limit.ts";
import { type AnyVerb, mayJoin, missingAllowances, VERBS, verbsOf } from "./verbs.ts";
import type { ReadTracker } from "./write/read_tracker.ts";

export interface EngineOptions {
  project: Project;
  types: ProviderDefinition[];
  host: Host;
  /** The timeout for each call, in seconds. */
  timeout?: number;
  /** The default for `max_bytes`. */
  maxBytes?: number;
  /** Set only by a server that has a single client. */
  readTracker?: ReadTracker;
  hook?: CallHook;
}

export interface EngineCallOptions {
  signal?: AbortSignal;
  /** Passed to the hook. */
  caller?: Caller;
  /** Bypasses the server's cache. */
  fresh?: boolean;
  /** A timeout in seconds, which applies if it is shorter than the engine's. */
  timeout?: number;
  /** Overrides the engine's default for `max_bytes`. */
  defaultMaxBytes?: number;
  /** Inspects the result, and may return extra arguments to repeat the call with, once. */
  retryWith?(answer: object): object | undefined;
}

export interface StatusOptions extends Pick<EngineCallOptions, "signal" | "timeout"> {
  /** The only provider to check. */
  from?: string;
}

export interface Engine {
  /** `args` must have passed `checkArguments`. */
  call(verb: AnyVerb, args: VerbArguments, options?: EngineCallOptions): Promise<object>;
  status(options?: StatusOptions): Promise<StatusResult>;
  close(): Promise<void>;
}

function checkVerb(outline: Outline, verbs: AnyVerb[], verb: AnyVerb): void {
  const { name, type } = outline;
  if (!verbs.includes(verb)) {
    throw unsupported(
      `Provider "${name}" (${type}) does not support ${verb}`,
      `Supported verbs: ${verbs.join(", ")}.`,
    );
  }
  checkAllowed(outline, verb);
}

function checkAllowed({ name, allow }: Outline, verb: AnyVerb): void {
  const missing = missingAllowances(verb, allow).join(" and ");
  if (!missing) return;
  throw new BridgeError(
    "not_allowed",
    `${verb} requires "allow: [${VERBS[verb].needs!.join(", ")}]" on provider "${name}"`,
    { suggestion: `Ask the config's owner to add ${missing} to the provider's allow list.` },
  );
}

/**
 * Rethrows the error of a change. If the connection was lost, adds that it may have been applied.
 */
function warnIfDisconnected(error: unknown): never {
  const { reason, suggestion } = Object(error);
  throw reason === "unreachable" && !suggestion ? maybeApplied(error) : error;
}

/**
 * Rethrows the error of one provider's query. Suggests a join if it is about a table like "db:t".
 */
function suggestJoin(error: unknown, { statement }: QueryArguments, names: string[]): never {
  const isAboutPrefix = error instanceof BridgeError &&
    names.some((name) => statement.includes(`"${name}:`) && error.message.includes(`${name}:`));
  throw isAboutPrefix
    ? amendError(error, { suggestion: 'To join providers, omit "from".' })
    : error;
}

export function createEngine(options: EngineOptions): Engine {
  const { project, types, host, readTracker, hook, timeout = DEFAULTS.timeoutSeconds } = options;
  const defaultBudget = options.maxBytes ?? DEFAULTS.maxBytes;

  function inTime<T>(
    { signal, timeout: own = timeout }: EngineCallOptions,
    work: (call: Call) => Promise<T>,
    suggestion?: string,
  ): Promise<T> {
    return withDeadline(Math.min(own, timeout), signal, work, suggestion);
  }

  async function authorize(from: string, verb: AnyVerb): Promise<Outline> {
    const outline = await project.outline(from);
    checkVerb(outline, verbsOf(definitionOf(types, outline)), verb);
    return outline;
  }

  function callAll(
    verb: AnyVerb,
    args: VerbArguments,
    maxBytes: number,
    how: EngineCallOptions,
  ): Promise<object> {
    if (verb === "describe" && !("path" in args && args.path)) {
      return describeAll(project, types, args, maxBytes);
    }
    if (verb === "search") {
      const fetchHits: FetchHits = (from, part, started) =>
        inTime(how, async (call) => {
          await authorize(from, verb);
          started();
          return await host.run({ kind: "hits", from, maxBytes, args, ...part }, call) as never;
        });
      return searchAll(project.names, fetchHits, args, maxBytes).finally(() =>
        how.signal?.throwIfAborted()
      );
    }
    throw missingFrom(project.names);
  }

  /** Runs a query that joins providers. Returns undefined for any other query. */
  async function join(
    args: QueryArguments,
    maxBytes: number,
    how: EngineCallOptions,
  ): Promise<object | undefined> {
    const sources = (await import("./query/join_sources.ts")).joinSources(args, project.names);
    if (!sources) return undefined;
    return await inTime(how, async (call) => {
      for (const { from } of sources) checkAllowed(await authorize(from, "read"), "query");
      const { joinProviders } = await import("./query/join_providers.ts");
      return await joinProviders(host, sources, args, maxBytes, call);
    });
  }

  async function health(from: string, how: StatusOptions): Promise<Health> {
    const start = performance.now();
    const latency = (): number => Math.round(performance.now() - start);
    try {
      const { message, warnings } = await inTime(how, async (call) => {
        await project.outline(from);
        return await host.run(
          { kind: "status", from, maxBytes: defaultBudget },
          call,
        ) as StatusReport;
      });
      return {
        connected: true,
        latency_ms: latency(),
        message,
        ...(warnings?.length && { warnings }),
      };
    } catch (error) {
      how.signal?.throwIfAborted();
      const { code, reason, message } = publicError(error);
      return { connected: false, latency_ms: latency(), message, code, ...(reason && { reason }) };
    }
  }

  async function callVerb(
    verb: AnyVerb,
    args: VerbArguments,
    how: EngineCallOptions,
    journal?: Journal,
  ): Promise<object> {
    const { fresh = false, defaultMaxBytes = defaultBudget } = how;
    const { from, max_bytes: requested = defaultMaxBytes } = args;
    const maxBytes = Math.min(requested, project.maxBytes ?? Infinity);
    const joined = mayJoin(verb, args) && await join(args as QueryArguments, maxBytes, how);
    if (joined) return joined;
    if (from === undefined) return await callAll(verb, args, maxBytes, how);
    const work = async (call: Call): Promise<object> => {
      const { cacheTtl } = await authorize(from, verb);
      if (verb === "write") readTracker?.checkWrite(args as WriteArguments);
      if (verb === "delete") readTracker?.checkDelete(args as DeleteArguments);
      const task = { kind: "verb", from, maxBytes, verb, args, cacheTtl, fresh } as const;
      return await host.run(task, journal ? { ...call, journal } : call, readTracker?.add);
    };
    if (verb === "query") {
      return await inTime(how, work).catch((error) =>
        suggestJoin(error, args as QueryArguments, project.names)
      );
    }
    if (!VERBS[verb].changes) return await inTime(how, work);
    return await inTime(how, work, MAYBE_APPLIED).catch(warnIfDisconnected);
  }

  return {
    call(verb, args, options = {}): Promise<object> {
      const answer = async (journal?: Journal): Promise<object> => {
        const first = await callVerb(verb, args, options, journal);
        const extra = options.retryWith?.(first);
        const result = extra ? await callVerb(verb, { ...args, ...extra }, options) : first;
        // A change has been made by now, so its result must not become an error.
        if (!VERBS[verb].changes) checkSize(result, project.maxBytes);
        return result;
      };
      const run = (journal?: Journal): Promise<object> =>
        answer(journal).catch((error) => Promise.reject(limitError(error, project.maxBytes)));
      const { signal, caller } = options;
      return hook ? hook({ verb, args, signal, caller }, run) : run();
    },
    status(options = {}): Promise<StatusResult> {
      const { from, signal } = options;
      const run = async (): Promise<StatusResult> => {
        if (from !== undefined && !project.names.includes(from)) {
          throw providerNotFound(from, project.names);
        }
        const names = from === undefined ? project.names : [from];
        const checks = names.map(async (name) => [name, await health(name, options)]);
        return { providers: Object.fromEntries(await Promise.all(checks)) };
      };
      const call = { verb: "status", args: from === undefined ? {} : { from }, signal };
      return (hook?.(call, run) ?? run()) as Promise<StatusResult>;
    },
    close: host.close,
  };
}
