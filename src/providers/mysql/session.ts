// Configures a session for a read, query or write, overriding the server's and account's defaults.

import { unsupported } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { collectRows } from "../../kit/sql/batches.ts";
import { type Batch, lockWaitMs, type Statement } from "../../kit/sql/database.ts";
import { readsClock, timeZoneNotice } from "../../kit/sql/time_zone.ts";
import { serverLimitMs } from "../../runtime/waiting.ts";
import type { Connection } from "./connect.ts";
import { errorNumber, NOT_SUPPORTED, OUT_OF_SORT_MEMORY } from "./errors.ts";
import { runInBatches, runText } from "./statements.ts";
import { offsetText } from "./times.ts";

type Settings = Record<string, string | number | undefined>;

const UTC = "'+00:00'";
// The default of 1,024 sorts long keys by their prefix only, so a cursor would miss rows.
const SORT_BYTES = 4096;
const LARGER_SORT_BUFFERS = [16 * 2 ** 20, 64 * 2 ** 20, 256 * 2 ** 20];
const CONCAT_BYTES = 64 * 2 ** 20;
// The largest time zone offset that MariaDB accepts.
const MAX_OFFSET_MINUTES = 13 * 60;

/** Returns the statement and lock timeouts, keeping any stricter ones that the account has. */
function timeLimits({ variables, isMariadb }: Connection, call: Call): Settings {
  const ms = serverLimitMs(call);
  // MySQL cannot wait for less than a second.
  const lockSeconds = Math.max(isMariadb ? 0 : 1, Math.round(lockWaitMs(call) / 1000));
  const limits = {
    max_execution_time: Math.min(Number(variables.max_execution_time) || Infinity, ms),
    max_statement_time: Math.min(Number(variables.max_statement_time) || Infinity, ms / 1000),
    lock_wait_timeout: Math.min(Number(variables.lock_wait_timeout), lockSeconds),
    innodb_lock_wait_timeout: Math.min(Number(variables.innodb_lock_wait_timeout), lockSeconds),
  };
  return Object.fromEntries(Object.entries(limits).filter(([name]) => name in variables));
}

function readOnlyVariable({ variables }: Connection): string {
  return variables.transaction_read_only === undefined ? "tx_read_only" : "transaction_read_only";
}

/**
 * Sets the session variables. Initial values are set explicitly, because Vitess rejects DEFAULT.
 */
async function apply(
  connection: Connection,
  call: Call,
  readOnly: boolean,
  own: Settings,
): Promise<void> {
  const { group_concat_max_len, max_sort_length, sort_buffer_size, sql_select_limit } =
    connection.variables;
  const settings: Settings = {
    [readOnlyVariable(connection)]: +(readOnly && !connection.noReadOnly),
    autocommit: 1,
    time_zone: UTC,
    sql_auto_is_null: 0,
    sql_select_limit,
    max_sort_length: Math.max(SORT_BYTES, Number(max_sort_length) || 0),
    sort_buffer_size,
    group_concat_max_len,
    ...timeLimits(connection, call),
    ...own,
  };
  const list = Object.entries(settings).filter(([, value]) => value !== undefined)
    .map(([name, value]) => `SESSION ${name} = ${value}`);
  try {
    await runText(connection, `SET NAMES utf8mb4, ${list.join(", ")}`);
  } catch (error) {
    // TiDB has no read-only sessions. Bridge's own reads are safe without one.
    if (errorNumber(error) !== NOT_SUPPORTED || !readOnly || connection.noReadOnly) throw error;
    connection.noReadOnly = true;
    await apply(connection, call, readOnly, own);
  }
}

/**
 * Throws unless read-only mode is enforced. Vitess accepts the setting but ignores it. TiDB can be
 * configured to do the same, and even reports it as on.
 */
async function requireReadOnly(connection: Connection): Promise<void> {
  const { version, version_comment } = connection.variables;
  const [[isOn] = []] = await runText(connection, `SELECT @@${readOnlyVariable(connection)} + 0`);
  if (isOn === "1" && !/TiDB|Vitess/i.test(`${version} ${version_comment}`)) return;
  throw unsupported(
    "query requires a read-only session, which this server does not enforce",
    "Use search, or read with where, sort and count.",
  );
}

/** Makes the server end the transaction and release its locks if this process stops responding. */
function idleLimit(call: Call): Settings {
  return { wait_timeout: Math.ceil(serverLimitMs(call) / 1000) + 2 };
}

export function beginRead(connection: Connection, call: Call): Promise<unknown> {
  return apply(connection, call, true, {
    // An invalid date such as February 31 may be stored, and a cursor must be able to refer to it.
    sql_mode: "'ALLOW_INVALID_DATES'",
    // Otherwise a view could be silently truncated, since a page can end before warnings arrive.
    group_concat_max_len: CONCAT_BYTES,
  });
}

/** Prepares for a caller's statement, which uses the server's `sql_mode` as in any other client. */
export async function beginQuery(connection: Connection, call: Call): Promise<void> {
  await apply(connection, call, true, {
    sql_mode: `'${connection.variables.sql_mode}'`,
    ...idleLimit(call),
  });
  await requireReadOnly(connection);
  await runText(connection, "START TRANSACTION READ ONLY");
}

/**
 * Retries with a larger sort buffer if a statement runs out of it before returning any rows. MySQL
 * 8 puts JSON and geometry cells in the sort buffer, so a few large rows can exceed it.
 */
export async function* withSortMemory(
  connection: Connection,
  run: () => AsyncIterable<Batch>,
): AsyncGenerator<Batch> {
  const initial = Number(connection.variables.sort_buffer_size);
  for (const size of LARGER_SORT_BUFFERS.filter((size) => size > initial)) {
    let hasRows = false;
    try {
      for await (const batch of run()) {
        hasRows = true;
        yield batch;
      }
      return;
    } catch (error) {
      if (hasRows || errorNumber(error) !== OUT_OF_SORT_MEMORY) throw error;
      await runText(connection, `SET SESSION sort_buffer_size = ${size}`);
    }
  }
  yield* run();
}

/** Returns a notice if the SQL uses the current time and the server's time zone is not UTC. */
export async function clockNotice(
  connection: Connection,
  sql: string,
): Promise<string | undefined> {
  if (!readsClock(sql)) return undefined;
  const { time_zone: zone = "SYSTEM" } = connection.variables;
  const localNow = `CONVERT_TZ(NOW(), '+00:00', '${zone}')`;
  const [[minutes] = []] = await runText(
    connection,
    `SELECT TIMESTAMPDIFF(MINUTE, NOW(), ${localNow})`,
  );
  if (minutes === "0") return undefined;
  const offset = offsetText(Number(minutes));
  return timeZoneNotice(zone === offset ? zone : `${zone} (${offset})`, "DATETIME", localNow);
}

/** Starts a write transaction, and returns the server's offset from UTC in minutes. */
export async function beginWrite(
  connection: Connection,
  call: Call,
  isRestore = false,
): Promise<number> {
  const { sql_mode = "", time_zone, binlog_format } = connection.variables;
  const dateRules = isRestore
    ? ["ALLOW_INVALID_DATES"]
    : sql_mode.split(",").filter((mode) => /_DATES?$/.test(mode));
  // Without these modes, the server truncates invalid values and auto-increments an id of 0.
  const modes = ["STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO", ...dateRules];
  await apply(connection, call, false, {
    sql_mode: `'${modes}'`,
    time_zone: `'${time_zone}'`,
    foreign_key_checks: 1,
    unique_checks: 1,
    ...idleLimit(call),
  });
  const [[offset] = []] = await runText(
    connection,
    "SELECT TIMESTAMPDIFF(MINUTE, UTC_TIMESTAMP(), NOW())",
  );
  await runText(connection, `SET time_zone = ${UTC}`);
  // Higher isolation levels take gap locks on lookup, so two inserts into one gap would deadlock.
  if (binlog_format !== "STATEMENT") {
    await runText(connection, "SET TRANSACTION ISOLATION LEVEL READ COMMITTED");
  }
  await runText(connection, "START TRANSACTION READ WRITE");
  return Number(offset);
}

/**
 * Runs a change in the server's time zone, so that defaults and triggers see the same NOW() as the
 * application. The zone is set as a fixed offset, so no local time is ambiguous.
 */
export async function runChange(
  connection: Connection,
  statement: Statement,
  offset: number,
): Promise<Batch> {
  const zone = offset > MAX_OFFSET_MINUTES ? connection.variables.time_zone : offsetText(offset);
  if (offset) await runText(connection, `SET time_zone = '${zone}'`);
  const batch = await collectRows(runInBatches(connection, statement, { offset }));
  if (offset) await runText(connection, `SET time_zone = ${UTC}`);
  return batch;
}
