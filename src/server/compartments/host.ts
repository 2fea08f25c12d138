// A host that runs each provider in its own process (a compartment), and restarts it on demand.

import { definitionOf, type Outline } from "../../config/entry.ts";
import type { Project } from "../../config/project.ts";
import type { ProviderDefinition } from "../../contract/definition.ts";
import { BridgeError, providerError, unreachable } from "../../contract/errors.ts";
import { messageOf } from "../../contract/failure.ts";
import { parseExact } from "../../contract/json.ts";
import type { ChangeCall } from "../../contract/journal.ts";
import type { Call } from "../../contract/provider.ts";
import { SerializedResult } from "../../core/answer_json.ts";
import { type Host, NO_PROVIDER, type Task } from "../../core/host.ts";
import { hasEffects, VERBS } from "../../core/verbs.ts";
import type { ReadExtent } from "../../core/write/read_tracker.ts";
import { maybeApplied } from "../../kit/changes.ts";
import { once } from "../../runtime/once.ts";
import { createSlots } from "../../runtime/slots.ts";
import { finishesWithin } from "../../runtime/waiting.ts";
import { type Compartment, CompartmentLost, type Log, startCompartment } from "./process.ts";

const IDLE_MS = 5 * 60_000;
// A call to all providers starts at most this many processes at a time...
const MAX_STARTING = 6;
// ...and stops each one right afterwards if more than this many are running.
const MAX_KEPT = 10;
const SLOT_TIME_FRACTION = 1 / 3;

export interface CompartmentOptions {
  project: Project;
  types: ProviderDefinition[];
  /** For each provider and for `NO_PROVIDER`, the script that starts it under its own grant. */
  scripts: Record<string, string>;
  /** Whether this is a server, in which providers keep caches and indexes. */
  serving?: boolean;
  idleMs?: number;
  /** Logs that a process was killed or has died. Defaults to the server's log. */
  log?: Log;
}

function purposeOf(name: string): string {
  return name === NO_PROVIDER ? "joins" : `provider "${name}"`;
}

const pluginReplies = once(() => import("./plugin_replies.ts"));

/** Runs a plug-in's task, and checks its answer. It has no journal, so it cannot be undone. */
async function runPlugin(
  compartment: Compartment,
  task: Task,
  { signal, deadline }: Call,
  isChange: boolean,
  onRead?: (extent: ReadExtent) => void,
): Promise<object> {
  const { json, extents } = await compartment.run(task, { signal, deadline }, isChange);
  try {
    const answer = (await pluginReplies()).parseAnswer(task, json);
    if (onRead) extents.forEach(onRead);
    return answer;
  } catch (error) {
    throw isChange ? maybeApplied(error) : error;
  }
}

export function createCompartmentHost(options: CompartmentOptions): Host {
  const { project, types, scripts, serving, idleMs = IDLE_MS, log } = options;
  /** Each provider's newest compartment, and the `allow` that it was started with. */
  const current = new Map<string, { compartment: Compartment; allow: string }>();
  const alive = new Set<Compartment>();
  const takeSlot = createSlots(MAX_STARTING);
  let closed = false;

  /** Returns a provider's compartment, or without an outline the one that runs joins. */
  async function compartmentFor(outline?: Outline): Promise<Compartment> {
    const name = outline?.name ?? NO_PROVIDER;
    const providers = outline
      ? [{ name, outline: { value: outline }, binding: { value: await project.bind(name) } }]
      : [];
    const replies = outline?.plugin && await pluginReplies();
    if (closed) throw providerError("This Bridge has been closed");
    const allow = outline?.allow.join() ?? "";
    const known = current.get(name);
    if (known?.compartment.isOpen() && known.allow === allow) return known.compartment;
    known?.compartment.retire();
    const snapshot = { names: outline ? [name] : [], file: project.file, providers };
    try {
      const job = { snapshot, front: Deno.pid, serving };
      const guard = replies?.createReplyGuard(name);
      const compartment = startCompartment(scripts[name]!, job, idleMs, log, guard);
      current.set(name, { compartment, allow });
      alive.add(compartment);
      compartment.ended.then(() => alive.delete(compartment));
      return compartment;
    } catch (error) {
      const message = `Cannot start the process for ${purposeOf(name)}: ${messageOf(error)}`;
      throw new BridgeError("io_error", message, { suggestion: "Restart the server." });
    }
  }

  async function run(
    task: Task,
    call: ChangeCall,
    onRead?: (extent: ReadExtent) => void,
  ): Promise<object> {
    for (let retried = false;; retried = true) {
      const outline = task.kind === "join" ? undefined : await project.outline(task.from);
      const isChange = task.kind === "verb" &&
        hasEffects(task.verb, definitionOf(types, outline!));
      const compartment = await compartmentFor(outline);
      try {
        if (outline?.plugin) return await runPlugin(compartment, task, call, isChange, onRead);
        const { json, extents, binary, items } = await compartment.run(task, call, isChange);
        if (onRead) extents.forEach(onRead);
        return task.kind === "verb"
          ? new SerializedResult([json], { binary, items })
          : parseExact(json) as object;
      } catch (error) {
        if (!(error instanceof CompartmentLost)) throw error;
        call.signal.throwIfAborted();
        const lost = error.cause ??
          unreachable(`The process for ${purposeOf(task.from)} exited (${error.message})`);
        if (isChange) throw maybeApplied(lost);
        if (retried || error.cause) throw lost;
      } finally {
        // Providers may share data, so a change through one can make any other's cache stale.
        if (task.kind === "verb" && VERBS[task.verb].changes) {
          for (const other of alive) if (other !== compartment) other.invalidateCache();
        }
      }
    }
  }

  /** Runs one provider's part of a global search or status, limiting concurrent process starts. */
  async function runInSlot(task: Task, call: Call): Promise<object> {
    const freeSlot = await takeSlot(call.signal);
    const work = run(task, call);
    const stopSurplus = async (): Promise<void> => {
      const { compartment } = current.get(task.from) ?? {};
      if (!compartment || [...alive].filter((one) => one.isOpen()).length <= MAX_KEPT) return;
      compartment.retire();
      await compartment.ended;
    };
    // A provider that hangs releases its slot early, so that it does not block the others.
    const slotMs = (call.deadline - Date.now()) * SLOT_TIME_FRACTION;
    finishesWithin(work.then(stopSurplus, stopSurplus), slotMs).then(freeSlot);
    return await work;
  }

  return {
    run: (task, call, onRead) =>
      (task.kind === "hits" || task.kind === "status") &&
        !current.get(task.from)?.compartment.isOpen()
        ? runInSlot(task, call)
        : run(task, call, onRead),

    retire: (name) => current.get(name)?.compartment.retire(),

    async close(): Promise<void> {
      closed = true;
      await Promise.all([...alive].map(({ stop }) => stop()));
    },
  };
}
