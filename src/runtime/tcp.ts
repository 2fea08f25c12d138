// Opens a TCP connection as a Node stream, trying each address of the host.

import { once } from "node:events";
import { Socket } from "node:net";
import { Duplex } from "node:stream";
import { writeAll } from "./write_all.ts";

const CHUNK_BYTES = 65_536;

/** The part of `net.Socket` that the database and SSH libraries use. */
export interface SocketLike extends Duplex {
  remoteAddress?: string;
  setNoDelay(on?: boolean): this;
  setKeepAlive(on?: boolean, delayMs?: number): this;
}

class DenoSocket extends Duplex implements SocketLike {
  readonly remoteAddress: string;
  readonly #conn: Deno.TcpConn;
  readonly #buffer = new Uint8Array(CHUNK_BYTES);

  constructor(conn: Deno.TcpConn) {
    super({ allowHalfOpen: false });
    this.#conn = conn;
    this.remoteAddress = conn.remoteAddr.hostname;
  }

  setNoDelay(on = true): this {
    this.#conn.setNoDelay(on);
    return this;
  }

  setKeepAlive(on = true): this {
    this.#conn.setKeepAlive(on);
    return this;
  }

  override _read(): void {
    this.#conn.read(this.#buffer)
      .then((count) => this.push(count === null ? null : this.#buffer.slice(0, count)))
      .catch((error) => this.destroy(error));
  }

  override _write(chunk: Uint8Array, _: string, done: (error?: Error) => void): void {
    writeAll(this.#conn, chunk).then(() => done(), done);
  }

  override _final(done: (error?: Error) => void): void {
    this.#conn.closeWrite().then(() => done(), done);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#conn.close();
    done(error);
  }
}

/** Waits for a socket that is connecting, and destroys it if that fails or `signal` aborts. */
export async function connected<T extends Duplex>(socket: T, signal: AbortSignal): Promise<T> {
  try {
    await once(socket, "connect", { signal });
    return socket;
  } catch (error) {
    socket.destroy();
    signal.throwIfAborted();
    throw error;
  }
}

/**
 * Connects to a host. Under `--allow-net=<name>`, `node:net` throws an uncaught error when it tries
 * a name's second address, so such names use `Deno.connect`. Other hosts use the native socket,
 * which is faster and supports a keep-alive delay.
 */
export async function connectTcp(
  host: string,
  port: number,
  signal: AbortSignal,
): Promise<SocketLike> {
  const addresses = new Set<string>();
  const socket: Socket = new Socket().on("lookup", (_, address) => {
    // Every address is reported before the first is tried.
    if (addresses.add(address).size > 1) socket.destroy(new Error("Several addresses"));
  });
  try {
    return await connected(socket.connect({ host, port, autoSelectFamily: true }), signal);
  } catch (error) {
    if (addresses.size < 2) throw error;
    return new DenoSocket(await Deno.connect({ hostname: host, port, signal }));
  }
}
