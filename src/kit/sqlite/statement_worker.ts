// Runs statements on one connection, in a worker so that they do not block the main thread.

// @ts-ignore: the Node types of a project that imports Bridge may lack this module.
import * as nodeSqlite from "node:sqlite";
import type { Cell } from "../sql/database.ts";
import {
  addConversions,
  addFunctions,
  type Conversion,
  type FunctionHost,
} from "./functions_worker.ts";

// The parts of node:sqlite in use. An importing project's Node types may be too old to have them.
interface Statement {
  sourceSQL: string;
  setReadBigInts(on: boolean): void;
  setReturnArrays(on: boolean): void;
  columns(): { name: string; type: string | null }[];
  all(...params: Cell[]): Cell[][];
  run(...params: Cell[]): unknown;
  iterate(...params: Cell[]): Iterable<Cell[]>;
}

interface Connection extends FunctionHost {
  isOpen: boolean;
  prepare(sql: string): Statement;
  exec(sql: string): void;
  setAuthorizer(
    decide: ((action: number, first: string | null, second: string | null) => number) | null,
  ): void;
  close(): void;
}

interface Sqlite {
  DatabaseSync: new (file: string, options: { readOnly: boolean }) => Connection;
  constants: Record<
    `SQLITE_${
      | "SELECT"
      | "READ"
      | "RECURSIVE"
      | "FUNCTION"
      | "PRAGMA"
      | "INSERT"
      | "UPDATE"
      | "DELETE"
      | "OK"
      | "DENY"}`,
    number
  >;
}

export interface Open {
  file: string;
  writable: boolean;
  /** How long to wait for another process's lock. */
  busyMs: number;
}

export type Start = { text: string; params: Cell[]; maxRows?: number; untrusted?: boolean };

/** The steps to run, in this order. Each is optional. */
export interface Request {
  open?: Open;
  /** What `bridge_value` applies from now on, by index. */
  conversions?: Conversion[];
  /** Bridge's own statements, which return nothing. */
  exec?: string;
  /** Appends rows to a table. `cells` has them one after another. */
  insert?: { table: string; width: number; cells: Cell[] };
  /** Starts a statement. A SELECT runs only as far as it is fetched, up to `maxRows` rows. */
  start?: Start;
  fetch?: number;
  /** Ends the fetch after the first row that takes it over this size. */
  maxBytes?: number;
  close?: boolean;
}

export interface Reply {
  error?: { name: string; message: string; errcode?: number };
  columns?: { name: string; type: string | null }[];
  rows?: Cell[][];
  /** The statement has no more rows. */
  isEnd?: boolean;
}

const { DatabaseSync, constants } = nodeSqlite as unknown as Sqlite;

const READ_ACTIONS = [constants.SQLITE_SELECT, constants.SQLITE_READ, constants.SQLITE_RECURSIVE];
const LOOKUP_PRAGMAS =
  /^(table_x?info|table_list|index_(list|x?info)|foreign_key_(list|check)|(integrity|quick)_check)$/i;
const GETTER_PRAGMAS =
  /^((user|schema|data)_version|application_id|page_(count|size)|freelist_count|encoding|journal_mode|foreign_keys|(collation|function|module|pragma)_list|compile_options)$/i;
const QUOTED_OR_COMMENT = /'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|--.*|\/\*[^]*?(\*\/|$)/g;
const PLACEHOLDER = /\?\d*|(?:[:@#]|(?<![\w$\u0080-\uffff])\$)[\w$\u0080-\uffff]+/g;
// `wrap` escapes any cell that starts with U+0001, so no real cell equals this.
const END_MARK = "\u0001";
// Inserting many rows with one statement is five times as fast.
const CELLS_PER_INSERT = 500;
const MAX_HEAP_BYTES = 512 * 1024 * 1024;
let db: Connection | undefined;
let hasFunctions = false;
let conversions: Conversion[] | undefined;
let rows: Iterator<Cell[]> | undefined;

function authorize(action: number, first: string | null, second: string | null): number {
  const allowed = READ_ACTIONS.includes(action) ||
    (action === constants.SQLITE_FUNCTION &&
      !/^(load_extension|fts3_tokenizer)$/i.test(second ?? "")) ||
    (action === constants.SQLITE_PRAGMA &&
      (LOOKUP_PRAGMAS.test(first!) || (second === null && GETTER_PRAGMAS.test(first!)))) ||
    // Requested on first use of a virtual table such as json_each. The file is open read-only.
    (action === constants.SQLITE_UPDATE && first === "sqlite_master") ||
    // An R*Tree prepares writes to its shadow tables even when it is only read.
    ([constants.SQLITE_INSERT, constants.SQLITE_UPDATE, constants.SQLITE_DELETE].includes(action) &&
      /_(node|rowid|parent)$/.test(first!));
  return allowed ? constants.SQLITE_OK : constants.SQLITE_DENY;
}

function prepare(sql: string): Statement {
  const statement = db!.prepare(sql);
  statement.setReadBigInts(true);
  statement.setReturnArrays(true);
  return statement;
}

/**
 * Wraps a SELECT so that text containing NUL, which Deno would truncate, is returned as U+0001
 * followed by a JSON string. Appends a final row of `END_MARK`.
 */
function wrap(sql: string, width: number, limit: number, offset: number): Statement {
  const names = Array.from({ length: width }, (_, i) => `c${i}`);
  const cells = names.map((c) =>
    `iif(typeof(${c}) = 'text' AND (instr(${c}, char(0)) OR unicode(${c}) = 1), char(1) || json_quote(${c} || ''), ${c})`
  );
  // OFFSET also stops SQLite from flattening the subquery, which would evaluate it repeatedly.
  const inner = `SELECT * FROM (${sql.replace(/;\s*$/, "")}\n) LIMIT ${limit} OFFSET ${offset}`;
  return prepare(
    `WITH "bridge rows" (${names}) AS (${inner}) SELECT ${cells} FROM "bridge rows"
    UNION ALL SELECT ${names.map(() => "char(1)")}`,
  );
}

function unwrap(row: Cell[]): Cell[] {
  return row.map((cell) =>
    typeof cell === "string" && cell[0] === "\u0001" ? JSON.parse(cell.slice(1)) : cell
  );
}

/**
 * Yields a SELECT's rows. Deno's `iterate` treats an error as the end of the rows, and only `all`
 * throws. So if the end mark is missing, this fetches the next row with `all` to get the error.
 */
function* readRows(
  sql: string,
  width: number,
  params: Cell[],
  maxRows = Infinity,
): Generator<Cell[]> {
  let count = 0;
  for (const row of wrap(sql, width, maxRows < Infinity ? maxRows : -1, 0).iterate(...params)) {
    if (row[0] === END_MARK) return;
    count++;
    yield unwrap(row);
  }
  wrap(sql, width, 1, count).all(...params);
  throw new Error(`The statement failed after ${count} rows`);
}

/** Checks `params` against the placeholders, since SQLite would bind a missing one as NULL. */
function toArguments(bareSql: string, params: Cell[]): Cell[] {
  const marks = bareSql.match(PLACEHOLDER) ?? [];
  const names = [...new Set(marks.filter((mark) => mark[0] !== "?"))];
  const numbered = names.filter((name) => /^\$\d+$/.test(name));
  if (
    (names.length && marks.some((mark) => mark[0] === "?")) ||
    (numbered.length && numbered.length < names.length)
  ) throw new Error("Use only one placeholder style: ?, $1 or :name");
  // SQLite treats $1 as a name. Other names take parameters in order of first use.
  const slots = names.map((name, i) => numbered.length ? Number(name.slice(1)) : i + 1);
  const wanted = names.length ? names.length : marks.reduce(
    (last, mark) => mark === "?" ? last + 1 : Math.max(last, Number(mark.slice(1))),
    0,
  );
  const unbound = names.find((_, i) => params[slots[i]! - 1] === undefined);
  if (unbound) {
    throw new Error(
      `The placeholder ${unbound} has no value. Pass it in params, a JSON array in order of first use`,
    );
  }
  if (wanted !== params.length) {
    throw new Error(`The statement takes ${wanted} parameters, but params has ${params.length}`);
  }
  if (!names.length) return params;
  const byName = Object.fromEntries(names.map((name, i) => [name, params[slots[i]! - 1]]));
  return [byName as unknown as Cell];
}

function start({ text, params, maxRows, untrusted }: Start): Reply["columns"] {
  if (untrusted) db!.setAuthorizer(authorize);
  const bare = (sql: string): string =>
    sql.replace(QUOTED_OR_COMMENT, (part) => /^[-/]/.test(part) ? " " : " x ");
  if (!/[^\s;]/.test(bare(text))) throw new Error("The statement is empty");
  const statement = prepare(text);
  const sql = statement.sourceSQL;
  // SQLite compiles only the first statement, and would silently ignore the rest.
  if (/[^\s;]/.test(bare(text.slice(text.indexOf(sql) + sql.length)))) {
    throw new Error("Only one statement can run at a time");
  }
  const bound = untrusted ? toArguments(bare(text), params) : params;
  // This only selects how to fetch. Other statements, such as PRAGMA and EXPLAIN, return few rows.
  const isRead = /^[\s;]*(select|with|values)\b/i.test(bare(text));
  const columns = statement.columns().map(({ name, type }) => ({ name, type }));
  rows = isRead ? readRows(sql, columns.length, bound, maxRows) : statement.all(...bound).values();
  return columns;
}

function fetchRows(count: number, maxBytes = Infinity): Reply {
  const fetched: Cell[][] = [];
  for (let bytes = 0; fetched.length < count && bytes < maxBytes;) {
    const next = rows!.next();
    if (next.done) return { rows: fetched, isEnd: true };
    fetched.push(next.value);
    for (const cell of next.value) {
      if (typeof cell === "string" || cell instanceof Uint8Array) bytes += cell.length;
    }
  }
  return { rows: fetched };
}

function insert({ table, width, cells }: NonNullable<Request["insert"]>): void {
  const marks = `(${Array(width).fill("?")})`;
  let at = 0;
  for (const count of [Math.ceil(CELLS_PER_INSERT / width), 1]) {
    const size = count * width;
    if (at + size > cells.length) continue;
    const statement = db!.prepare(`INSERT INTO ${table} VALUES ${Array(count).fill(marks)}`);
    for (; at + size <= cells.length; at += size) statement.run(...cells.slice(at, at + size));
  }
}

/** Ends a statement that was not fetched to its end, which would keep its tables locked. */
function endStatement(): void {
  rows?.return?.();
  rows = undefined;
  db!.setAuthorizer(null);
}

function close(): void {
  try {
    rows?.return?.();
  } finally {
    if (db?.isOpen) db.close();
    db = rows = conversions = undefined;
  }
}

export function handle(request: Request): Reply {
  const reply: Reply = {};
  try {
    if (request.open) {
      const { file, writable, busyMs } = request.open;
      db = new DatabaseSync(file, { readOnly: !writable });
      hasFunctions = false;
      // Deno ignores the constructor's timeout option.
      prepare(`PRAGMA busy_timeout = ${busyMs}`).all();
      // Temporary files have no size limit, so keep sorts and recursion in memory, which has one.
      db.exec(`PRAGMA temp_store = MEMORY; PRAGMA hard_heap_limit = ${MAX_HEAP_BYTES}`);
      // Take the lock now, where a failure throws, and keep one snapshot of the data.
      prepare(writable ? "BEGIN IMMEDIATE" : "BEGIN").all();
      prepare("SELECT 1 FROM sqlite_master LIMIT 1").all();
    }
    if (request.conversions || request.exec || request.insert) endStatement();
    if (request.conversions) {
      if (!conversions) addConversions(db!, () => conversions!);
      conversions = request.conversions;
    }
    if (request.exec) db!.exec(request.exec);
    if (request.insert) insert(request.insert);
    if (request.start) reply.columns = start(request.start);
    if (request.fetch) Object.assign(reply, fetchRows(request.fetch, request.maxBytes));
    if (request.close) close();
    return reply;
  } catch (error) {
    const { name, message, errcode } = error as Error & { errcode?: number };
    // Register functions on demand: it takes ten times as long as opening a connection.
    if (request.start && !hasFunctions && /^(no such|unknown) function/.test(message)) {
      hasFunctions = true;
      addFunctions(db!);
      const { start, fetch, maxBytes, close } = request;
      return handle({ start, fetch, maxBytes, close });
    }
    return { error: { name, message, errcode } };
  }
}
