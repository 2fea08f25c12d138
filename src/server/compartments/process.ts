// One compartment as the front sees it: starts its process, sends it tasks, and kills it if need be.

import { ERRORS } from "../../contract/error_table.ts";
import { BridgeError, fromDocument } from "../../contract/errors.ts";
import { messageOf } from "../../contract/failure.ts";
import type { Call } from "../../contract/provider.ts";
import type { Task } from "../../core/host.ts";
import type { ReadExtent } from "../../core/write/read_tracker.ts";
import { finishesWithin } from "../../runtime/waiting.ts";
import { jsonLine, splitLines } from "../../sandbox/channel.ts";
import { listenTo } from "../../sandbox/pipe_reader.ts";
import { log } from "../log.ts";
import {
  BEFORE_ANSWER,
  type CompartmentJob,
  GRACE_MS,
  type Reply,
  type Request,
} from "./messages.ts";

// Longer than a compartment gives its provider to close.
const STOP_MS = 3500;
const STUCK = "still busy after a timeout or cancellation";

/** The compartment ended before it had answered. */
export class CompartmentLost extends Error {}

export interface Answer {
  json: string;
  extents: ReadExtent[];
  binary?: boolean;
}

export interface Compartment {
  /**
   * Settles once the task's work is over, which after an abort may take a second. While a task that
   * `hasEffects` runs, the process is not killed on account of another task.
   */
  run(task: Task, call: Call, hasEffects: boolean): Promise<Answer>;
  outdate(): void;
  /** False once it takes no more tasks. */
  isOpen(): boolean;
  /** Lets the tasks in flight finish, and then stops it. */
  retire(): void;
  /** Cancels them instead. */
  stop(): Promise<void>;
  ended: Promise<void>;
}

function spawn(script: string): Deno.ChildProcess {
  const start = (env?: Record<string, string>): Deno.ChildProcess =>
    new Deno.Command(script, { env, stdin: "piped", stdout: "piped", stderr: "null" }).spawn();
  try {
    return start();
  } catch (error) {
    // Deno will not pass on a variable that steers the loader, and only its refusal says which are set.
    const names = messageOf(error).match(/\b(LD|DYLD)_\w+/g);
    if (!names) throw error;
    return start(Object.fromEntries(names.map((name) => [name, ""])));
  }
}

/** `idleMs` is how long it stays without a task. */
export function startCompartment(script: string, job: CompartmentJob, idleMs: number): Compartment {
  const provider = job.snapshot.names[0];
  const child = spawn(script);
  const pipe = child.stdin.getWriter();
  const waiting = new Map<number, PromiseWithResolvers<Answer>>();
  /** The ids of the changes and commands in flight that have not outlasted their calls. */
  const changes = new Set<number>();
  let isStuck = false;
  let lastId = 0;
  let open = true;
  let stopping = false;
  let idleSince = performance.now();
  // If a write fails, the process has ended, and `listen` says so.
  const send = (message: Request | CompartmentJob): void =>
    void pipe.write(jsonLine(message)).catch(() => {});

  function kill(why: string): void {
    if (open) log("compartment_killed", { provider, why });
    open = false;
    try {
      child.kill("SIGKILL");
    } catch { /* It has just ended. */ }
  }

  /** Takes no more tasks, and kills the process as soon as the changes in flight have finished. */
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

  function receive(text: string): void {
    const split = text.indexOf(BEFORE_ANSWER);
    const reply = JSON.parse(text.slice(0, split)) as Reply;
    if ("stuck" in reply) return killAfterChanges();
    if ("stray" in reply) return log("error", { provider, code: reply.stray });
    const { id, error, extents = [], binary } = reply;
    if (error && !Object.hasOwn(ERRORS, error.code)) {
      throw new TypeError("Unknown error code");
    }
    const task = waiting.get(id);
    waiting.delete(id);
    changes.delete(id);
    if (error) task?.reject(fromDocument(error));
    else task?.resolve({ json: text.slice(split + 1), extents, binary });
    idleSince = performance.now();
    if (isStuck) killAfterChanges();
    else if (!open && !stopping && !waiting.size) stop();
  }

  async function listen(): Promise<void> {
    try {
      await listenTo(child.stdout, splitLines(receive));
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
    async run(task, { signal, deadline }, hasEffects): Promise<Answer> {
      signal.throwIfAborted();
      if (!open) throw new BridgeError("internal_error", "The compartment is shutting down");
      const id = ++lastId;
      const reply = Promise.withResolvers<Answer>();
      waiting.set(id, reply);
      if (hasEffects) changes.add(id);
      send({ id, task, deadline });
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
    outdate: () => send({ outdated: true }),
    isOpen: () => open,
    retire(): void {
      open = false;
      if (!waiting.size) stop();
    },
    stop,
    ended,
  };
}
