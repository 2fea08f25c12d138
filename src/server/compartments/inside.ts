// The main loop of a compartment: runs one provider's tasks for the front process, over a pipe.

import { bindingsOf, fromSnapshot } from "../../config/snapshot.ts";
import {
  type Allowance,
  allowsChanges,
  type ProviderDefinition,
} from "../../contract/definition.ts";
import { BridgeError, deserializeError, serializeError } from "../../contract/errors.ts";
import { publicError } from "../../contract/failure.ts";
import type { Journal } from "../../contract/journal.ts";
import { parseExact } from "../../contract/json.ts";
import { isBinary, itemCount, jsonOf } from "../../core/answer_json.ts";
import { createCache } from "../../core/cache.ts";
import { createLocalHost } from "../../core/local_host.ts";
import type { ReadExtent } from "../../core/write/read_tracker.ts";
import { abortable, finishesWithin } from "../../runtime/waiting.ts";
import { type Listen, splitLines } from "../../sandbox/channel.ts";
import { onStopSignal } from "../../sandbox/signals.ts";
import { print } from "../../sandbox/stdio.ts";
import { containUncaughtErrors } from "../../sandbox/stray_errors.ts";
import {
  type CompartmentJob,
  GRACE_MS,
  type Question,
  type Reply,
  type Request,
  SEPARATOR,
} from "./messages.ts";
import { startWatchdog } from "./watchdog.ts";

/** Revokes write permission if `allow` has been narrowed since the script's grant was made. */
function revokeUnusedWrite({ snapshot }: CompartmentJob, allow: Allowance[]): void {
  if (allowsChanges(allow)) return;
  const { grant: { read, write }, alwaysWritable } = bindingsOf(snapshot)[0]!;
  if (!alwaysWritable.length) return void Deno.permissions.revokeSync({ name: "write" });
  for (const path of [...read, ...write].filter((path) => !alwaysWritable.includes(path))) {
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
  startWatchdog(job.front);
  // Ignore signals: terminals and supervisors send them to every process, but the front decides
  // when to stop.
  using _ = onStopSignal(() => {});

  let written = Promise.resolve();
  function send(reply: Reply, answer = ""): void {
    const line = `${JSON.stringify(reply)}${SEPARATOR}${answer}\n`;
    written = written.then(() => print(Deno.stdout, line));
  }
  containUncaughtErrors((stray) => send({ stray }));

  const cache = job.serving ? createCache() : undefined;
  const outlasts = async (work: Promise<unknown>): Promise<void> => {
    if (!await finishesWithin(work.catch(() => {}), GRACE_MS)) send({ stuck: true });
  };
  const host = createLocalHost({
    project,
    types,
    cache,
    outlasts,
    asJson: true,
    isCompartment: true,
  });
  const running = new Map<number, AbortController>();

  /** The questions that the front has not answered yet, by number. */
  const asked = new Map<number, PromiseWithResolvers<string | undefined>>();
  let lastQuestion = 0;

  function askFront(
    id: number,
    question: Question,
    signal: AbortSignal,
  ): Promise<string | undefined> {
    const ask = ++lastQuestion;
    asked.set(ask, Promise.withResolvers());
    send({ id, ask, ...question });
    return abortable(asked.get(ask)!.promise, signal).finally(() => asked.delete(ask));
  }

  function onAnswer({ answer, chunk, error }: Extract<Request, { answer: number }>): void {
    if (error) asked.get(answer)?.reject(deserializeError(error));
    else asked.get(answer)?.resolve(chunk);
  }

  function journalOf(id: number, signal: AbortSignal): Journal {
    return {
      write: async (bytes, offset) =>
        void await askFront(id, { save: { chunk: bytes.toBase64(), offset } }, signal),
      commit: async (step) => void await askFront(id, { save: { step } }, signal),
    };
  }

  async function* contentOf(id: number, signal: AbortSignal): AsyncGenerator<Uint8Array> {
    for (let chunk; (chunk = await askFront(id, { pull: true }, signal)) !== undefined;) {
      yield Uint8Array.fromBase64(chunk);
    }
  }

  async function run(
    { id, task, deadline, audited, streamed }: Extract<Request, { id: number }>,
  ): Promise<void> {
    const controller = new AbortController();
    const extents: ReadExtent[] = [];
    running.set(id, controller);
    try {
      const { signal } = controller;
      const call = { signal, deadline, journal: audited ? journalOf(id, signal) : undefined };
      if (streamed && task.kind === "verb") {
        Object.assign(task.args, { content: contentOf(id, signal) });
      }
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
    else if ("answer" in request) onAnswer(request);
    else if ("cancel" in request) running.get(request.cancel)?.abort(aborted);
    else if (name !== undefined) cache?.invalidate(name);
  }));
  for (const controller of running.values()) controller.abort(aborted);
  await host.close();
}
