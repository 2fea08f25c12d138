// Shares one SSH connection between calls, and closes it when idle.

import { unreachable } from "../../contract/errors.ts";
import { abortable, finishesWithin } from "../../runtime/waiting.ts";
import { connect, type Connection } from "./connect.ts";
import type { SshLogin } from "./login.ts";

const CLOSE_TIMEOUT_MS = 1000;

/** One connection that all calls share, since SSH carries many channels at once. */
export interface SharedConnection {
  /**
   * Runs `work` and keeps the connection open until it settles. With `repeatable`, retries once if
   * a reused connection turns out to be dead.
   */
  use<T>(
    signal: AbortSignal,
    work: (connection: Connection) => Promise<T>,
    repeatable?: boolean,
  ): Promise<T>;
  /** Keeps the connection open until `work` settles. */
  hold(work: Promise<unknown>): void;
  close(): Promise<void>;
}

export function shareConnection(login: SshLogin, idleMs: number): SharedConnection {
  const busy = new Set<Promise<unknown>>();
  let current: { connection: Connection; ready: boolean } | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let closed = false;

  function end(): void {
    clearTimeout(timer);
    current?.connection.end();
    current = undefined;
  }

  function hold(work: Promise<unknown>): void {
    clearTimeout(timer);
    const held = work.catch(() => {}).then(() => {
      busy.delete(held);
      if (busy.size) return;
      // An abandoned login may be stuck, so end it and let the next call start a new one.
      if (current?.ready && !current.connection.lost.aborted) timer = setTimeout(end, idleMs);
      else end();
    });
    busy.add(held);
  }

  async function run<T>(
    signal: AbortSignal,
    work: (connection: Connection) => Promise<T>,
    repeatable: boolean,
  ): Promise<T> {
    signal.throwIfAborted();
    if (closed) throw unreachable("The SSH connection has been closed");
    if (!current || current.connection.lost.aborted) {
      current = { connection: connect(login), ready: false };
    }
    const entry = current;
    const { connection, ready: reused } = entry;
    await abortable(connection.ready, signal);
    entry.ready = true;
    try {
      return await work(connection);
    } catch (error) {
      if (!(repeatable && reused && connection.lost.aborted)) throw error;
      return await run(signal, work, false);
    }
  }

  return {
    hold,
    use(signal, work, repeatable = false) {
      const result = run(signal, work, repeatable);
      hold(result);
      return result;
    },
    async close(): Promise<void> {
      closed = true;
      // Allow time to finish stopping any command that timed out.
      await finishesWithin(Promise.all(busy), CLOSE_TIMEOUT_MS);
      end();
    },
  };
}
