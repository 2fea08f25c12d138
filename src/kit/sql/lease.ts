// Lends a call a pooled connection to a database server, and stops its statement if the call ends.

import type { Call } from "../../contract/provider.ts";
import { createPool } from "../../runtime/pool.ts";
import { finishesWithin } from "../../runtime/waiting.ts";

const MAX_CONNECTIONS = 8;
const IDLE_MS = 60_000;
const RESET_MS = 2000;
// How long a call waits when other clients hold all the connections that the server allows.
const MAX_PATIENCE_MS = 5000;

export interface Pooled {
  /** False once it has failed or ended. */
  alive: boolean;
  /** Asks the server to stop the running statement, and drops the connection. */
  abandon(): Promise<void>;
  end(): Promise<void>;
}

export interface Server<C> {
  connect(signal: AbortSignal): Promise<C>;
  /** Whether `connect` failed because the server or the account allows no more connections. */
  isAtLimit(error: unknown): boolean;
  /** Whether an error means that its connection is gone. */
  isFatal(error: unknown): boolean;
  /** Undoes a `begin` that failed. */
  undo(connection: C): Promise<unknown>;
  toError(error: unknown): Error;
}

export interface Lease<C, Opening> {
  connection: C;
  /** What `begin` gave. */
  opening: Opening;
  /** Runs `reset`, without making the caller wait for it, and hands the connection on. */
  release(reset?: (connection: C) => Promise<unknown>): void;
}

export interface Leases<C> {
  /** `begin` is safe to repeat: it is tried again if an idle connection proves dead. */
  lease<T>(call: Call, begin: (connection: C) => Promise<T>): Promise<Lease<C, T>>;
  close(): Promise<void>;
}

/** A cancel request may arrive late and hit another statement, so the connection is not used again. */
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
    most: MAX_CONNECTIONS,
    idleMs: IDLE_MS,
    create: server.connect,
    isAtLimit: server.isAtLimit,
    destroy: (connection) => connection.end(),
  });

  async function lease<T>(call: Call, begin: (connection: C) => Promise<T>): Promise<Lease<C, T>> {
    const patienceMs = Math.min(MAX_PATIENCE_MS, (call.deadline - Date.now()) / 3);
    const { item: connection, reused, giveBack } = await pool.borrow(call.signal, patienceMs);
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
      return { connection, opening: await begin(connection), release };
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
