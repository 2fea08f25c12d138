// Sets up a session for one kind of work, whatever the server's and the account's own settings are.

import { BridgeError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { type Batch, gatherRows, lockWaitMs, type Statement } from "../../kit/sql/database.ts";
import { readsClock, timeZoneNotice } from "../../kit/sql/time_zone.ts";
import { serverLimitMs } from "../../runtime/waiting.ts";
import type { Connection } from "./connect.ts";
import { errorNumber, NOT_SUPPORTED, OUT_OF_SORT_MEMORY } from "./errors.ts";
import { ask, runInBatches } from "./statements.ts";
import { offsetText } from "./times.ts";

type Settings = Record<string, string | number | undefined>;

const UTC = "'+00:00'";
// The default of 1,024 would order long keys by their start alone, and a cursor would lose rows.
const SORT_BYTES = 4096;
const LARGER_SORT_BUFFERS = [16 * 2 ** 20, 64 * 2 ** 20, 256 * 2 ** 20];
const CONCAT_BYTES = 64 * 2 ** 20;
// The largest offset that MariaDB takes for a zone.
const MAX_OFFSET = 13 * 60;

/** A stricter limit that the account already has stays in force. */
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

/** Earlier values are restored by number, since Vitess refuses DEFAULT. */
async function apply(
  connection: Connection,
  call: Call,
  readOnly: boolean,
  own: Settings,
): Promise<void> {
  const { group_concat_max_len, max_sort_length, sort_buffer_size, sql_select_limit } =
    connection.variables;
  const settings: Settings = {
    [readOnlyVariable(connection)]: +(readOnly && !connection.lacksReadOnly),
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
    await ask(connection, `SET NAMES utf8mb4, ${list.join(", ")}`);
  } catch (error) {
    // TiDB has no read-only sessions. Bridge's own reads are safe without one.
    if (errorNumber(error) !== NOT_SUPPORTED || !readOnly || connection.lacksReadOnly) throw error;
    connection.lacksReadOnly = true;
    await apply(connection, call, readOnly, own);
  }
}

/** Vitess accepts the setting and ignores it. TiDB can be set to do so, and even reports it as on. */
async function requireReadOnly(connection: Connection): Promise<void> {
  const { version, version_comment } = connection.variables;
  const [[isOn] = []] = await ask(connection, `SELECT @@${readOnlyVariable(connection)} + 0`);
  if (isOn === "1" && !/TiDB|Vitess/i.test(`${version} ${version_comment}`)) return;
  throw new BridgeError(
    "unsupported_operation",
    "query requires a read-only session, which this server does not enforce",
    { suggestion: "Use search, or read with where, sort and count." },
  );
}

/** Has the server end a transaction, and free its locks, if this process goes silent. */
function idleLimit(call: Call): Settings {
  return { wait_timeout: Math.ceil(serverLimitMs(call) / 1000) + 2 };
}

export function beginRead(connection: Connection, call: Call): Promise<unknown> {
  return apply(connection, call, true, {
    // A date such as February 31 may be stored, and a cursor must be able to name it.
    sql_mode: "'ALLOW_INVALID_DATES'",
    // A view would be cut without a word, since a page ends before its statement's warnings come.
    group_concat_max_len: CONCAT_BYTES,
  });
}

/** A caller's statement is read in the server's own `sql_mode`, as in any other client. */
export async function beginQuery(connection: Connection, call: Call): Promise<void> {
  await apply(connection, call, true, {
    sql_mode: `'${connection.variables.sql_mode}'`,
    ...idleLimit(call),
  });
  await requireReadOnly(connection);
  await ask(connection, "START TRANSACTION READ ONLY");
}

/**
 * MySQL 8 sorts JSON and geometry cells along with their rows, and fails if a few such rows exceed
 * the sort buffer. The statement is then run again with a larger buffer, unless it has given rows.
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
      await ask(connection, `SET SESSION sort_buffer_size = ${size}`);
    }
  }
  yield* run();
}

/** The notice for SQL that reads the clock, if the server's own zone differs from the session's UTC. */
export async function clockNotice(
  connection: Connection,
  sql: string,
): Promise<string | undefined> {
  if (!readsClock(sql)) return undefined;
  const { time_zone: zone = "SYSTEM" } = connection.variables;
  const localNow = `CONVERT_TZ(NOW(), '+00:00', '${zone}')`;
  const [[minutes] = []] = await ask(
    connection,
    `SELECT TIMESTAMPDIFF(MINUTE, NOW(), ${localNow})`,
  );
  if (minutes === "0") return undefined;
  const offset = offsetText(Number(minutes));
  return timeZoneNotice(zone === offset ? zone : `${zone} (${offset})`, "DATETIME", localNow);
}

/** Gives the minutes by which the server's own zone is ahead of UTC. */
export async function beginWrite(connection: Connection, call: Call): Promise<number> {
  const { sql_mode = "", time_zone, binlog_format } = connection.variables;
  const dateRules = sql_mode.split(",").filter((mode) => /_DATES?$/.test(mode));
  // Without strictness the server cuts down what does not fit, and takes an id of 0 for "the next".
  const modes = ["STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO", ...dateRules];
  await apply(connection, call, false, {
    sql_mode: `'${modes}'`,
    time_zone: `'${time_zone}'`,
    foreign_key_checks: 1,
    unique_checks: 1,
    ...idleLimit(call),
  });
  const [[offset] = []] = await ask(
    connection,
    "SELECT TIMESTAMPDIFF(MINUTE, UTC_TIMESTAMP(), NOW())",
  );
  await ask(connection, `SET time_zone = ${UTC}`);
  // At higher levels, looking for a row locks its gap, and two inserts into one gap deadlock.
  if (binlog_format !== "STATEMENT") {
    await ask(connection, "SET TRANSACTION ISOLATION LEVEL READ COMMITTED");
  }
  await ask(connection, "START TRANSACTION READ WRITE");
  return Number(offset);
}

/**
 * Runs a change by the server's clock, so that defaults and triggers store the same NOW() as for the
 * application. The zone is a fixed offset, in which no hour comes twice.
 */
export async function runChange(
  connection: Connection,
  statement: Statement,
  offset: number,
): Promise<Batch> {
  const zone = offset > MAX_OFFSET ? connection.variables.time_zone : offsetText(offset);
  if (offset) await ask(connection, `SET time_zone = '${zone}'`);
  const batch = await gatherRows(runInBatches(connection, statement, { offset }));
  if (offset) await ask(connection, `SET time_zone = ${UTC}`);
  return batch;
}
