// The main loop of a compartment: runs one provider's tasks for the front process, over a pipe.

import { bindingsOf, fromSnapshot } from "../../config/snapshot.ts";
import type { ProviderDefinition } from "../../contract/definition.ts";
import { BridgeError, deserializeError, serializeError } from "../../contract/errors.ts";
import { publicError } from "../../contract/failure.ts";
import type { Journal } from "../../contract/journal.ts";
import { parseExact } from "../../contract/json.ts";
import { isBinary, itemCount, jsonOf } from "../../core/answer_json.ts";
import { createCache } from "../../core/cache.ts";
import { createLocalHost } from "../../core/local_host.ts";
import type { ReadExtent } from "../../core/write/read_tracker.ts";
import { abortable, finishesWithin } from "../../runtime/waiting.ts";
import { startThread } from "../../runtime/worker.ts";
import { type Listen, splitLines } from "../../sandbox/channel.ts";
import { onStopSignal } from "../../sandbox/signals.ts";
import { print } from "../../sandbox/stdio.ts";
import { containUncaughtErrors } from "../../sandbox/stray_errors.ts";
import {
  type CompartmentJob,
  GRACE_MS,
  type JournalMessage,
  type Reply,
  type Request,
  SEPARATOR,
} from "./messages.ts";
import type { handle as watch } from "./watchdog_worker.ts";
import watchdogSource from "./watchdog_worker.ts" with { type: "text" };

// Long enough to send a database's cancel request.
const KILL_DELAY_MS = 1500;

/** Revokes write permission if `allow` has been narrowed since the script's grant was made. */
function revokeUnusedWrite({ snapshot }: CompartmentJob, allow: string[]): void {
  if (allow.includes("write") || allow.includes("delete")) return;
  const { grant: { read }, alwaysWritable } = bindingsOf(snapshot)[0]!;
  if (!alwaysWritable.length) return void Deno.permissions.revokeSync({ name: "write" });
  for (const path of read.filter((path) => !alwaysWritable.includes(path))) {
    Deno.permissions.revokeSync({ name: "write", path });
  }
}

/** Handles requests from the pipe until it closes. */
export async function runCompartment(
  job: CompartmentJob,
  listen: Listen,
  types: ProviderDefinition[],
): Promise<void> {
  const project = fromSnapshot(job.snapshot);
  const [name] = project.names;
  if (name !== undefined) revokeUnusedWrite(job, (await project.outline(name)).allow);
  startThread<typeof watch>(watchdogSource).ask({ front: job.front, delayMs: KILL_DELAY_MS });
  // Ignore signals: terminals and supervisors send them to every process, but the front decides
  // when to stop.
  using _ = onStopSignal(() => {});

  let written = Promise.resolve();
  function send(reply: Reply, answer = ""): void {
    const line = `${JSON.stringify(reply)}${SEPARATOR}${answer}\n`;
    written = written.then(() => print(Deno.stdout, line));
  }
  containUncaughtErrors((stray) => send({ stray }));

  const cache = createCache();
  const outlasts = async (work: Promise<unknown>): Promise<void> => {
    if (!await finishesWithin(work.catch(() => {}), GRACE_MS)) send({ stuck: true });
  };
  const host = createLocalHost({ project, types, cache, outlasts, asJson: true });
  const running = new Map<number, AbortController>();

  /** For each task that is waiting for the front to save something, the result of that. */
  const saving = new Map<number, PromiseWithResolvers<void>>();

  function journalOf(id: number, signal: AbortSignal): Journal {
    const save = (message: JournalMessage): Promise<void> => {
      saving.set(id, Promise.withResolvers());
      send({ id, save: message });
      return abortable(saving.get(id)!.promise, signal).finally(() => saving.delete(id));
    };
    return {
      write: (bytes, offset) => save({ chunk: bytes.toBase64(), offset }),
      commit: (step) => save({ step }),
    };
  }

  function onSaved({ saved, error }: Extract<Request, { saved: number }>): void {
    if (error) saving.get(saved)?.reject(deserializeError(error));
    else saving.get(saved)?.resolve();
  }

  async function run(
    { id, task, deadline, audited }: Extract<Request, { id: number }>,
  ): Promise<void> {
    const controller = new AbortController();
    const extents: ReadExtent[] = [];
    running.set(id, controller);
    try {
      const { signal } = controller;
      const call = { signal, deadline, journal: audited ? journalOf(id, signal) : undefined };
      const answer = await host.run(task, call, (extent) => extents.push(extent));
      send({ id, extents, binary: isBinary(answer), items: itemCount(answer) }, jsonOf(answer));
    } catch (error) {
      send({ id, error: serializeError(publicError(error)) });
    } finally {
      running.delete(id);
    }
  }

  const aborted = new BridgeError("timeout", "The call was cancelled or timed out");
  await listen(splitLines((line) => {
    const request = parseExact(line) as unknown as Request;
    if ("task" in request) run(request);
    else if ("saved" in request) onSaved(request);
    else if ("cancel" in request) running.get(request.cancel)?.abort(aborted);
    else if (name !== undefined) cache.invalidate(name);
  }));
  for (const controller of running.values()) controller.abort(aborted);
  await host.close();
}
