// Provides database drivers with sockets tunneled through an SSH host.

import { Duplex } from "node:stream";
import { unreachable } from "../../contract/errors.ts";
import type { SocketLike } from "../../runtime/tcp.ts";
import { abortable } from "../../runtime/waiting.ts";
import { type Connection, forward } from "./connect.ts";
import type { SshLogin } from "./login.ts";
import { shareConnection, type SharedConnection } from "./shared_connection.ts";
import type { Channel } from "./ssh2.ts";

/** The subset of `net.Socket` that database drivers use, backed by an SSH channel. */
class TunnelSocket extends Duplex implements SocketLike {
  readonly #shared: SharedConnection;
  readonly #life = new AbortController();
  #channel?: Channel;

  constructor(shared: SharedConnection) {
    super({ allowHalfOpen: false });
    this.#shared = shared;
  }

  connect(to: number | string, host: string): this {
    const { signal } = this.#life;
    this.#shared.hold(new Promise((resolve) => signal.addEventListener("abort", resolve)));
    const attach = (channel: Channel, lost: AbortSignal): void => {
      if (signal.aborted) return void channel.resume().close();
      this.#channel = channel;
      lost.addEventListener("abort", () => this.destroy(lost.reason), { signal });
      channel.on(
        "data",
        (chunk: Uint8Array) => signal.aborted || this.push(chunk) || channel.pause(),
      )
        .on("end", () => this.push(null))
        .on("error", (error: Error) => this.destroy(error));
      this.emit("connect");
    };
    const open = (connection: Connection): Promise<void> =>
      abortable(forward(connection, to, host).then((c) => attach(c, connection.lost)), signal);
    this.#shared.use(signal, open, true).catch((error) => this.destroy(error));
    return this;
  }

  // No-ops: the SSH connection already sets no-delay and sends keepalives.
  setNoDelay(): this {
    return this;
  }

  setKeepAlive(): this {
    return this;
  }

  override _read(): void {
    this.#channel?.resume();
  }

  override _write(chunk: Uint8Array, _: string, done: (error?: Error | null) => void): void {
    if (this.#channel) this.#channel.write(chunk, done);
    else done(unreachable("The SSH tunnel is not open"));
  }

  override _final(done: () => void): void {
    this.#channel?.end();
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#life.abort();
    this.#channel?.resume().close();
    done(error);
  }
}

/** Starts connecting to a host's port, or to a Unix socket path. */
export type Tunnel = (to: number | string, host: string) => SocketLike;

/** Creates sockets that share one SSH connection, which closes with the last of them. */
export function tunnelThrough(login: SshLogin): Tunnel {
  const shared = shareConnection(login, 0);
  return (to, host) => new TunnelSocket(shared).connect(to, host);
}
