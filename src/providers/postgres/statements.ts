// Runs statements and transactions on one Postgres connection.

// @ts-types="@types/pg"
import type pg from "pg";
import { BridgeError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import {
  type Cell,
  lockWaitMs,
  MistypedValue,
  nextBatchSize,
  type Statement,
} from "../../kit/sql/database.ts";
import { serverLimitMs } from "../../runtime/waiting.ts";
import { postgresError, serverError } from "./errors.ts";
import { Cursor, pg as driver } from "./pg_library.ts";
import { bufferRows, type Result } from "./row_buffer.ts";

const FIRST_BATCH = 8;
const LONG_READ = 1024;

/** What values.ts relies on, whatever the server's and the role's own settings are. */
const TEXT_FORMS = Object.entries({
  TimeZone: "UTC",
  DateStyle: "ISO",
  IntervalStyle: "postgres",
  bytea_output: "hex",
  extra_float_digits: 3,
})
  .map(([name, value]) => `set_config('${name}', '${value}', true)`);

/**
 * Opens a transaction. Every setting is local to it, so a pooler in transaction mode passes none on.
 * The SELECT also takes the snapshot, after which the server refuses to make it writable.
 */
export function begin(mode: "READ ONLY" | "READ WRITE", call: Call): string {
  // A stricter limit that the role already has stays in force.
  const limit = (name: string, ms: number): string =>
    `set_config('${name}', least(${ms}, nullif(extract(epoch FROM current_setting('${name}')::interval) * 1000, 0))::int::text, true)`;
  const settings = [
    ...TEXT_FORMS,
    limit("statement_timeout", serverLimitMs(call)),
    limit("lock_timeout", lockWaitMs(call)),
    limit("idle_in_transaction_session_timeout", serverLimitMs(call)),
  ];
  return `BEGIN ${mode}; SELECT concat(${settings})`;
}

/**
 * Has the server notice that this process was killed, which it otherwise does only when it next has
 * something to send. Older servers lack the setting, and those on Windows refuse it.
 */
const WATCH_CLIENT = `; SELECT set_config(name, '500', true)
  FROM (VALUES ('client_connection_check_interval')) setting (name)
  WHERE current_setting(name, true) = '0' AND version() LIKE '%linux%'`;

/**
 * Makes a scan without ORDER BY give the same order each time, which offsets rely on. CockroachDB
 * refuses the second setting.
 */
export const STEADY_ORDER: string = `; SET LOCAL synchronize_seqscans = off;
  SELECT set_config('max_parallel_workers_per_gather', '0', true)
  WHERE version() NOT LIKE 'CockroachDB%'${WATCH_CLIENT}`;

/** Follows `begin`, and makes a statement fail if a policy would hide rows from it. */
export const ALL_ROWS = "; SET LOCAL row_security = off";

/** Follows `begin` for a caller's statement. A cursor WITH HOLD rules out PREPARE TRANSACTION. */
export const UNTRUSTED: string = "; DECLARE bridge_guard CURSOR WITH HOLD FOR SELECT" +
  WATCH_CLIENT;

/** One message, so that a pooler sends all of it to the server that ran the statement. */
export const FORGET = "ROLLBACK; CLOSE ALL; DEALLOCATE ALL; SELECT pg_advisory_unlock_all()";

/**
 * For Bridge's own statements, where a bad bound value is the caller's text. Before version 13 the
 * error does not name the parameter, so its message is searched for one of `values`.
 */
export function ownError(error: unknown, values: Cell[]): Error {
  const sent = serverError(error);
  const mistyped = sent && (sent.code.startsWith("22") || sent.code === "23514") &&
    (/parameter \$\d/.test(sent.where ?? "") ||
      values.some((value) => sent.message.includes(`"${value}"`)));
  return mistyped ? new MistypedValue(sent.message) : postgresError(error);
}

/** Whether the server could not reach another one, behind a foreign table. */
export function isRemoteFailure(error: unknown): boolean {
  return /^0800[16]$/.test(serverError(error)?.code ?? "") && Object(error).severity !== "FATAL";
}

export function runWhole(client: pg.Client, { text, params }: Statement): Promise<Result> {
  return client.query({ text, values: params, rowMode: "array" });
}

/** Asks for all the rows in one round trip. `isEnd` marks the last batch. */
export async function* runAtOnce(
  client: pg.Client,
  { text, params }: Statement,
): AsyncGenerator<Result & { isEnd: boolean }, void> {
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

/** Fetches in batches through the extended protocol, in which the server takes one statement only. */
export async function* runInBatches(
  client: pg.Client,
  { text, params }: Statement,
  most: number,
): AsyncGenerator<Result> {
  const cursor = new Cursor(text, params);
  let copied = false;
  let failRead: ((error: Error) => void) | undefined;
  Object.assign(cursor, {
    // The cursor lacks this handler, and the driver would crash without it.
    handleCopyData: () => copied = true,
    // Its own drops an error that follows the last row, and that row's read would never end.
    handleError(error: Error): void {
      Object(Cursor.prototype).handleError.call(cursor, error);
      failRead?.(error);
    },
  });
  using buffer = bufferRows(client, cursor);
  client.query(cursor);
  let reply: Promise<unknown> | undefined;
  let [left, due] = [most, 0];
  function read(size: number): Promise<unknown> {
    left -= due = Math.min(size, left);
    const reading = new Promise((resolve, reject) => {
      failRead = reject;
      cursor.read(due, (error) => error ? reject(error) : resolve(undefined));
    });
    // Nobody awaits a read ahead if the caller stops first.
    reading.catch(() => {});
    return reading;
  }
  try {
    for (let size = FIRST_BATCH; reply || left > 0;) {
      const { isEnd, ...batch } = await buffer.take(reply ??= read(size));
      if (copied) throw new BridgeError("database_error", "COPY is not supported. Use SELECT");
      due -= batch.rows.length;
      if (batch.rows.length) size = nextBatchSize(batch.rows);
      const isLast = isEnd && (due > 0 || !left);
      // In a long read the server works on the next batch while this one is decoded.
      const readsAhead = !isLast && batch.rows.length >= LONG_READ && most < Infinity;
      if (isEnd) reply = readsAhead ? read(size) : undefined;
      yield batch;
      if (isLast) return;
    }
  } finally {
    // Not awaited: on a dead connection it never answers, and what follows queues behind it.
    const close = (): unknown => Object(cursor).state !== "error" && cursor.close(() => {});
    if (reply) reply.then(close, close);
    else close();
  }
}

/** The types of a caller's placeholders, which say whether an array is meant as JSON. Empty if unknown. */
export async function parameterTypes(client: pg.Client, text: string): Promise<string[]> {
  await client.query("SAVEPOINT probe");
  try {
    await Array.fromAsync(
      runInBatches(client, { text: `PREPARE bridge_probe AS ${text}`, params: [] }, 1),
    );
    const types =
      "SELECT unnest(parameter_types)::text FROM pg_prepared_statements WHERE name = 'bridge_probe'";
    return (await runWhole(client, { text: types, params: [] })).rows.map(([type]) => String(type));
  } catch {
    return []; // The statement itself will say what is wrong.
  } finally {
    await client.query("ROLLBACK TO probe");
  }
}
