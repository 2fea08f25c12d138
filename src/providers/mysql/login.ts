// Opens one connection and logs in, with TLS as `ssl-mode` asks.

import type { ConnectionOptions, TLSSocket } from "node:tls";
import type { Connection as Client, SslOptions } from "mysql2";
import { messageOf } from "../../contract/failure.ts";
import { openSocket } from "../../kit/sql/sockets.ts";
import { tlsOptions } from "../../kit/sql/tls.ts";
import { abortable } from "../../runtime/waiting.ts";
import { TLS_WORDS } from "./errors.ts";
import { mysql2 } from "./mysql2_library.ts";
import type { MysqlSettings } from "./settings.ts";
import { demandsTls } from "./uri.ts";
import { EXACT_VALUES } from "./values.ts";

const SERVER_HAS_TLS = 0x800;

/** A connection that is logged in. */
export interface Wire {
  client: Client;
  /** Aborts, with the cause, once the connection has failed or ended. */
  lost: AbortSignal;
  drop(cause?: unknown): void;
}

/** The parts of mysql2's connection that its types leave out. */
interface Internals {
  stream: TLSSocket;
  serverCapabilityFlags: number;
  startTLS(done: (error?: Error) => void): void;
}

function tlsFor({ sslMode, socket, files, host }: MysqlSettings): ConnectionOptions | undefined {
  // As in the mysql client, a Unix socket has TLS only on demand.
  if (sslMode === "DISABLED" || (socket && !demandsTls(sslMode))) return undefined;
  const verify = sslMode === "VERIFY_IDENTITY"
    ? "name"
    : sslMode === "VERIFY_CA"
    ? "chain"
    : undefined;
  return tlsOptions({ files, servername: host, verify }, TLS_WORDS);
}

/** mysql2 takes no check of ours, so it runs between the TLS handshake and the credentials. */
function checkBeforeLogin({ client, drop }: Wire, tls: ConnectionOptions, host: string): void {
  const inside = client as unknown as Internals;
  const start = inside.startTLS.bind(client);
  inside.startTLS = (done) =>
    start((error) => {
      if (error) {
        const distrusted = /CERT|^UNABLE_TO_VERIFY/.test(Object(error).code);
        return drop(distrusted ? TLS_WORDS.untrusted(messageOf(error)) : error);
      }
      const problem = tls.rejectUnauthorized &&
        tls.checkServerIdentity!(host, inside.stream.getPeerCertificate(true));
      if (problem) drop(problem);
      else done();
    });
}

/**
 * mysql2 either demands TLS or never uses it. A second try without would leave an aborted connection
 * in the server's log each time, so the choice is made once the server has said what it has.
 */
function useTlsIfOffered(client: Client): void {
  const { ssl } = client.config;
  Object.defineProperty(client.config, "ssl", {
    get: () =>
      (client as unknown as Internals).serverCapabilityFlags & SERVER_HAS_TLS ? ssl : false,
  });
}

export async function logIn(settings: MysqlSettings, signal: AbortSignal): Promise<Wire> {
  const { host, port, socket: socketPath, user, password, database } = settings;
  const tls = tlsFor(settings);
  const socket = await openSocket(settings, signal);
  const client = mysql2.createConnection({
    ...{ host, port, socketPath, user, password, database },
    ...EXACT_VALUES,
    stream: socket,
    ssl: tls as SslOptions | undefined,
    // Else a server could ask for any file that this process may read.
    flags: ["-LOCAL_FILES", "-IGNORE_SPACE"],
    // The call's deadline covers it.
    connectTimeout: 0,
    connectAttributes: { program_name: "bridge" },
    enableCleartextPlugin: settings.cleartext,
    allowPublicKeyRetrieval: settings.trustsServerKey,
  });
  const life = new AbortController();
  const drop = (cause: unknown = new Error("it was closed")): void => {
    life.abort(cause);
    (client as unknown as Internals).stream.destroy();
    socket.destroy();
  };
  const wire = { client, lost: life.signal, drop };
  client.on("error", drop);
  if (tls) checkBeforeLogin(wire, tls, host);
  if (tls && !demandsTls(settings.sslMode)) useTlsIfOffered(client);
  try {
    const connected = new Promise((resolve) => client.once("connect", resolve));
    await abortable(connected, AbortSignal.any([signal, life.signal]));
    return wire;
  } catch (error) {
    drop();
    throw error;
  }
}
