// Selects a table's rows in a stable order that a cursor can resume.

import { invalidCursor } from "../../contract/errors.ts";
import { isObject } from "../../contract/json.ts";
import type { Call } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { UnknownField } from "../rows/fields.ts";
import {
  type Batch,
  type Bind,
  type Cell,
  type Column,
  type Database,
  quote,
  type SelectOptions,
  statement,
  type Table,
} from "./database.ts";
import { refuseProtected, shownColumns } from "./protected_columns.ts";

/** Returns a column that the caller named. Throws if it is unknown, hidden or masked. */
export function columnOf(table: Table, name: string): Column {
  const column = table.columns.find((column) => column.name === name);
  if (column) return column;
  refuseProtected(table, name);
  throw new UnknownField(name, shownColumns(table).map((column) => column.name), "column");
}

/** Joins the expressions to select. There are none if all of a table's columns are hidden. */
export function selectList(expressions: string[]): string {
  return expressions.join(", ") || "NULL";
}

/** Checks that a cell, bound as a parameter, would match itself. U+FFFD may hide invalid bytes. */
export function isBindable(cell: Cell): boolean {
  if (cell instanceof Uint8Array) return cell.length > 0;
  return typeof cell !== "string" || !/[\0\ufffd]/.test(cell);
}

/** Encodes a cell as JSON without loss. */
export function packCell(cell: Cell): Json {
  if (cell === null || typeof cell === "string") return cell;
  if (cell instanceof Uint8Array) return ["b", cell.toBase64()];
  return [typeof cell === "bigint" ? "i" : "f", String(cell)];
}

export function unpackCell(packed: Json): Cell {
  if (packed === null || typeof packed === "string") return packed;
  try {
    const [kind, text] = packed as [string, string];
    return kind === "b" ? Uint8Array.fromBase64(text) : kind === "i" ? BigInt(text) : Number(text);
  } catch {
    throw invalidCursor();
  }
}

/** Returns the column that an ORDER BY expression names, if any. */
export function columnAt(table: Table, sql: string): Column | undefined {
  return table.columns.find(({ name }) => quote(name) === sql);
}

/** Returns the expression whose value a cursor stores for an ORDER BY expression. */
export function cursorCell(db: Database, table: Table, sql: string): string {
  const column = columnAt(table, sql);
  return column ? db.syntax.cursorCell(column) : sql;
}

/** Binds a cursor's value for comparison with its ORDER BY expression. */
export function cursorValue(
  db: Database,
  table: Table,
  sql: string,
  cell: Cell,
  bind: Bind,
): string {
  const column = columnAt(table, sql);
  return column ? db.syntax.cursorValue(column, cell, bind) : bind(cell);
}

function afterKey(db: Database, table: Table, cells: Cell[], bind: Bind): string {
  const { order } = table;
  if (db.syntax.indexesRowComparison && !cells.includes(null)) {
    return `(${order.join(", ")}) > (${cells.map(bind).join(", ")})`;
  }
  // Only SQLite allows NULL in a key. It sorts first, and needs IS instead of = or >.
  const test = (i: number, operator: "=" | ">"): string =>
    cells[i] === null
      ? `${order[i]} IS ${operator === ">" ? "NOT " : ""}NULL`
      : `${order[i]} ${operator} ${cursorValue(db, table, order[i]!, cells[i]!, bind)}`;
  const cases = order.map((_, i) =>
    order.slice(0, i + 1).map((_, j) => test(j, j < i ? "=" : ">")).join(" AND ")
  );
  return `(${cases.join(" OR ")})`;
}

/** Parses a position: the last row's key, or a number of rows to skip after a key or the start. */
export function parsePosition(
  width: number,
  after: Json = { skip: 0 },
): [key: Json[] | undefined, skip: number] {
  const { key, skip } = isObject(after) ? after : { key: after, skip: 0 };
  const fits = key === undefined || (Array.isArray(key) && width > 0 && key.length === width);
  if (!fits || !Number.isSafeInteger(skip) || Number(skip) < 0) throw invalidCursor();
  return [key as Json[] | undefined, Number(skip)];
}

export interface Selection extends Omit<SelectOptions, "maxRows"> {
  /** If absent, selects `*`, and the table must be ordered by its key. */
  columns?: string[];
  /** Extra expressions to append to each row. */
  computed?(bind: Bind): string[];
  conditions(bind: Bind): string[];
  after?: Json;
  limit?: number;
  /** The sort order for a table that is paginated by offset. */
  orderBy?: string;
}

export type PositionedBatch = Batch & { positions: Json[] };

/** Yields a table's rows from `after`, paginated by key if it has one, and otherwise by offset. */
export async function* selectRows(
  db: Database,
  table: Table,
  { columns, computed, conditions, after, limit, orderBy, ...options }: Selection,
  call: Call,
): AsyncGenerator<PositionedBatch> {
  const { order, tieBreakers } = table;
  const sorting = [...orderBy ? [orderBy] : order, ...tieBreakers ?? []];
  // Without a complete order, a LIMIT could change the query plan and so the order of the rows.
  const sqlLimit = order.length || tieBreakers ? limit : undefined;
  let [key, skip] = parsePosition(order.length, after);
  const kept = order.map((sql) => cursorCell(db, table, sql));
  const selected = columns && [...new Set([...columns.map(quote), ...kept])];
  const select = statement(db, (bind) => {
    const more = computed?.(bind).map((expression, i) => `${expression} AS "bridge ${i}"`) ?? [];
    const where = conditions(bind);
    const isFiltered = where.length > 0;
    if (key) where.push(afterKey(db, table, key.map(unpackCell), bind));
    const list = [...selected ?? ["*"], ...more];
    const clauses = (where.length ? ` WHERE ${where.join(" AND ")}` : "") +
      (sorting.length ? ` ORDER BY ${sorting.join(", ")}` : "") +
      ` ${sqlLimit ? `LIMIT ${sqlLimit}` : db.noLimit} OFFSET ${skip}`;
    // A filter may use a different index, which forces the engine to sort the rows by key.
    return isFiltered && order.length && limit
      ? db.syntax.sortedSelect(table, list, clauses)
      : `SELECT ${selectList(list)} FROM ${table.sql}${clauses}`;
  });
  const maxRows = table.bulky ? undefined : sqlLimit;
  for await (const batch of db.select(select, call, { ...options, maxRows })) {
    const keyAt = kept.map((expression) =>
      (selected ?? batch.names.map(quote)).indexOf(expression)
    );
    const positions = batch.rows.map((row): Json => {
      const cells = keyAt.map((i) => row[i] ?? null);
      if (cells.length && cells.every(isBindable)) {
        key = cells.map(packCell);
        skip = 0;
      } else skip++;
      return skip ? { key, skip } : key!;
    });
    yield { ...batch, positions };
  }
}
