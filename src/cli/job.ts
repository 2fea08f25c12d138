// Runs a job inside the sandboxed process.

import { fromSnapshot, type Snapshot } from "../config/snapshot.ts";
import type { ProviderDefinition } from "../contract/definition.ts";
import { BridgeError } from "../contract/errors.ts";
import type { JsonObject } from "../contract/values.ts";
import type { UndoSelection } from "../core/audit/undo_selection.ts";
import { createEngine, type Engine } from "../core/engine.ts";
import { createLocalHost } from "../core/local_host.ts";
import type { AnyVerb } from "../core/verbs.ts";
import type { Listen } from "../sandbox/channel.ts";
import { onStopSignal, STOP_SIGNALS } from "../sandbox/signals.ts";
import type { ServerSettings } from "../server/settings.ts";
import type { CheckArguments } from "./check_provider.ts";
import { printResult, type Style } from "./output.ts";
import { showProgress } from "./progress.ts";

/** A fully resolved call, as plain JSON that can be sent to a sandboxed process. */
export interface Job {
  /** A verb, `status`, `undo`, `serve`, or `check`, whose result the launcher reads. */
  command: string;
  args: Record<string, unknown>;
  timeout: number;
  style: Style;
  snapshot: Snapshot;
  /** Set if the job must record its call. A server records calls by itself. */
  audit?: { client: string; arguments: JsonObject };
  /**
   * Set if each provider should run in a compartment, as in a server: for a join, or a call that
   * uses a plug-in. Without `scripts`, they share this process, which then refuses plug-ins.
   */
  compartments?: { scripts?: Record<string, string> };
  /** Set only for `undo`. */
  undo?: UndoSelection;
  /** Set only for `serve`. */
  server?: ServerSettings;
}

interface JobContext {
  types: ProviderDefinition[];
  /** Standard input, as the content for `write`. */
  input?: AsyncIterable<Uint8Array>;
  /** Standard input, for a stdio server. */
  listen?: Listen;
  /** Aborts if the launcher dies. */
  orphaned?: AbortSignal;
}

async function checkHealth(
  engine: Engine,
  { args }: Job,
  signal: AbortSignal,
): Promise<object> {
  const report = await engine.status({ signal });
  const broken = Object.entries(report.providers).filter(([, { connected }]) => !connected);
  if (broken.length && args.check) {
    throw new BridgeError(
      "health_check_failed",
      `Health check failed for: ${broken.map(([name]) => name).join(", ")}`,
      { details: report },
    );
  }
  return report;
}

/** Runs a job in this process, prints its result, and returns the exit code. */
export async function runJob(job: Job, context: JobContext): Promise<number> {
  const { types, input, listen, orphaned } = context;
  const { command, args, timeout, style } = job;
  const options = { project: fromSnapshot(job.snapshot), types, timeout };
  const stop = new AbortController();
  let stopCode = 1;
  using _ = onStopSignal((signal) => {
    stopCode = 128 + STOP_SIGNALS[signal]!;
    stop.abort();
  });
  const signal = orphaned ? AbortSignal.any([stop.signal, orphaned]) : stop.signal;
  if (job.server) {
    const { serve } = await import("../server/serve.ts");
    await serve({ ...options, ...job.server, listen, drain: signal, abandon: orphaned });
    return 0;
  }
  let label = command;
  const progress = (text: string): void => void (label = `${command}: ${text},`);
  const host = createLocalHost({ ...options, progress, asJson: style.robot });
  const auditor = job.audit && (await import("../core/audit/auditor.ts")).createAuditor({
    ...options,
    caller: { via: "cli", client: job.audit.client },
    recordedArguments: job.audit.arguments,
  });
  const { scripts } = job.compartments ?? {};
  const compartments = scripts &&
    (await import("../server/compartments/host.ts")).createCompartmentHost({
      ...options,
      scripts,
      log() {},
    });
  const engine = createEngine({ ...options, host: compartments ?? host, hook: auditor?.hook });

  async function call(args: object): Promise<object> {
    if (command === "status") return await checkHealth(engine, job, signal);
    if (command === "check") {
      const { checkProvider } = await import("./check_provider.ts");
      const hosts = { host: compartments ?? host, local: host };
      return await checkProvider(args as CheckArguments, hosts, timeout, signal);
    }
    if (!job.undo) return await engine.call(command as AnyVerb, args, { signal });
    const { undo } = await import("../core/audit/undo.ts");
    return await auditor!.record(
      { verb: command, args, signal },
      (writer) => undo(job.undo!, args, { ...options, host, signal, writer: writer! }),
    );
  }

  try {
    let result: object;
    {
      const readsStdin = command === "write" && args.content === undefined;
      using _ = readsStdin ? undefined : showProgress(() => label, style);
      result = await call(readsStdin ? { ...args, content: input } : args);
    }
    await printResult(command, result, style);
    return 0;
  } catch (error) {
    if (signal.aborted) return stopCode;
    throw error;
  } finally {
    // Wait for any cancel request to reach the back end.
    await engine.close();
  }
}
