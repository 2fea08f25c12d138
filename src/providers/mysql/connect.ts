// Makes the pool's connections, which know their server and can have their statement killed.

import type { Pooled } from "../../kit/sql/lease.ts";
import { abortable, finishesWithin } from "../../runtime/waiting.ts";
import { connectError, isFatal } from "./errors.ts";
import { logIn, type Wire } from "./login.ts";
import type { MysqlSettings } from "./settings.ts";
import { ask, type KnownWire } from "./statements.ts";

const KILL_MS = 2000;
const END_MS = 1000;
const NO_LIMIT = String(2n ** 64n - 1n);
const NO_SIGNED_LIMIT = String(2n ** 63n - 1n);

/** MySQL and MariaDB each have only some of these, which tells how to talk to them. */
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

export interface Connection extends KnownWire, Pooled {
  /** The session's settings before Bridge changed any, but with `sql_select_limit` lifted. */
  variables: Variables;
  /** The account's grants at login. A session keeps its global ones, even if they are revoked. */
  grants: string[];
  /** The server has refused to make the session read-only. */
  lacksReadOnly?: true;
}

async function variablesOf(wire: Wire): Promise<Variables> {
  const names = VARIABLES.map((name) => `'${name}'`);
  const lift = (limit: string): Promise<string> =>
    ask(wire, `SET NAMES utf8mb4, sql_select_limit = ${limit}`).then(() => limit);
  // Vitess takes only a signed number.
  const sql_select_limit = await lift(NO_LIMIT)
    .catch((error) => isFatal(error) ? Promise.reject(error) : lift(NO_SIGNED_LIMIT));
  const found = await ask(wire, `SHOW VARIABLES WHERE Variable_name IN (${names})`);
  return { ...Object.fromEntries(found), sql_select_limit };
}

export async function grantsOf(wire: Wire): Promise<string[]> {
  return (await ask(wire, "SHOW GRANTS")).map(([grant]) => grant!);
}

function quit(wire: Wire): Promise<void> {
  const ending = wire.lost.aborted
    ? Promise.resolve()
    : abortable(new Promise((resolve) => wire.client.end(resolve)), wire.lost);
  return finishesWithin(ending, END_MS).then(() => wire.drop());
}

/** Ends a session from a second connection. `since` is when it began. */
async function kill(settings: MysqlSettings, session: Connection, since: number): Promise<void> {
  const signal = AbortSignal.timeout(KILL_MS);
  const wire = await logIn(settings, signal);
  const work = async (): Promise<void> => {
    // After a restart, or on another server behind the same address, the id is someone else's.
    const variables = await variablesOf(wire);
    const [[, uptime] = []] = await ask(wire, "SHOW GLOBAL STATUS LIKE 'Uptime'");
    const isSame = (["hostname", "port", "server_id"] as const)
      .every((name) => variables[name] === session.variables[name]);
    if (isSame && Number(uptime) + 2 >= (performance.now() - since) / 1000) {
      await ask(wire, `KILL CONNECTION ${session.client.threadId}`);
    }
  };
  await abortable(work(), signal).finally(() => quit(wire));
}

export async function connect(settings: MysqlSettings, signal: AbortSignal): Promise<Connection> {
  let wire: Wire | undefined;
  try {
    wire = await logIn(settings, signal);
    const since = performance.now();
    const variables = await abortable(variablesOf(wire), signal);
    const connection: Connection = {
      ...wire,
      variables,
      isMariadb: !!variables.version?.includes("MariaDB"),
      grants: await abortable(grantsOf(wire), signal),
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
    wire?.drop();
    signal.throwIfAborted();
    throw connectError(error);
  }
}
