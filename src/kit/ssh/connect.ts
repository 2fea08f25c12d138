// Logs in to an SSH host.

import type { Buffer } from "node:buffer";
import { hostPort } from "../../contract/address.ts";
import { authFailed, BridgeError, unreachable } from "../../contract/errors.ts";
import { messageOf, sandboxDenial } from "../../contract/failure.ts";
import { connectTcp, type SocketLike } from "../../runtime/tcp.ts";
import { abortable } from "../../runtime/waiting.ts";
import { algorithmsFor } from "./algorithms.ts";
import { type Credentials, credentials } from "./credentials.ts";
import { hostCheck } from "./host_check.ts";
import { type Login, withNotes } from "./login.ts";
import { type Channel, type Client, ssh2 } from "./ssh2.ts";

const KEEPALIVE_MS = 15_000;
const LOGIN_MS = 120_000;

export interface Connection {
  client: Client;
  /** Aborts, with the error to report, once the connection has failed or ended. */
  lost: AbortSignal;
  /** Settles when the login has. */
  ready: Promise<void>;
  end(): void;
}

export type Callback<T> = (error: Error | null | undefined, value: T) => void;

/** A call of the driver as a promise. The driver never answers one made after `lost`. */
export function request<T>(lost: AbortSignal, send: (done: Callback<T>) => void): Promise<T> {
  const answer = new Promise<T>((resolve, reject) => {
    lost.throwIfAborted();
    send((error, value) => error ? reject(error) : resolve(value));
  });
  return abortable(answer, lost);
}

/** Asks the host to connect to a port, or to the path of a Unix socket. */
export async function forward(
  { client, lost }: Connection,
  to: number | string,
  host: string,
): Promise<Channel> {
  try {
    return await request<Channel>(lost, (done) => {
      if (typeof to === "string") client.openssh_forwardOutStreamLocal(to, done);
      else client.forwardOut("127.0.0.1", 0, host, to, done);
    });
  } catch (error) {
    lost.throwIfAborted();
    const address = typeof to === "string" ? to : hostPort(host, to);
    throw unreachable(`The SSH host could not connect to ${address}: ${messageOf(error)}`);
  }
}

/** A key that could not sign, after which the driver goes on to the next. */
function isOfOneKey(error: Error): boolean {
  return Object(error).level === "agent" || error.message.startsWith("Error signing data");
}

function connectionError(error: unknown, login: Login, keys: Credentials): BridgeError {
  if (error instanceof BridgeError) return error;
  const address = hostPort(login.host, login.port);
  if (Object(error).level === "client-authentication") {
    const message = `${address} did not accept ${keys.offered} for user ${login.user}`;
    return authFailed(
      withNotes(message, [...new Set(keys.problems), ...login.passedOver]),
      "Check the username, and that the public key is in that user's authorized_keys.",
    );
  }
  const message = `The SSH connection to ${address} failed: ${messageOf(error)}`;
  return sandboxDenial(error) ?? unreachable(withNotes(message, login.passedOver));
}

/** Starts to log in. The files are read each time, so that a server notices a newly trusted host. */
export function connect(login: Login): Connection {
  const { host, port, user, demands } = login;
  const check = hostCheck(login);
  const algorithms = algorithmsFor(demands, check.algorithms);
  const keys = credentials(login);
  const jump = login.jump && connect(login.jump);
  const client = new ssh2.Client();
  let socket: SocketLike | undefined;
  const life = new AbortController();
  const fail = (error: unknown): void => {
    life.abort(connectionError(error, login, keys));
    socket?.destroy();
    jump?.end();
  };
  const closed = (): void => fail("connection closed");
  client.on("end", closed).on("close", closed).on("error", (error: Error) => {
    if (!isOfOneKey(error)) return fail(error);
    keys.problems.push(`Key or SSH agent error: ${messageOf(error)}.`);
  });
  const start = (sock: SocketLike | Channel): void =>
    void client.connect({
      sock,
      algorithms,
      authHandler: keys.methods,
      username: user,
      readyTimeout: LOGIN_MS,
      keepaliveInterval: KEEPALIVE_MS,
      // Part of the key exchange, so a host that fails it never hears of the user or the key.
      hostVerifier(key: Buffer): boolean {
        const error = check.refusal(key, socket?.remoteAddress);
        if (error) life.abort(error);
        return !error;
      },
    });
  const ready = request<void>(life.signal, (done) => {
    client.once("ready", () => done(undefined));
    if (!jump) {
      return void connectTcp(host, port, life.signal).then((opened) => {
        socket = opened;
        life.signal.throwIfAborted();
        start(socket.setNoDelay(true));
      }).catch(fail);
    }
    jump.lost.addEventListener("abort", () => fail(jump.lost.reason));
    jump.ready.then(() => forward(jump, port, host)).then((channel) => {
      // The driver's timers stop only when its socket says that it has closed.
      life.signal.addEventListener("abort", () => channel.emit("close"));
      life.signal.throwIfAborted();
      start(channel);
    }).catch(fail);
  });
  ready.catch(fail);
  return {
    client,
    lost: life.signal,
    ready,
    end(): void {
      if (!life.signal.aborted) client.end();
      closed();
    },
  };
}
