// Connects to Postgres, trying its hosts and transports as libpq does.

import type { Duplex } from "node:stream";
import type { ConnectionOptions } from "node:tls";
// @ts-types="@types/pg"
import type Pg from "pg";
import { authFailed, BridgeError } from "../../contract/errors.ts";
import { messageOf } from "../../contract/failure.ts";
import type { Pooled } from "../../kit/sql/lease.ts";
import { openSocket } from "../../kit/sql/sockets.ts";
import { tlsOptions } from "../../kit/sql/tls.ts";
import { abortable, finishesWithin, MAX_TIMER_MS } from "../../runtime/waiting.ts";
import { postgresError, serverError, TLS_MESSAGES } from "./errors.ts";
import { guardLogin } from "./login.ts";
import { pg } from "./pg_library.ts";
import type { PostgresSettings } from "./settings.ts";
import { type Address, socketPath } from "./uri.ts";

const CANCEL_MS = 1000;
// The timeout for every host but the last, unless `connect_timeout` is set.
const HOST_SECONDS = 10;

/** What the server reported at login, such as `server_version` and `TimeZone`. */
export type ServerParameters = Partial<Record<string, string>>;

export interface Connection extends Pooled {
  client: Pg.Client;
  parameters: ServerParameters;
}

/** The driver's methods for a cancel request, which its types omit. */
interface Wire {
  connect(): void;
  cancel(processID: number, secretKey: number): void;
}

/** Returns the TLS options to try, in libpq's order. False means no TLS. */
function tlsAttempts(settings: PostgresSettings, address: Address): (ConnectionOptions | false)[] {
  const { sslmode, files, passphrase, servername = address.host, tlsVersion: version } = settings;
  if (sslmode === "disable" || socketPath(address)) return [false];
  const verify = sslmode === "verify-full" ? "name" : sslmode === "verify-ca" ? "chain" : undefined;
  const tls = tlsOptions({ files, passphrase, servername, verify, version }, TLS_MESSAGES);
  return sslmode === "prefer" ? [tls, false] : sslmode === "allow" ? [false, tls] : [tls];
}

/** Opens a stream. The driver always calls its `connect`, so that just emits the event. */
async function openStream(
  { tunnel }: PostgresSettings,
  address: Address,
  signal: AbortSignal,
): Promise<Duplex> {
  const stream = await openSocket({ ...address, socket: socketPath(address), tunnel }, signal);
  return Object.assign(stream, { connect: () => queueMicrotask(() => stream.emit("connect")) });
}

async function sendCancel(
  settings: PostgresSettings,
  address: Address,
  client: Pg.Client,
): Promise<void> {
  const { processID, secretKey } = client as unknown as { processID: number; secretKey: number };
  const signal = AbortSignal.timeout(CANCEL_MS);
  const stream = await openStream(settings, address, signal);
  const wire = new pg.Connection({ stream: () => stream }) as Pg.Connection & Wire;
  const ended = new Promise((resolve) => wire.on("end", resolve).on("error", resolve));
  wire.on("connect", () => wire.cancel(processID, secretKey)).connect();
  await abortable(ended, signal).finally(() => stream.destroy());
}

async function attempt(
  settings: PostgresSettings,
  address: Address,
  ssl: ConnectionOptions | false,
  stream: Duplex,
  signal: AbortSignal,
): Promise<Connection> {
  const client = new pg.Client({
    ...address,
    stream: () => stream,
    ssl,
    // Always set, or the driver would read the environment variable itself.
    sslnegotiation: ssl && settings.direct ? "direct" : "postgres",
    user: settings.user,
    database: settings.database,
    // A function, so that the driver does not read a password file.
    password: () => {
      if (settings.password) return settings.password;
      throw authFailed(
        "The server requires a password, but none is set",
        'Put it in the URI, in the "password" key or in PGPASSWORD.',
      );
    },
    enableChannelBinding: settings.bindChannel,
    options: settings.options,
    application_name: settings.applicationName,
    // Cells stay in the server's text form until values.ts decodes them.
    types: { getTypeParser: () => (text: string) => text } as Pg.CustomTypesConfig,
  });
  const drop = (): void => {
    connection.alive = false;
    client.connection.stream.destroy();
    stream.destroy();
  };
  const connection: Connection = {
    client,
    alive: true,
    parameters: {},
    async abandon(): Promise<void> {
      connection.alive = false;
      // If this fails, statement_timeout ends the statement.
      await sendCancel(settings, address, client).catch(() => {});
      drop();
    },
    async end(): Promise<void> {
      if (connection.alive) await finishesWithin(client.end(), CANCEL_MS);
      drop();
    },
  };
  client.on("error", drop).on("end", drop);
  guardLogin(client.connection, settings, !!ssl);
  client.connection.on("parameterStatus", ({ parameterName, parameterValue }) => {
    connection.parameters[parameterName] ??= parameterValue;
  });
  try {
    await abortable(client.connect(), signal);
    // SQL_ASCII stores any bytes as text. Turn conversion off, or invalid UTF-8 fails the
    // statement.
    if (connection.parameters.server_encoding === "SQL_ASCII") {
      await abortable(client.query("SET client_encoding = SQL_ASCII"), signal);
    }
    return connection;
  } catch (error) {
    drop();
    throw error;
  }
}

export async function connect(
  settings: PostgresSettings,
  signal: AbortSignal,
): Promise<Connection> {
  let failure: unknown;
  for (const address of settings.addresses) {
    const isLast = address === settings.addresses.at(-1);
    const seconds = settings.connectSeconds! > 0
      ? settings.connectSeconds
      : isLast
      ? undefined
      : HOST_SECONDS;
    const late = seconds
      ? AbortSignal.timeout(Math.min(Math.ceil(seconds * 1000), MAX_TIMER_MS))
      : undefined;
    for (const [i, ssl] of tlsAttempts(settings, address).entries()) {
      const limit = late ? AbortSignal.any([signal, late]) : signal;
      let stream: Duplex | undefined;
      try {
        stream = await openStream(settings, address, limit);
        return await attempt(settings, address, ssl, stream, limit);
      } catch (error) {
        signal.throwIfAborted();
        if (late?.aborted) {
          failure = new Error(`${address.host} did not respond within ${seconds} s`);
          break;
        }
        const code = serverError(error)?.code;
        // The server's first error is more informative than the fallback's.
        if (i === 0 || !serverError(failure)) failure = error;
        // Switching transport cannot fix a wrong password or a closed port.
        const final = error instanceof BridgeError ||
          (code && code !== "28000" && code !== "08P01");
        if (final || !stream) break;
        // Never fall back to plaintext after the handshake failed a requested check.
        const checked = ssl && (settings.files.ca || settings.tlsVersion);
        if (checked && !code && !/does not support SSL/.test(messageOf(error))) break;
      }
    }
  }
  throw postgresError(failure);
}
