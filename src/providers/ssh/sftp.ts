// Reads a host's files over SFTP.

import { Buffer } from "node:buffer";
import { BridgeError, notFound, providerError, unreachable } from "../../contract/errors.ts";
import { messageOf } from "../../contract/failure.ts";
import type { Call } from "../../contract/provider.ts";
import type { Connection } from "../../kit/ssh/connect.ts";
import type { SharedConnection } from "../../kit/ssh/shared_connection.ts";
import type { Sftp, Stats } from "../../kit/ssh/ssh2.ts";
import { abortable, type Callback, finishesWithin, fromCallback } from "../../runtime/waiting.ts";

// Every server accepts reads of this size. Reads are pipelined to hide latency.
const READ_BYTES = 32 * 1024;
const MAX_IN_FLIGHT = 64;
const STUCK_MS = 5000;

// OpenSSH reports a name that is too long as a bad message.
const [END_OF_FILE, NO_SUCH_FILE, PERMISSION_DENIED, BAD_MESSAGE] = [1, 2, 3, 5];

export interface RemoteFile {
  stat(): Promise<Stats>;
  /** Returns fewer than `length` bytes only at the end of the file. */
  read(offset: number, length: number): Promise<Uint8Array>;
  close(): void;
}

/** Access to the host's files for one call. It does not check paths. */
export interface Remote {
  realpath(path: string): Promise<string>;
  lstat(path: string): Promise<Stats>;
  readlink(path: string): Promise<string>;
  readdir(path: string): Promise<{ filename: string; attrs: Stats }[]>;
  open(path: string): Promise<RemoteFile>;
}

interface Session {
  sftp: Sftp;
  lost: AbortSignal;
  end(): void;
}

export function isAbsent(error: unknown): boolean {
  return [NO_SUCH_FILE, BAD_MESSAGE].includes(Object(error).code);
}

/** Returns whether a path is missing or forbidden, which a walk skips without failing. */
export function isInaccessible(error: unknown): boolean {
  return isAbsent(error) || Object(error).code === PERMISSION_DENIED;
}

/** Converts an SFTP status error, or the exit of the SFTP process, to a `BridgeError`. */
export function sftpError(error: unknown, path: string): unknown {
  if (error instanceof BridgeError || !(error instanceof Error)) return error;
  if (error.message === "No response from server") return unreachable("The SFTP session ended");
  if (typeof Object(error).code !== "number") return error;
  const message = `The host cannot read "${path || "."}": ${error.message}`;
  return isAbsent(error) ? notFound(message) : new BridgeError("io_error", message);
}

async function startSession({ client, lost }: Connection): Promise<Session> {
  const sftp = await fromCallback<Sftp>(lost, (done) => client.sftp(done)).catch((error) => {
    lost.throwIfAborted();
    throw providerError(`Cannot start SFTP on the host: ${messageOf(error)}`);
  });
  const life = new AbortController();
  const end = (): void => {
    life.abort(lost.reason ?? unreachable("The SFTP session ended"));
    if (!lost.aborted) sftp.end();
  };
  lost.addEventListener("abort", end, { signal: life.signal });
  sftp.on("error", end).on("end", end).on("close", end);
  return { sftp, lost: life.signal, end };
}

function remote({ sftp, lost, end }: Session, { signal }: Call): Remote {
  async function perform<T>(
    send: (done: Callback<T>) => void,
    undo?: (value: T) => void,
  ): Promise<T> {
    signal.throwIfAborted();
    const answer = fromCallback(lost, send);
    try {
      return await abortable(answer, signal);
    } catch (error) {
      // The server replies in order, so one hung request, as on a dead mount, blocks all others.
      if (signal.aborted) {
        finishesWithin(answer.then(undo, () => {}), STUCK_MS).then((done) => done || end());
      }
      throw error;
    }
  }

  function close(handle: Buffer): void {
    if (!lost.aborted) sftp.close(handle, () => {});
  }

  async function fill(handle: Buffer, piece: Buffer, offset: number): Promise<number> {
    let filled = 0;
    while (filled < piece.length) {
      const count = await perform<number>((done) =>
        sftp.read(handle, piece, filled, piece.length - filled, offset + filled, done)
      );
      if (!count) break;
      filled += count;
    }
    return filled;
  }

  async function read(handle: Buffer, offset: number, length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(length);
    for (let start = 0; start < length; start += READ_BYTES * MAX_IN_FLIGHT) {
      const pieces: Buffer[] = [];
      for (let at = start; at < length && pieces.length < MAX_IN_FLIGHT; at += READ_BYTES) {
        pieces.push(Buffer.from(bytes.buffer, at, Math.min(READ_BYTES, length - at)));
      }
      const counts = await Promise.all(pieces.map((p) => fill(handle, p, offset + p.byteOffset)));
      const short = counts.findIndex((count, i) => count < pieces[i]!.length);
      if (short >= 0) return bytes.subarray(0, pieces[short]!.byteOffset + counts[short]!);
    }
    return bytes;
  }

  return {
    realpath: (path) => perform((done) => sftp.realpath(path, done)),
    lstat: (path) => perform((done) => sftp.lstat(path, done)),
    readlink: (path) => perform((done) => sftp.readlink(path, done)),
    async readdir(path) {
      const handle = await perform<Buffer>((done) => sftp.opendir(path, done), close);
      const entries: Awaited<ReturnType<Remote["readdir"]>> = [];
      try {
        while (true) {
          entries.push(...await perform<typeof entries>((done) => sftp.readdir(handle, done)));
        }
      } catch (error) {
        if (Object(error).code === END_OF_FILE) return entries;
        throw error;
      } finally {
        close(handle);
      }
    },
    async open(path) {
      const handle = await perform<Buffer>((done) => sftp.open(path, "r", done), close);
      return {
        stat: () => perform((done) => sftp.fstat(handle, done)),
        read: (offset, length) => read(handle, offset, length),
        close: () => close(handle),
      };
    },
  };
}

export type WithRemote = <T>(call: Call, work: (remote: Remote) => Promise<T>) => Promise<T>;

/** Runs work on the connection's one SFTP session. The work only reads, so it may be retried. */
export function sftpOver(shared: SharedConnection): WithRemote {
  const sessions = new WeakMap<Connection, Promise<Session>>();

  function sessionOf(connection: Connection): Promise<Session> {
    let session = sessions.get(connection);
    if (!session) {
      sessions.set(connection, session = startSession(connection));
      const forget = (): boolean => sessions.delete(connection);
      session.then(({ lost }) => lost.addEventListener("abort", forget), forget);
    }
    return session;
  }

  return (call, work) =>
    shared.use(
      call.signal,
      async (connection) => work(remote(await abortable(sessionOf(connection), call.signal), call)),
      true,
    );
}
