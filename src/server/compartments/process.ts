// The front's handle on one compartment: starts its process, sends it tasks, and stops or kills it.

import { ERRORS } from "../../contract/error_table.ts";
import { BridgeError, deserializeError, serializeError } from "../../contract/errors.ts";
import { messageOf, publicError } from "../../contract/failure.ts";
import type { ChangeCall, Journal } from "../../contract/journal.ts";
import type { Task } from "../../core/host.ts";
import type { ReadExtent } from "../../core/write/read_tracker.ts";
import { finishesWithin } from "../../runtime/waiting.ts";
import { jsonLine, splitLines } from "../../sandbox/channel.ts";
import { readChunks } from "../../sandbox/pipe_reader.ts";
import { log as serverLog } from "../log.ts";
import {
  type CompartmentJob,
  GRACE_MS,
  type JournalMessage,
  type Reply,
  type Request,
  SEPARATOR,
} from "./messages.ts";

// Longer than a compartment waits for its provider to close.
const STOP_MS = 3500;
const STUCK = "still busy after a timeout or cancellation";

export type Log = (event: string, fields: object) => void;

/** The compartment exited before it replied. */
export class CompartmentLost extends Error {}

export interface Answer {
  json: string;
  extents: ReadExtent[];
  binary?: boolean;
  items?: number;
}

export interface Compartment {
  /**
   * Runs a task, and settles when its work ends, which may be a second after an abort. While a task
   * with `hasEffects` runs, the process is not killed because of another task.
   */
  run(task: Task, call: ChangeCall, hasEffects: boolean): Promise<Answer>;
  invalidateCache(): void;
  /** Returns whether it still accepts tasks. */
  isOpen(): boolean;
  /** Stops it once the tasks in flight have finished. */
  retire(): void;
  /** Stops it now, cancelling the tasks in flight. */
  stop(): Promise<void>;
  ended: Promise<void>;
}

function spawn(script: string): Deno.ChildProcess {
  const start = (env?: Record<string, string>): Deno.ChildProcess =>
    new Deno.Command(script, { env, stdin: "piped", stdout: "piped", stderr: "null" }).spawn();
  try {
    return start();
  } catch (error) {
    // Deno refuses to pass on dynamic loader variables, and only its error says which are set.
    const names = messageOf(error).match(/\b(LD|DYLD)_\w+/g);
    if (!names) throw error;
    return start(Object.fromEntries(names.map((name) => [name, ""])));
  }
}

/** Starts a compartment, which stops after `idleMs` without a task. */
export function startCompartment(
  script: string,
  job: CompartmentJob,
  idleMs: number,
  log: Log = serverLog,
): Compartment {
  const provider = job.snapshot.names[0];
  const child = spawn(script);
  const pipe = child.stdin.getWriter();
  const waiting = new Map<number, PromiseWithResolvers<Answer> & { journal?: Journal }>();
  /** The ids of the tasks with side effects that a kill must wait for. */
  const changes = new Set<number>();
  let isStuck = false;
  let lastId = 0;
  let open = true;
  let stopping = false;
  let idleSince = performance.now();
  // A failed write means that the process has exited, which `listen` reports.
  const send = (message: Request | CompartmentJob): void =>
    void pipe.write(jsonLine(message)).catch(() => {});

  function kill(why: string): void {
    if (open) log("compartment_killed", { provider, why });
    open = false;
    try {
      child.kill("SIGKILL");
    } catch { /* It has already exited. */ }
  }

  /** Stops accepting tasks, and kills the process once the changes in flight have finished. */
  function killAfterChanges(): void {
    if (open) log("compartment_killed", { provider, why: STUCK });
    [open, isStuck] = [false, true];
    if (!changes.size) kill(STUCK);
  }

  async function stop(): Promise<void> {
    [open, stopping] = [false, true];
    pipe.close().catch(() => {});
    if (!await finishesWithin(ended, STOP_MS)) kill("shutdown timed out");
    await ended;
  }

  async function save(id: number, message: JournalMessage): Promise<void> {
    try {
      const journal = waiting.get(id)!.journal!;
      await ("step" in message
        ? journal.commit(message.step)
        : journal.write(Uint8Array.fromBase64(message.chunk), message.offset));
      send({ saved: id });
    } catch (error) {
      send({ saved: id, error: serializeError(publicError(error)) });
    }
  }

  function receive(text: string): void {
    const split = text.indexOf(SEPARATOR);
    const reply = JSON.parse(text.slice(0, split)) as Reply;
    if ("stuck" in reply) return killAfterChanges();
    if ("stray" in reply) return log("error", { provider, code: reply.stray });
    if ("save" in reply) return void save(reply.id, reply.save);
    const { id, error, extents = [], binary, items } = reply;
    if (error && !Object.hasOwn(ERRORS, error.code)) {
      throw new TypeError("Unknown error code");
    }
    const task = waiting.get(id);
    waiting.delete(id);
    changes.delete(id);
    if (error) task?.reject(deserializeError(error));
    else task?.resolve({ json: text.slice(split + 1), extents, binary, items });
    idleSince = performance.now();
    if (isStuck) killAfterChanges();
    else if (!open && !stopping && !waiting.size) stop();
  }

  async function listen(): Promise<void> {
    try {
      await readChunks(child.stdout, splitLines(receive));
    } catch {
      kill("invalid reply");
    }
    const expected = !open;
    open = false;
    kill("stdout closed");
    const { code, signal } = await child.status;
    if (!expected) log("compartment_died", { provider, code, signal });
    clearInterval(idleCheck);
    pipe.abort().catch(() => {});
    for (const { reject } of waiting.values()) {
      reject(new CompartmentLost(signal ?? `code ${code}`));
    }
    waiting.clear();
  }

  const idleCheck = setInterval(() => {
    if (open && !waiting.size && performance.now() - idleSince >= idleMs) stop();
  }, idleMs / 20);
  send(job);
  const ended = listen();

  return {
    async run(task, { signal, deadline, journal }, hasEffects): Promise<Answer> {
      signal.throwIfAborted();
      if (!open) throw new BridgeError("internal_error", "The compartment is shutting down");
      const id = ++lastId;
      const reply = Promise.withResolvers<Answer>();
      waiting.set(id, { ...reply, journal });
      if (hasEffects) changes.add(id);
      send({ id, task, deadline, audited: journal && true });
      const cancel = async (): Promise<void> => {
        send({ cancel: id });
        await finishesWithin(reply.promise.catch(() => {}), GRACE_MS);
        changes.delete(id);
        if (waiting.has(id)) killAfterChanges();
      };
      signal.addEventListener("abort", cancel);
      try {
        return await reply.promise;
      } finally {
        signal.removeEventListener("abort", cancel);
      }
    },
    invalidateCache: () => send({ outdated: true }),
    isOpen: () => open,
    retire(): void {
      open = false;
      if (!waiting.size) stop();
    },
    stop,
    ended,
  };
}
