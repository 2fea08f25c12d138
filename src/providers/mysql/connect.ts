// Creates pooled connections, which record the server's settings and can kill their statement.

import type { Pooled } from "../../kit/sql/lease.ts";
import { abortable, finishesWithin } from "../../runtime/waiting.ts";
import { connectError, isFatal } from "./errors.ts";
import { logIn, type RawConnection } from "./login.ts";
import type { MysqlSettings } from "./settings.ts";
import { type KnownConnection, runText } from "./statements.ts";

const KILL_MS = 2000;
const END_MS = 1000;
const NO_LIMIT = String(2n ** 64n - 1n);
const NO_SIGNED_LIMIT = String(2n ** 63n - 1n);

/** MySQL and MariaDB each have only some of these, which shows what the server supports. */
const VARIABLES = [
  "binlog_format",
  "group_concat_max_len",
  "hostname",
  "innodb_lock_wait_timeout",
  "lock_wait_timeout",
  "max_execution_time",
  "max_sort_length",
  "max_statement_time",
  "port",
  "server_id",
  "sort_buffer_size",
  "sql_mode",
  "time_zone",
  "transaction_read_only",
  "version",
  "version_comment",
] as const;

export type Variables = Partial<Record<typeof VARIABLES[number] | "sql_select_limit", string>>;

export interface Connection extends KnownConnection, Pooled {
  /** The session's initial settings, except that `sql_select_limit` is set to its maximum. */
  variables: Variables;
  /** The account's grants at login. A session keeps its global privileges after a REVOKE. */
  grants: string[];
  /** The server does not support read-only sessions. */
  noReadOnly?: true;
}

async function variablesOf(conn: RawConnection): Promise<Variables> {
  const names = VARIABLES.map((name) => `'${name}'`);
  const lift = (limit: string): Promise<string> =>
    runText(conn, `SET NAMES utf8mb4, sql_select_limit = ${limit}`).then(() => limit);
  // Vitess accepts only a signed number.
  const sql_select_limit = await lift(NO_LIMIT)
    .catch((error) => isFatal(error) ? Promise.reject(error) : lift(NO_SIGNED_LIMIT));
  const found = await runText(conn, `SHOW VARIABLES WHERE Variable_name IN (${names})`);
  return { ...Object.fromEntries(found), sql_select_limit };
}

export async function grantsOf(conn: RawConnection): Promise<string[]> {
  return (await runText(conn, "SHOW GRANTS")).map(([grant]) => grant!);
}

function quit(conn: RawConnection): Promise<void> {
  const ending = conn.lost.aborted
    ? Promise.resolve()
    : abortable(new Promise((resolve) => conn.client.end(resolve)), conn.lost);
  return finishesWithin(ending, END_MS).then(() => conn.drop());
}

/** Kills a session from a second connection. `since` is the session's start time. */
async function kill(settings: MysqlSettings, session: Connection, since: number): Promise<void> {
  const signal = AbortSignal.timeout(KILL_MS);
  const conn = await logIn(settings, signal);
  const work = async (): Promise<void> => {
    // After a restart, or on another server at the same address, the id belongs to another session.
    const variables = await variablesOf(conn);
    const [[, uptime] = []] = await runText(conn, "SHOW GLOBAL STATUS LIKE 'Uptime'");
    const isSame = (["hostname", "port", "server_id"] as const)
      .every((name) => variables[name] === session.variables[name]);
    if (isSame && Number(uptime) + 2 >= (performance.now() - since) / 1000) {
      await runText(conn, `KILL CONNECTION ${session.client.threadId}`);
    }
  };
  await abortable(work(), signal).finally(() => quit(conn));
}

export async function connect(settings: MysqlSettings, signal: AbortSignal): Promise<Connection> {
  let conn: RawConnection | undefined;
  try {
    conn = await logIn(settings, signal);
    const since = performance.now();
    const variables = await abortable(variablesOf(conn), signal);
    const connection: Connection = {
      ...conn,
      variables,
      isMariadb: !!variables.version?.includes("MariaDB"),
      grants: await abortable(grantsOf(conn), signal),
      get alive(): boolean {
        return !connection.lost.aborted;
      },
      async abandon(): Promise<void> {
        connection.drop();
        // If this fails, the session's own time limit ends the statement.
        await kill(settings, connection, since).catch(() => {});
      },
      end: () => quit(connection),
    };
    return connection;
  } catch (error) {
    conn?.drop();
    signal.throwIfAborted();
    throw connectError(error);
  }
}
