// Lends each call a connection on a thread of its own.

import type { OpenContext } from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import { sandboxDenial } from "../../contract/failure.ts";
import type { Call } from "../../contract/provider.ts";
import { createPool } from "../../runtime/pool.ts";
import { createSlots } from "../../runtime/slots.ts";
import { abortable } from "../../runtime/waiting.ts";
import { startThread, type ThreadOf } from "../../runtime/worker.ts";
import { READS_ONLY } from "../sql/database.ts";
import type { handle, Reply, Request } from "./statement_worker.ts";
import workerSource from "./statement_worker.ts" with { type: "text" };

// A statement cannot be interrupted, so one that timed out keeps its thread, and a core, until it ends.
const MAX_STUCK = 2;
const MAX_THREADS = 4;
// Views that a search runs unasked are counted apart, so that endless ones cannot lock the provider.
const MAX_VIEWS = 2;
// A busy thread's memory creeps up, so it is replaced now and then.
const MAX_USES = 500;
const MAX_BUSY_MS = 5000;

type StatementThread = ThreadOf<typeof handle> & { uses: number };

/** One connection on a thread of its own. Disposing of it rolls back what was not committed. */
export interface Session extends AsyncDisposable {
  send(request: Request): Promise<Reply>;
}

export interface Threads {
  /** `view` names what a search runs unasked. */
  session(call: Call, writable: boolean, view?: string): Promise<Session>;
  close(): Promise<void>;
}

function sqliteError({ name, message, errcode = 0 }: NonNullable<Reply["error"]>): BridgeError {
  // The rest of such a message is a name, which could hold any of the words below.
  if (message.startsWith("no such ")) return new BridgeError("database_error", message);
  if (/database (table )?is locked/.test(message)) {
    return new BridgeError("database_error", message, { reason: "locked" });
  }
  if (message === "out of memory") {
    return new BridgeError(
      "limit_exceeded",
      "The statement needs more than 512 MiB of temporary storage",
      {
        suggestion: "Sort or group fewer rows, and check that recursive queries terminate.",
      },
    );
  }
  if (message.startsWith("UNIQUE constraint")) return new BridgeError("conflict", message);
  if (message === "datatype mismatch") {
    return new BridgeError("invalid_value", "Invalid value for the column's type");
  }
  if (/unable to open database|file is not a database/.test(message)) {
    return new BridgeError("provider_error", message);
  }
  const refused = (errcode & 0xff) === 23 || /not authorized|authorization denied/.test(message);
  return sandboxDenial({ name, message }) ??
    new BridgeError(
      "database_error",
      refused ? `Statement rejected because query is read-only: ${message}` : message,
      {
        suggestion: refused || /^near "(insert|update|delete)"/i.test(message)
          ? READS_ONLY
          : undefined,
      },
    );
}

function jammed(count: number): BridgeError {
  return new BridgeError(
    "database_error",
    `${count} earlier statements are still running, and SQLite cannot interrupt them`,
    { reason: "locked", suggestion: "Try again when they finish, or restart the server." },
  );
}

export function createThreads(file: string, outlasts: OpenContext["outlasts"]): Threads {
  const pool = createPool<StatementThread>({
    most: MAX_THREADS,
    create: () => ({ ...startThread<typeof handle>(workerSource), uses: 0 }),
    destroy: (thread) => thread.terminate(),
  });
  const takeViewSlot = createSlots(MAX_VIEWS);
  /** The threads whose call is over while their statement is not, each with its view if it is one. */
  const stuck = new Map<StatementThread, string | undefined>();

  function checkRoom(view: string | undefined): void {
    const views = [...stuck.values()].filter((name) => name !== undefined);
    if (stuck.size - views.length >= MAX_STUCK) throw jammed(stuck.size - views.length);
    if (view !== undefined && (views.includes(view) || views.length >= MAX_VIEWS)) {
      throw new BridgeError("timeout", "Earlier scans of views are still running");
    }
  }

  async function session(call: Call, writable: boolean, view?: string): Promise<Session> {
    const { signal, deadline } = call;
    checkRoom(view);
    const freeViewSlot = view === undefined ? undefined : await takeViewSlot(signal);
    const { item: thread, giveBack } = await pool.borrow(signal).catch((error) => {
      freeViewSlot?.();
      throw error;
    });
    // A third of the time, so that a lock is reported as a lock and not as a timeout.
    const busyMs = Math.max(0, Math.min(MAX_BUSY_MS, Math.floor((deadline - Date.now()) / 3)));
    let open: Request["open"] = { file, writable, busyMs };
    let running: Promise<unknown> | undefined;

    async function release(): Promise<void> {
      if (running) {
        stuck.set(thread, view);
        outlasts?.(running);
        await running.catch(() => {});
        stuck.delete(thread);
      }
      freeViewSlot?.();
      const closed = thread.ask({ close: true });
      giveBack(async () => !(await closed).error && ++thread.uses < MAX_USES);
      await closed.catch(() => {});
    }

    return {
      async send(request: Request): Promise<Reply> {
        signal.throwIfAborted();
        const pending = thread.ask({ open, ...request }).finally(() => running = undefined);
        [running, open] = [pending, undefined];
        const reply = await abortable(pending, signal);
        if (reply.error) throw sqliteError(reply.error);
        return reply;
      },
      // Waiting means that the file's lock is gone by the time the caller has its answer.
      [Symbol.asyncDispose]: () => running ? Promise.resolve(void release()) : release(),
    };
  }

  return {
    session,
    close(): Promise<void> {
      for (const thread of stuck.keys()) thread.terminate();
      return pool.close();
    },
  };
}
