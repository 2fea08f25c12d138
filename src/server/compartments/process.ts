// The front's handle on one compartment: starts its process, sends it tasks, and stops or kills it.

import { ERRORS } from "../../contract/error_table.ts";
import { BridgeError, deserializeError, serializeError } from "../../contract/errors.ts";
import { messageOf, publicError } from "../../contract/failure.ts";
import type { WriteArguments } from "../../contract/arguments.ts";
import type { ChangeCall, Journal } from "../../contract/journal.ts";
import type { Task } from "../../core/host.ts";
import { isStream } from "../../core/write/content.ts";
import type { ReadExtent } from "../../core/write/read_tracker.ts";
import { finishesWithin } from "../../runtime/waiting.ts";
import { jsonLine, splitLines } from "../../sandbox/channel.ts";
import { readChunks } from "../../sandbox/pipe_reader.ts";
import { log as serverLog } from "../log.ts";
import {
  type CompartmentJob,
  GRACE_MS,
  type Question,
  type Reply,
  type ReplyGuard,
  type Request,
  SEPARATOR,
} from "./messages.ts";

// Longer than a compartment waits for its provider to close.
const STOP_MS = 3500;
const STUCK = "still busy after a timeout or cancellation";

export type Log = (event: string, fields: object) => void;

/** The compartment exited before it replied. If its guard killed it, that error is the `cause`. */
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

interface RunningTask extends PromiseWithResolvers<Answer> {
  journal?: Journal;
  /** The content of a write, if it is a stream. */
  content?: AsyncIterator<Uint8Array>;
}

/** Separates a stream of content from its task, since only JSON can be sent. */
function splitContent(task: Task): [Task, AsyncIterator<Uint8Array>?] {
  if (task.kind !== "verb" || task.verb !== "write") return [task];
  const { content, ...args } = task.args as WriteArguments;
  return isStream(content) ? [{ ...task, args }, content[Symbol.asyncIterator]()] : [task];
}

/** Does what a task has asked of the front. Returns a chunk of content, for a pull. */
async function fulfil(
  { journal, content }: RunningTask,
  question: Question,
): Promise<string | undefined> {
  if ("pull" in question) return (await content!.next()).value?.toBase64();
  const { save } = question;
  await ("step" in save
    ? journal!.commit(save.step)
    : journal!.write(Uint8Array.fromBase64(save.chunk), save.offset));
}

/** Starts a compartment, which stops after `idleMs` without a task. A plug-in needs a `guard`. */
export function startCompartment(
  script: string,
  job: CompartmentJob,
  idleMs: number,
  log: Log = serverLog,
  guard?: ReplyGuard,
): Compartment {
  const provider = job.snapshot.names[0];
  const child = spawn(script);
  const pipe = child.stdin.getWriter();
  const waiting = new Map<number, RunningTask>();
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

  async function answerQuestion(question: Extract<Reply, Question>): Promise<void> {
    const { id, ask: answer } = question;
    try {
      send({ answer, chunk: await fulfil(waiting.get(id)!, question) });
    } catch (error) {
      send({ answer, error: serializeError(publicError(error)) });
    }
  }

  function receive(text: string): void {
    const split = text.indexOf(SEPARATOR);
    const header = text.slice(0, split);
    const reply = guard ? guard.parse(header) : JSON.parse(header) as Reply;
    if ("stuck" in reply) return killAfterChanges();
    if ("stray" in reply) return log("error", { provider, code: reply.stray });
    if ("ask" in reply) return void answerQuestion(reply);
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
    const take = splitLines(receive);
    let refusal: BridgeError | undefined;
    try {
      await readChunks(child.stdout, (chunk) => {
        guard?.count(chunk.length);
        take(chunk);
      });
    } catch (error) {
      if (error instanceof BridgeError) refusal = error;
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
      reject(new CompartmentLost(signal ?? `code ${code}`, { cause: refusal }));
    }
    waiting.clear();
  }

  const idleCheck = setInterval(() => {
    if (open && !waiting.size && performance.now() - idleSince >= idleMs) stop();
  }, idleMs / 20);
  send(job);
  const ended = listen();

  return {
    async run(whole, { signal, deadline, journal }, hasEffects): Promise<Answer> {
      signal.throwIfAborted();
      if (!open) throw new BridgeError("internal_error", "The compartment is shutting down");
      const id = ++lastId;
      const reply = Promise.withResolvers<Answer>();
      const [task, content] = splitContent(whole);
      guard?.expect(task, !waiting.size);
      waiting.set(id, { ...reply, journal, content });
      if (hasEffects) changes.add(id);
      send({ id, task, deadline, audited: journal && true, streamed: content && true });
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
