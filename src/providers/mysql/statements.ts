// Runs statements on one connection. Values are always bound on the server, never interpolated.

import type { EventEmitter } from "node:events";
import type { FieldPacket, ResultSetHeader } from "mysql2";
import { BATCH_BYTES, collectRows, nextBatchSize, rowBytes } from "../../kit/sql/batches.ts";
import type { Batch, Statement } from "../../kit/sql/database.ts";
import { abortable, type Callback, finishesWithin, fromCallback } from "../../runtime/waiting.ts";
import type { RawConnection } from "./login.ts";
import { type RawCell, toBatch, toParameter } from "./values.ts";

const FIRST_BATCH = 256;
// Draining a few remaining rows is faster than killing the statement and reconnecting.
const DRAIN_MS = 50;
const MAX_WARNINGS = 3;

/** A connection whose server is known to be either MySQL or MariaDB. */
export interface KnownConnection extends RawConnection {
  isMariadb: boolean;
}

/** A prepared statement. mysql2's types omit most of these members. */
export interface Prepared {
  columns: FieldPacket[];
  parameterCount: number;
  execute(parameters: unknown[]): EventEmitter;
  close(): void;
}

/** For each connection, resolves when its last statement ends, even if the rows went unread. */
const unfinished = new WeakMap<RawConnection, Promise<void>>();

/** Converts a catalog cell to text. MySQL marks some catalog text as binary. */
export function textOf(cell: unknown): string {
  return cell instanceof Uint8Array ? new TextDecoder().decode(cell) : String(cell ?? "");
}

/** Runs one of Bridge's own statements without parameters, and returns its cells as text. */
export async function runText(conn: RawConnection, text: string): Promise<string[][]> {
  const rows = await fromCallback<unknown>(conn.lost, (done) => conn.client.query(text, done));
  return Array.isArray(rows) ? rows.map((row) => row.map(textOf)) : [];
}

/** Prepares a statement without running it. The server rejects multiple statements. */
export function prepare(conn: RawConnection, text: string): Promise<Prepared> {
  return fromCallback<unknown>(conn.lost, (done) => conn.client.prepare(text, done)) as Promise<
    Prepared
  >;
}

/** Quotes an identifier with backticks, which work in every `sql_mode`. */
export function backquote(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

/** Prepares one of Bridge's own statements, with backticks because Vitess has no ANSI_QUOTES. */
function prepareOwn(conn: RawConnection, text: string): Promise<Prepared> {
  const requote = (quoted: string, name?: string): string =>
    name === undefined ? quoted : backquote(name.replaceAll('""', '"'));
  return prepare(conn, text.replace(/`[^`]*`|'[^']*'|"((?:[^"]|"")*)"/g, requote));
}

/** Returns the result columns of one of Bridge's own statements, without running it. */
export async function columnsOf(conn: RawConnection, text: string): Promise<FieldPacket[]> {
  const prepared = await prepareOwn(conn, text);
  prepared.close();
  return prepared.columns;
}

/** Waits for the unread rest of a result. Throws if that takes too long. */
export async function drain(conn: RawConnection): Promise<void> {
  const rest = unfinished.get(conn);
  if (rest && !await finishesWithin(rest, DRAIN_MS)) {
    throw new Error("A statement is still running");
  }
}

/** Rolls back, and clears the session's locks, variables and settings. */
export async function reset(conn: RawConnection): Promise<void> {
  await drain(conn);
  const client = conn.client as unknown as { reset(done: Callback<void>): void };
  await fromCallback<void>(conn.lost, (done) => client.reset(done));
}

/** Formats the last statement's warnings as a sentence. `only` filters them by number. */
async function warningOf(conn: RawConnection, only?: number[]): Promise<string | undefined> {
  const all = (await runText(conn, "SHOW WARNINGS"))
    .filter(([, errno]) => only?.includes(Number(errno)) ?? true);
  const messages = [...new Set(all.map(([, , message]) => message!.replace(/\.$/, "")))];
  const more = messages.length > MAX_WARNINGS ? "; and more" : "";
  return messages.length
    ? `Database warning: ${messages.slice(0, MAX_WARNINGS).join("; ")}${more}.`
    : undefined;
}

export interface RunOptions {
  /**
   * The maximum number of rows expected. Up to this many arrive in one batch, with the warnings.
   */
  maxRows?: number;
  /** The warning numbers to report. Defaults to all. */
  warnings?: number[];
  /** The session's offset from UTC, in minutes. */
  offset?: number;
}

/** Yields at least one batch of rows, reading from the server only as they are consumed. */
export async function* execute(
  conn: KnownConnection,
  prepared: Prepared,
  parameters: unknown[],
  { maxRows = FIRST_BATCH, warnings, offset }: RunOptions,
): AsyncGenerator<Batch> {
  const { client, lost } = conn;
  let fields: FieldPacket[] = [];
  let rows: RawCell[][] = [];
  let header: ResultSetHeader | undefined;
  let [size, bytes, isOver, isWanted] = [maxRows + 1, 0, false, true];
  let step = Promise.withResolvers<void>();
  const ended = Promise.withResolvers<void>();
  let failure: unknown;

  lost.throwIfAborted();
  prepared.execute(parameters)
    .on("fields", (given?: FieldPacket[]) => fields = given ?? [])
    .on("result", (row: RawCell[] | ResultSetHeader) => {
      if (!Array.isArray(row)) return header = row;
      if (!isWanted) return;
      bytes += rowBytes(row);
      if (rows.push(row) < size && bytes < BATCH_BYTES) return;
      client.pause();
      step.resolve();
    })
    .on("error", (error) => failure = error)
    .on("end", () => {
      isOver = true;
      step.resolve();
      ended.resolve();
    });
  // This is queued behind the execution.
  prepared.close();

  try {
    while (true) {
      await abortable(step.promise, lost);
      if (failure) throw failure;
      const batch = toBatch(fields, rows, { offset, isMariadb: conn.isMariadb });
      if (isOver) {
        const newId = header && BigInt.asUintN(64, BigInt(header.insertId));
        const warning = warnings?.length === 0 ? undefined : await warningOf(conn, warnings);
        return yield { ...batch, warning, changed: header?.affectedRows, newId };
      }
      yield batch;
      [rows, bytes, size, step] = [[], 0, nextBatchSize(batch.rows), Promise.withResolvers()];
      client.resume();
    }
  } finally {
    isWanted = false;
    unfinished.set(conn, ended.promise);
    if (!isOver && !lost.aborted) client.resume();
  }
}

/** Runs one of Bridge's own statements. */
export async function* runInBatches(
  conn: KnownConnection,
  { text, params }: Statement,
  options: RunOptions,
): AsyncGenerator<Batch> {
  const parameters = params.map(toParameter);
  yield* execute(conn, await prepareOwn(conn, text), parameters, options);
}

/** Runs one of Bridge's own statements, and returns all its rows. Warnings are ignored. */
export function fetchAll(conn: KnownConnection, statement: Statement): Promise<Batch> {
  return collectRows(runInBatches(conn, statement, { warnings: [] }));
}
