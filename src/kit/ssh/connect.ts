// Logs in to an SSH host.

import type { Buffer } from "node:buffer";
import { hostPort } from "../../contract/address.ts";
import { authFailed, BridgeError, unreachable } from "../../contract/errors.ts";
import { messageOf, sandboxDenial } from "../../contract/failure.ts";
import { connectTcp, type SocketLike } from "../../runtime/tcp.ts";
import { fromCallback } from "../../runtime/waiting.ts";
import { algorithmsFor } from "./algorithms.ts";
import { type Credentials, credentials } from "./credentials.ts";
import { hostCheck } from "./host_check.ts";
import { type SshLogin, withNotes } from "./login.ts";
import { type Channel, type Client, ssh2 } from "./ssh2.ts";

const KEEPALIVE_MS = 15_000;
const LOGIN_TIMEOUT_MS = 120_000;

export interface Connection {
  client: Client;
  /** Aborts when the connection fails or ends. Its reason is the error to report. */
  lost: AbortSignal;
  /** Resolves once the login succeeds, and rejects if it fails. */
  ready: Promise<void>;
  end(): void;
}

/** Asks the host to connect to a port, or to the path of a Unix socket. */
export async function forward(
  { client, lost }: Connection,
  to: number | string,
  host: string,
): Promise<Channel> {
  try {
    return await fromCallback<Channel>(lost, (done) => {
      if (typeof to === "string") client.openssh_forwardOutStreamLocal(to, done);
      else client.forwardOut("127.0.0.1", 0, host, to, done);
    });
  } catch (error) {
    lost.throwIfAborted();
    const address = typeof to === "string" ? to : hostPort(host, to);
    throw unreachable(`The SSH host could not connect to ${address}: ${messageOf(error)}`);
  }
}

/** Returns whether one key failed to sign, in which case ssh2 tries the next. */
function isSigningError(error: Error): boolean {
  return Object(error).level === "agent" || error.message.startsWith("Error signing data");
}

function connectionError(error: unknown, login: SshLogin, keys: Credentials): BridgeError {
  if (error instanceof BridgeError) return error;
  const address = hostPort(login.host, login.port);
  if (Object(error).level === "client-authentication") {
    const message = `${address} did not accept ${keys.offered} for user ${login.user}`;
    return authFailed(
      withNotes(message, [...new Set(keys.problems), ...login.ignored]),
      "Check the username, and that the public key is in that user's authorized_keys.",
    );
  }
  const message = `The SSH connection to ${address} failed: ${messageOf(error)}`;
  return sandboxDenial(error) ?? unreachable(withNotes(message, login.ignored));
}

/** Starts a login. Files are reread each time, so a running server sees newly trusted hosts. */
export function connect(login: SshLogin): Connection {
  const { host, port, user, policy } = login;
  const check = hostCheck(login);
  const algorithms = algorithmsFor(policy, check.algorithms);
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
    if (!isSigningError(error)) return fail(error);
    keys.problems.push(`Key or SSH agent error: ${messageOf(error)}.`);
  });
  const start = (sock: SocketLike | Channel): void =>
    void client.connect({
      sock,
      algorithms,
      authHandler: keys.methods,
      username: user,
      readyTimeout: LOGIN_TIMEOUT_MS,
      keepaliveInterval: KEEPALIVE_MS,
      // Runs during key exchange, so an untrusted host never sees the username or key.
      hostVerifier(key: Buffer): boolean {
        const error = check.verify(key, socket?.remoteAddress);
        if (error) life.abort(error);
        return !error;
      },
    });
  const ready = fromCallback<void>(life.signal, (done) => {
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
      // ssh2 stops its timers only when its socket emits "close".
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
