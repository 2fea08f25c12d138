// Gives each call its own SQLite connection on a pooled worker thread.

import type { OpenContext } from "../../contract/definition.ts";
import { BridgeError, invalidValue, providerError } from "../../contract/errors.ts";
import { sandboxDenial } from "../../contract/failure.ts";
import type { Call } from "../../contract/provider.ts";
import { createPool } from "../../runtime/pool.ts";
import { createSlots } from "../../runtime/slots.ts";
import { abortable } from "../../runtime/waiting.ts";
import { startThread, type ThreadOf } from "../../runtime/worker.ts";
import { lockWaitMs } from "../sql/database.ts";
import { databaseError, READ_ONLY_ADVICE } from "../sql/errors.ts";
import functionsSource from "./functions_worker.ts" with { type: "text" };
import type { handle, Reply, Request } from "./statement_worker.ts";
import workerSource from "./statement_worker.ts" with { type: "text" };

// A statement cannot be interrupted, so after a timeout it keeps its thread and a core until it
// ends.
const MAX_STUCK_THREADS = 2;
const MAX_THREADS = 4;
// Views that a search scans have their own limit, so that endless ones cannot block the provider.
const MAX_VIEW_THREADS = 2;
// A thread's memory grows slowly with use, so it is replaced periodically.
const MAX_THREAD_USES = 500;
const MAX_BUSY_MS = 5000;

type StatementThread = ThreadOf<typeof handle> & { uses: number };

/** One connection on its own thread. Disposing of it rolls back uncommitted changes. */
export interface Session extends AsyncDisposable {
  /** Rejects when `signal` aborts, which is by default that of the session's call. */
  send(request: Request, signal?: AbortSignal): Promise<Reply>;
}

export interface Threads {
  /** Opens a session. `view` names the view that a whole-database search is scanning, if any. */
  session(call: Call, writable: boolean, view?: string): Promise<Session>;
  close(): Promise<void>;
}

function sqliteError({ name, message, errcode = 0 }: NonNullable<Reply["error"]>): BridgeError {
  // Check this first: the rest of the message is a name or a cell, which could match the patterns
  // below.
  if (/^(no such|bridge_value) /.test(message)) return databaseError(message);
  if (/database (table )?is locked/.test(message)) {
    return new BridgeError("database_error", message, { reason: "locked" });
  }
  if (message === "out of memory") {
    return new BridgeError("limit_exceeded", "The statement exceeds 512 MiB of temporary storage", {
      suggestion: "Sort or group fewer rows, and check that recursive queries terminate.",
    });
  }
  if (message.startsWith("UNIQUE constraint")) return new BridgeError("conflict", message);
  if (message === "datatype mismatch") return invalidValue("Invalid value for the column's type");
  if (/unable to open database|file is not a database/.test(message)) {
    return providerError(message);
  }
  const refused = (errcode & 0xff) === 23 || /not authorized|authorization denied/.test(message);
  const text = refused ? `Statement rejected because query is read-only: ${message}` : message;
  const isWrite = refused || /^near "(insert|update|delete)"/i.test(message);
  return sandboxDenial({ name, message }) ??
    databaseError(text, isWrite ? READ_ONLY_ADVICE : undefined);
}

function stuckError(count: number): BridgeError {
  return new BridgeError(
    "database_error",
    `${count} earlier statements are still running, and SQLite cannot interrupt them`,
    { reason: "locked", suggestion: "Try again when they finish, or restart the server." },
  );
}

export function createThreads(file: string, outlasts: OpenContext["outlasts"]): Threads {
  const pool = createPool<StatementThread>({
    maxSize: MAX_THREADS,
    create: () => ({
      ...startThread<typeof handle>(workerSource, { functions_worker: functionsSource }),
      uses: 0,
    }),
    destroy: (thread) => thread.terminate(),
  });
  const takeViewSlot = createSlots(MAX_VIEW_THREADS);
  /**
   * Threads still running a statement after their call ended, each with the view it is scanning.
   */
  const stuck = new Map<StatementThread, string | undefined>();

  function checkCapacity(view: string | undefined): void {
    const views = [...stuck.values()].filter((name) => name !== undefined);
    if (stuck.size - views.length >= MAX_STUCK_THREADS) throw stuckError(stuck.size - views.length);
    if (view !== undefined && (views.includes(view) || views.length >= MAX_VIEW_THREADS)) {
      throw new BridgeError("timeout", "Earlier scans of views are still running");
    }
  }

  async function session(call: Call, writable: boolean, view?: string): Promise<Session> {
    const { signal } = call;
    checkCapacity(view);
    const freeViewSlot = view === undefined ? undefined : await takeViewSlot(signal);
    const { item: thread, giveBack } = await pool.borrow(signal).catch((error) => {
      freeViewSlot?.();
      throw error;
    });
    const busyMs = Math.min(MAX_BUSY_MS, lockWaitMs(call));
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
      giveBack(async () => !(await closed).error && ++thread.uses < MAX_THREAD_USES);
      await closed.catch(() => {});
    }

    return {
      async send(request, signal = call.signal): Promise<Reply> {
        signal.throwIfAborted();
        const pending = thread.ask({ open, ...request }).finally(() => running = undefined);
        [running, open] = [pending, undefined];
        const reply = await abortable(pending, signal);
        if (reply.error) throw sqliteError(reply.error);
        return reply;
      },
      // Unless a statement is stuck, wait so that the file is unlocked before the call returns.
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
