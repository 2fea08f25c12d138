// Runs statements on one connection. Values are always bound by the server, never spliced in.

import type { EventEmitter } from "node:events";
import type { FieldPacket, ResultSetHeader } from "mysql2";
import {
  type Batch,
  BATCH_BYTES,
  nextBatchSize,
  rowBytes,
  type Statement,
} from "../../kit/sql/database.ts";
import { abortable, finishesWithin } from "../../runtime/waiting.ts";
import type { Wire } from "./login.ts";
import { type RawCell, toBatch, toParameter } from "./values.ts";

const FIRST_BATCH = 256;
// Reading a short rest of a result is quicker than killing its statement and connecting again.
const DRAIN_MS = 50;
const MAX_WARNINGS = 3;

/** A connection whose server has said which of the two it is. */
export interface KnownWire extends Wire {
  isMariadb: boolean;
}

/** A statement that the server has parsed. mysql2's types leave most of this out. */
export interface Prepared {
  columns: FieldPacket[];
  parameterCount: number;
  execute(parameters: unknown[]): EventEmitter;
  close(): void;
}

/** The ends of the statements whose rows nobody wants any more. */
const unfinished = new WeakMap<Wire, Promise<void>>();

type Callback<T> = (error: Error | null, result: T) => void;

function command<T>({ lost }: Wire, start: (done: Callback<T>) => void): Promise<T> {
  const work = new Promise<T>((resolve, reject) => {
    lost.throwIfAborted();
    start((error, result) => error ? reject(error) : resolve(result));
  });
  return abortable(work, lost);
}

/** A cell of the catalog, in which MySQL marks some text as binary. */
export function textOf(cell: unknown): string {
  return cell instanceof Uint8Array ? new TextDecoder().decode(cell) : String(cell ?? "");
}

/** Runs a fixed text of Bridge's own, and gives its cells as text. */
export async function ask(wire: Wire, text: string): Promise<string[][]> {
  const rows = await command<unknown>(wire, (done) => wire.client.query(text, done));
  return Array.isArray(rows) ? rows.map((row) => row.map(textOf)) : [];
}

/** The server prepares one statement only, and runs nothing of it. */
export function prepare(wire: Wire, text: string): Promise<Prepared> {
  return command<unknown>(wire, (done) => wire.client.prepare(text, done)) as Promise<Prepared>;
}

/** Valid in every `sql_mode`. */
export function backquote(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

/** Bridge's own statements quote names in the standard way, and Vitess has no ANSI_QUOTES mode. */
function prepareOwn(wire: Wire, text: string): Promise<Prepared> {
  const respell = (quoted: string, name?: string): string =>
    name === undefined ? quoted : backquote(name.replaceAll('""', '"'));
  return prepare(wire, text.replace(/`[^`]*`|'[^']*'|"((?:[^"]|"")*)"/g, respell));
}

/** The columns that one of Bridge's own statements would give. */
export async function columnsOf(wire: Wire, text: string): Promise<FieldPacket[]> {
  const prepared = await prepareOwn(wire, text);
  prepared.close();
  return prepared.columns;
}

/** Waits for the rest of a result that was left unread. It throws if that takes long. */
export async function drain(wire: Wire): Promise<void> {
  const rest = unfinished.get(wire);
  if (rest && !await finishesWithin(rest, DRAIN_MS)) {
    throw new Error("A statement is still running");
  }
}

/** Rolls back, and forgets the session's locks, variables and settings. */
export async function reset(wire: Wire): Promise<void> {
  await drain(wire);
  const client = wire.client as unknown as { reset(done: Callback<void>): void };
  await command<void>(wire, (done) => client.reset(done));
}

/** The last statement's warnings as a sentence; with `only`, those with such a number. */
async function warningOf(wire: Wire, only?: number[]): Promise<string | undefined> {
  const all = (await ask(wire, "SHOW WARNINGS"))
    .filter(([, errno]) => only?.includes(Number(errno)) ?? true);
  const messages = [...new Set(all.map(([, , message]) => message!.replace(/\.$/, "")))];
  const more = messages.length > MAX_WARNINGS ? "; and more" : "";
  return messages.length
    ? `Database warning: ${messages.slice(0, MAX_WARNINGS).join("; ")}${more}.`
    : undefined;
}

export interface RunOptions {
  /** How many rows are expected at most. Those come together with the statement's warnings. */
  most?: number;
  /** The numbers of the warnings to report; all by default. */
  warnings?: number[];
  /** By how many minutes the session's clock is ahead of UTC. */
  offset?: number;
}

/** Gives the rows in batches, at least one, and reads from the server only as they are wanted. */
export async function* execute(
  wire: KnownWire,
  prepared: Prepared,
  parameters: unknown[],
  { most = FIRST_BATCH, warnings, offset }: RunOptions,
): AsyncGenerator<Batch> {
  const { client, lost } = wire;
  let fields: FieldPacket[] = [];
  let rows: RawCell[][] = [];
  let header: ResultSetHeader | undefined;
  let [size, bytes, isOver, isWanted] = [most + 1, 0, false, true];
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
  // It waits in line behind the execution.
  prepared.close();

  try {
    while (true) {
      await abortable(step.promise, lost);
      if (failure) throw failure;
      const batch = toBatch(fields, rows, { offset, isMariadb: wire.isMariadb });
      if (isOver) {
        const newId = header && BigInt.asUintN(64, BigInt(header.insertId));
        const warning = warnings?.length === 0 ? undefined : await warningOf(wire, warnings);
        return yield { ...batch, warning, changed: header?.affectedRows, newId };
      }
      yield batch;
      [rows, bytes, size, step] = [[], 0, nextBatchSize(batch.rows), Promise.withResolvers()];
      client.resume();
    }
  } finally {
    isWanted = false;
    unfinished.set(wire, ended.promise);
    if (!isOver && !lost.aborted) client.resume();
  }
}

/** Runs one of Bridge's own statements. */
export async function* runInBatches(
  wire: KnownWire,
  { text, params }: Statement,
  options: RunOptions,
): AsyncGenerator<Batch> {
  const parameters = params.map(toParameter);
  yield* execute(wire, await prepareOwn(wire, text), parameters, options);
}
