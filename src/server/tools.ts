// Exposes the verbs as tools, for both MCP and the plain HTTP routes.

import type { VerbArguments } from "../contract/arguments.ts";
import { didYouMean } from "../contract/did_you_mean.ts";
import { BridgeError, invalidValue } from "../contract/errors.ts";
import { publicError } from "../contract/failure.ts";
import { checkArguments } from "../core/check_arguments.ts";
import type { DefinedProvider } from "../core/describe/all_providers.ts";
import type { Engine } from "../core/engine.ts";
import { type Caller, type CallHook, rejectCall } from "../core/hook.ts";
import { type AnyVerb, isVerb, VERBS } from "../core/verbs.ts";
import { MAYBE_APPLIED } from "../kit/changes.ts";
import { coerceArguments, type Values, withZeroLimitNotice } from "./model_arguments.ts";
import { instructionsFor, type Tool, toolList } from "./tool_list.ts";

export interface Tools {
  list: Tool[];
  instructions: string;
  providers: DefinedProvider[];
  /** Rebuilds the tool list for these providers, and notifies the listeners if it changed. */
  update(providers: DefinedProvider[]): void;
  onListChanged(listener: () => void): void;
  /** Calls a tool, and may return a `SerializedResult`. Its errors are safe to show. */
  call(
    name: string,
    given: Values,
    cancel: Cancel,
    options?: ToolCallOptions,
  ): Promise<object>;
  /** Aborts the calls in flight, each of which then fails with an error. */
  cancelAll(): void;
  /** Resolves when no call is in flight. */
  idle(): Promise<void>;
}

/** The caller's signal, or a controller for this call alone, which `cancelAll` may then abort. */
export type Cancel = AbortSignal | AbortController;

/** Inspects a result, and may return extra arguments with which to repeat the call. */
export type Resize = (answer: object, args: Values) => Values | undefined;

export interface ToolCallOptions {
  caller?: Caller;
  resize?: Resize;
  /** Shortens the server's timeout. */
  timeout?: number;
  /** Overrides the server's default for `max_bytes`. */
  defaultMaxBytes?: number;
}

/** Creates the tools. `hook` must be the engine's. */
export function createTools(
  engine: Pick<Engine, "call">,
  hook: CallHook,
  providers: DefinedProvider[],
  abandon?: AbortSignal,
): Tools {
  const listeners: (() => void)[] = [];
  const running = new Map<Promise<unknown>, AbortController>();
  const cancelAll = (): void => running.forEach((controller) => controller.abort());
  abandon?.addEventListener("abort", cancelAll);

  /** Defaults `from` to the only provider, except where omitting it means "all providers". */
  function withDefaultProvider(verb: AnyVerb, args: Values): Values {
    const asksAll = verb === "search" || (verb === "describe" && !args.path);
    const { providers } = tools;
    if (asksAll || providers.length !== 1) return args;
    const { name } = providers[0]!;
    // A table name that starts with the provider's makes the query a join.
    const isPrefixed = verb === "query" && !args.tables &&
      new RegExp(String.raw`\b(from|join)\s*"${RegExp.escape(name)}:`, "i").test(
        String(args.statement),
      );
    return isPrefixed ? args : { from: name, ...args };
  }

  function check(name: string, args: Values, fresh: unknown): [AnyVerb, VerbArguments] {
    if (!isVerb(name)) {
      const offered = tools.list.map(({ name }) => name);
      throw new BridgeError("unknown_command", `Unknown tool. Available: ${offered.join(", ")}`, {
        suggestion: didYouMean(name, offered),
      });
    }
    if (fresh != null && typeof fresh !== "boolean") {
      throw invalidValue('"fresh" must be true or false');
    }
    return [name, checkArguments(name, args)];
  }

  async function run(
    name: string,
    given: Values,
    signal: AbortSignal,
    { caller, resize, timeout, defaultMaxBytes }: ToolCallOptions = {},
  ): Promise<object> {
    const { fresh, ...args } = isVerb(name)
      ? withDefaultProvider(name, coerceArguments(name, given))
      : given;
    try {
      const [verb, checked] = await Promise.try(check, name, args, fresh)
        .catch((error) => rejectCall(hook, { verb: name, args, signal, caller }, error));
      const answer = await engine.call(verb, checked, {
        signal,
        caller,
        fresh: !!fresh,
        timeout,
        defaultMaxBytes,
        retryWith: (answer) => resize?.(answer, args),
      });
      return args.limit === 0 ? withZeroLimitNotice(answer) : answer;
    } catch (error) {
      if (!signal.aborted) throw publicError(error);
      throw new BridgeError("timeout", "The call was cancelled", {
        suggestion: isVerb(name) && VERBS[name].changes ? MAYBE_APPLIED : undefined,
      });
    }
  }

  const tools: Tools = {
    list: toolList(providers),
    instructions: instructionsFor(providers),
    providers,
    update(providers): void {
      const before = JSON.stringify(tools.list);
      tools.list = toolList(providers);
      tools.instructions = instructionsFor(providers);
      tools.providers = providers;
      if (JSON.stringify(tools.list) !== before) listeners.forEach((listener) => listener());
    },
    onListChanged: (listener) => void listeners.push(listener),
    async call(name, given, cancel, options): Promise<object> {
      const isSignal = cancel instanceof AbortSignal;
      const [outer, controller] = isSignal ? [cancel, new AbortController()] : [undefined, cancel];
      const forward = (): void => controller.abort();
      if (outer?.aborted) forward();
      outer?.addEventListener("abort", forward);
      const call = run(name, given, controller.signal, options);
      running.set(call, controller);
      try {
        return await call;
      } finally {
        running.delete(call);
        outer?.removeEventListener("abort", forward);
      }
    },
    cancelAll,
    async idle(): Promise<void> {
      while (running.size) await Promise.allSettled(running.keys());
    },
  };
  return tools;
}
