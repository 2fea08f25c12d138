// Lends pooled database connections to calls, and cancels the statement if a call is aborted.

import type { Call } from "../../contract/provider.ts";
import { createPool } from "../../runtime/pool.ts";
import { finishesWithin } from "../../runtime/waiting.ts";

const MAX_CONNECTIONS = 8;
const IDLE_MS = 60_000;
const RESET_MS = 2000;
// Maximum wait for a connection when other clients have used up the server's limit.
const MAX_LIMIT_WAIT_MS = 5000;

export interface Pooled {
  /** False once the connection has failed or closed. */
  alive: boolean;
  /** Asks the server to cancel the running statement, and drops the connection. */
  abandon(): Promise<void>;
  end(): Promise<void>;
}

export interface Server<C> {
  connect(signal: AbortSignal): Promise<C>;
  /** Checks whether `connect` failed on the server's or the account's connection limit. */
  isAtLimit(error: unknown): boolean;
  /** Checks whether an error means that the connection is lost. */
  isFatal(error: unknown): boolean;
  /** Cleans up after a failed `begin`. */
  undo(connection: C): Promise<unknown>;
  toError(error: unknown): Error;
}

export interface Lease<C, Opening> {
  connection: C;
  /** The result of `begin`. */
  opening: Opening;
  /** Runs `reset` in the background, and then returns the connection to the pool. */
  release(reset?: (connection: C) => Promise<unknown>): void;
}

type Begin<C, T> = (connection: C, call: Call) => Promise<T>;

export interface Leases<C> {
  /** Borrows a connection and runs `begin`, which is retried if an idle connection is dead. */
  lease<T>(call: Call, begin: Begin<C, T>): Promise<Lease<C, T>>;
  close(): Promise<void>;
}

/** Cancels and discards a connection. A late cancel request could hit its next statement. */
function abandon(connection: Pooled): Promise<boolean> {
  return connection.abandon().then(() => false);
}

async function resetWith<C extends Pooled>(
  connection: C,
  reset?: (connection: C) => Promise<unknown>,
): Promise<boolean> {
  if (!connection.alive || !reset) return connection.alive;
  if (await finishesWithin(reset(connection), RESET_MS)) return true;
  return connection.alive && await abandon(connection);
}

export function createLeases<C extends Pooled>(server: Server<C>): Leases<C> {
  const pool = createPool({
    maxSize: MAX_CONNECTIONS,
    idleMs: IDLE_MS,
    create: server.connect,
    isAtLimit: server.isAtLimit,
    destroy: (connection) => connection.end(),
  });

  async function lease<T>(call: Call, begin: Begin<C, T>): Promise<Lease<C, T>> {
    const limitWaitMs = Math.min(MAX_LIMIT_WAIT_MS, (call.deadline - Date.now()) / 3);
    const { item: connection, reused, giveBack } = await pool.borrow(call.signal, limitWaitMs);
    const finish = (reset: () => Promise<boolean>): void => {
      giveBack(reset);
      call.signal.removeEventListener("abort", stop);
    };
    const stop = (): void => finish(() => abandon(connection));
    const release: Lease<C, T>["release"] = (reset) => finish(() => resetWith(connection, reset));
    if (call.signal.aborted) stop();
    else call.signal.addEventListener("abort", stop);
    try {
      call.signal.throwIfAborted();
      return { connection, opening: await begin(connection, call), release };
    } catch (error) {
      const dead = server.isFatal(error);
      if (dead) finish(() => Promise.resolve(false));
      else release(server.undo);
      call.signal.throwIfAborted();
      if (reused && dead) return await lease(call, begin);
      throw server.toError(error);
    }
  }

  return { lease, close: pool.close };
}
