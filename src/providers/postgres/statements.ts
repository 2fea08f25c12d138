// Runs statements and transactions on one Postgres connection.

// @ts-types="@types/pg"
import type pg from "pg";
import type { Call } from "../../contract/provider.ts";
import { nextBatchSize } from "../../kit/sql/batches.ts";
import { type Cell, lockWaitMs, type Statement } from "../../kit/sql/database.ts";
import { databaseError, MistypedValue } from "../../kit/sql/errors.ts";
import { serverLimitMs } from "../../runtime/waiting.ts";
import { postgresError, serverError } from "./errors.ts";
import { Cursor, pg as driver } from "./pg_library.ts";
import { bufferRows, type PartialResult, type Result } from "./row_buffer.ts";

const FIRST_BATCH = 8;
const MIN_PREFETCH_ROWS = 1024;

/** The output formats that values.ts relies on, overriding the server's and the role's settings. */
const OUTPUT_FORMATS = Object.entries({
  TimeZone: "UTC",
  DateStyle: "ISO",
  IntervalStyle: "postgres",
  bytea_output: "hex",
  extra_float_digits: 3,
})
  .map(([name, value]) => `set_config('${name}', '${value}', true)`);

/**
 * Returns the SQL that opens a transaction. Every setting is local, so none leaks through a pooler
 * in transaction mode. The SELECT also takes a snapshot, after which a read-only transaction cannot
 * be made writable.
 */
export function begin(mode: "READ ONLY" | "READ WRITE", call: Call): string {
  // Keep the role's own limit if it is stricter.
  const limit = (name: string, ms: number): string =>
    `set_config('${name}', least(${ms}, nullif(extract(epoch FROM current_setting('${name}')::interval) * 1000, 0))::int::text, true)`;
  const settings = [
    ...OUTPUT_FORMATS,
    limit("statement_timeout", serverLimitMs(call)),
    limit("lock_timeout", lockWaitMs(call)),
    limit("idle_in_transaction_session_timeout", serverLimitMs(call)),
  ];
  return `BEGIN ${mode}; SELECT concat(${settings})`;
}

/**
 * Makes the server poll for a killed client, which it otherwise notices only on its next send.
 * Older servers do not have the setting, and servers on Windows reject it.
 */
const WATCH_CLIENT = `; SELECT set_config(name, '500', true)
  FROM (VALUES ('client_connection_check_interval')) setting (name)
  WHERE current_setting(name, true) = '0' AND version() LIKE '%linux%'`;

/**
 * Makes a scan without ORDER BY return a repeatable order, which offsets rely on. CockroachDB
 * rejects the second setting.
 */
export const STABLE_ORDER: string = `; SET LOCAL synchronize_seqscans = off;
  SELECT set_config('max_parallel_workers_per_gather', '0', true)
  WHERE version() NOT LIKE 'CockroachDB%'${WATCH_CLIENT}`;

/** Appended to `begin` for catalog queries. Compiling one would take longer than running it. */
export const FOR_CATALOG = `; SET LOCAL search_path = pg_catalog, public;
  SELECT set_config('jit', 'off', true) WHERE current_setting('jit', true) = 'on'`;

/** Appended to `begin`. Makes a statement fail if a policy would hide rows from it. */
export const ALL_ROWS = "; SET LOCAL row_security = off";

/** Appended to `begin` for a caller's statement. A cursor WITH HOLD blocks PREPARE TRANSACTION. */
export const UNTRUSTED: string = "; DECLARE bridge_guard CURSOR WITH HOLD FOR SELECT" +
  WATCH_CLIENT;

/** Sent as one message, so that a pooler routes all of it to the server that ran the statement. */
export const RESET_SESSION = "ROLLBACK; CLOSE ALL; DEALLOCATE ALL; SELECT pg_advisory_unlock_all()";

/**
 * Maps an error from one of Bridge's own statements, whose parameters come from the caller. Before
 * version 13 the error does not name the parameter, so its message is searched for one of `values`.
 */
export function statementError(error: unknown, values: Cell[]): Error {
  const sent = serverError(error);
  const mistyped = sent && (sent.code.startsWith("22") || sent.code === "23514") &&
    (/parameter \$\d/.test(sent.where ?? "") ||
      values.some((value) => sent.message.includes(`"${value}"`)));
  return mistyped ? new MistypedValue(sent.message) : postgresError(error);
}

/** Checks whether the server failed to reach the remote server of a foreign table. */
export function isRemoteFailure(error: unknown): boolean {
  return /^0800[16]$/.test(serverError(error)?.code ?? "") && Object(error).severity !== "FATAL";
}

export function runBuffered(client: pg.Client, { text, params }: Statement): Promise<Result> {
  return client.query({ text, values: params, rowMode: "array" });
}

/** Requests all the rows in one round trip. `isEnd` marks the last batch. */
export async function* runAtOnce(
  client: pg.Client,
  { text, params }: Statement,
): AsyncGenerator<PartialResult, void> {
  const query = new driver.Query({ text, values: params });
  using buffer = bufferRows(client, query);
  const reply = new Promise((resolve, reject) => query.on("end", resolve).on("error", reject));
  client.query(query);
  while (true) {
    const batch = await buffer.take(reply);
    yield batch;
    if (batch.isEnd) return;
  }
}

/** Fetches rows in batches over the extended protocol, which allows only one statement. */
export async function* runInBatches(
  client: pg.Client,
  { text, params }: Statement,
  maxRows: number,
): AsyncGenerator<Result> {
  const cursor = new Cursor(text, params);
  let copied = false;
  let failRead: ((error: Error) => void) | undefined;
  Object.assign(cursor, {
    // pg-cursor has no such handler, and the driver would crash without it.
    handleCopyData: () => copied = true,
    // pg-cursor's handler drops an error after the last row, so the pending read would hang.
    handleError(error: Error): void {
      Object(Cursor.prototype).handleError.call(cursor, error);
      failRead?.(error);
    },
  });
  using buffer = bufferRows(client, cursor);
  client.query(cursor);
  let reply: Promise<unknown> | undefined;
  let [left, due] = [maxRows, 0];
  function read(size: number): Promise<unknown> {
    left -= due = Math.min(size, left);
    const reading = new Promise((resolve, reject) => {
      failRead = reject;
      cursor.read(due, (error) => error ? reject(error) : resolve(undefined));
    });
    // A prefetch is never awaited if the caller stops early.
    reading.catch(() => {});
    return reading;
  }
  try {
    for (let size = FIRST_BATCH; reply || left > 0;) {
      const { isEnd, ...batch } = await buffer.take(reply ??= read(size));
      if (copied) throw databaseError("COPY is not supported. Use SELECT");
      due -= batch.rows.length;
      if (batch.rows.length) size = nextBatchSize(batch.rows);
      const isLast = isEnd && (due > 0 || !left);
      // In a long read, prefetch the next batch while this one is decoded.
      const readsAhead = !isLast && batch.rows.length >= MIN_PREFETCH_ROWS && maxRows < Infinity;
      if (isEnd) reply = readsAhead ? read(size) : undefined;
      yield batch;
      if (isLast) return;
    }
  } finally {
    // Not awaited: it hangs on a dead connection, and later commands queue behind it anyway.
    const close = (): unknown => Object(cursor).state !== "error" && cursor.close(() => {});
    if (reply) reply.then(close, close);
    else close();
  }
}

/** Returns the placeholders' types, or none if unknown. They show which arrays to send as JSON. */
export async function parameterTypes(client: pg.Client, text: string): Promise<string[]> {
  await client.query("SAVEPOINT probe");
  try {
    await Array.fromAsync(
      runInBatches(client, { text: `PREPARE bridge_probe AS ${text}`, params: [] }, 1),
    );
    const types =
      "SELECT unnest(parameter_types)::text FROM pg_prepared_statements WHERE name = 'bridge_probe'";
    return (await runBuffered(client, { text: types, params: [] })).rows.map(([type]) =>
      String(type)
    );
  } catch {
    return []; // The statement itself will say what is wrong.
  } finally {
    await client.query("ROLLBACK TO probe");
  }
}
