// Opens one connection and logs in, using TLS according to `ssl-mode`.

import type { ConnectionOptions, TLSSocket } from "node:tls";
import type { Connection as Client, SslOptions } from "mysql2";
import { openSocket } from "../../kit/sql/sockets.ts";
import { certificateError, tlsOptions } from "../../kit/sql/tls.ts";
import { abortable } from "../../runtime/waiting.ts";
import { TLS_MESSAGES } from "./errors.ts";
import { mysql2 } from "./mysql2_library.ts";
import type { MysqlSettings } from "./settings.ts";
import { requiresTls } from "./uri.ts";
import { EXACT_VALUES } from "./values.ts";

const SERVER_HAS_TLS = 0x800;

/** An authenticated connection. */
export interface RawConnection {
  client: Client;
  /** Aborts, with the cause, when the connection fails or closes. */
  lost: AbortSignal;
  drop(cause?: unknown): void;
}

/** The parts of a mysql2 connection that its types omit. */
interface Internals {
  stream: TLSSocket;
  serverCapabilityFlags: number;
  startTLS(done: (error?: Error) => void): void;
}

function tlsFor({ sslMode, socket, files, host }: MysqlSettings): ConnectionOptions | undefined {
  // Like the mysql client, use TLS on a Unix socket only if it is required.
  if (sslMode === "DISABLED" || (socket && !requiresTls(sslMode))) return undefined;
  const verify = sslMode === "VERIFY_IDENTITY"
    ? "name"
    : sslMode === "VERIFY_CA"
    ? "chain"
    : undefined;
  return tlsOptions({ files, servername: host, verify }, TLS_MESSAGES);
}

/** Verifies the certificate after the handshake and before login. mysql2 has no hook for this. */
function checkBeforeLogin(
  { client, drop }: RawConnection,
  tls: ConnectionOptions,
  host: string,
): void {
  const inside = client as unknown as Internals;
  const start = inside.startTLS.bind(client);
  inside.startTLS = (done) =>
    start((error) => {
      if (error) return drop(certificateError(error, TLS_MESSAGES) ?? error);
      const problem = tls.rejectUnauthorized &&
        tls.checkServerIdentity!(host, inside.stream.getPeerCertificate(true));
      if (problem) drop(problem);
      else done();
    });
}

/**
 * Decides on TLS once the server's capabilities are known. mysql2 either requires TLS or never uses
 * it, and retrying without TLS would log an aborted connection on the server each time.
 */
function useTlsIfOffered(client: Client): void {
  const { ssl } = client.config;
  Object.defineProperty(client.config, "ssl", {
    get: () =>
      (client as unknown as Internals).serverCapabilityFlags & SERVER_HAS_TLS ? ssl : false,
  });
}

export async function logIn(settings: MysqlSettings, signal: AbortSignal): Promise<RawConnection> {
  const { host, port, socket: socketPath, user, password, database } = settings;
  const tls = tlsFor(settings);
  const socket = await openSocket(settings, signal);
  const client = mysql2.createConnection({
    ...{ host, port, socketPath, user, password, database },
    ...EXACT_VALUES,
    stream: socket,
    ssl: tls as SslOptions | undefined,
    // With LOCAL_FILES, a server could request any file that this process can read.
    flags: ["-LOCAL_FILES", "-IGNORE_SPACE"],
    // The call's deadline applies instead.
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
  const conn = { client, lost: life.signal, drop };
  client.on("error", drop);
  if (tls) checkBeforeLogin(conn, tls, host);
  if (tls && !requiresTls(settings.sslMode)) useTlsIfOffered(client);
  try {
    const connected = new Promise((resolve) => client.once("connect", resolve));
    await abortable(connected, AbortSignal.any([signal, life.signal]));
    return conn;
  } catch (error) {
    drop();
    throw error;
  }
}
