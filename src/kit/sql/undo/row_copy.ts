// Copies a row's stored cells exactly, and writes such a copy back.

import { memorySource, utf8 } from "../../../content/bytes.ts";
import type { StoredItem } from "../../../contract/journal.ts";
import type { Json } from "../../../contract/values.ts";
import { selectByKey, whereKey } from "../change_row.ts";
import {
  type Batch,
  type Bind,
  type Cell,
  type Column,
  type Database,
  quote,
  type Run,
  statement,
  type Table,
} from "../database.ts";
import { columnOf, packCell, unpackCell } from "../select.ts";

/** A row's cells by column name, as `packCell` encodes them, or as `["t", base64]` for raw text. */
export type RowCopy = Record<string, Json>;

function storedColumns({ columns }: Table): Column[] {
  return columns.filter(({ generated }) => !generated);
}

function copyCell(cell: Cell, rawText: Json | undefined): Json {
  if (Object.is(cell, -0)) return ["f", "-0"];
  const isLossy = typeof cell === "string" && typeof rawText === "string" &&
    rawText !== utf8(cell).toBase64();
  return isLossy ? ["t", rawText] : packCell(cell);
}

function bindCell(db: Database, column: Column, packed: Json, bind: Bind): string {
  if (!Array.isArray(packed) || packed[0] !== "t") {
    return db.syntax.newValue(column, unpackCell(packed), bind);
  }
  return db.rawText.value(column, Uint8Array.fromBase64(packed[1] as string), bind);
}

/** Returns a copy of the row, or undefined unless exactly one row has this key. */
export async function copyRow(
  db: Database,
  table: Table,
  key: string,
  run: Run,
  lock = "",
): Promise<RowCopy | undefined> {
  const columns = storedColumns(table);
  const selected = columns.flatMap((column) => [
    quote(column.name),
    db.rawText.select(column) ?? "NULL",
  ]).map((expression, i) => `${expression} AS "bridge ${i}"`);
  const { rows, decoders } = await run(selectByKey(db, table, key, selected.join(", "), lock));
  if (rows.length !== 1) return undefined;
  return Object.fromEntries(columns.map(({ name }, i) => {
    const [cell = null, raw = null] = rows[0]!.slice(2 * i, 2 * i + 2);
    return [name, copyCell(cell, raw === null ? undefined : decoders[2 * i + 1]!(raw as never))];
  }));
}

export function rowItem(copy: RowCopy): StoredItem {
  return { bytes: memorySource(JSON.stringify(copy)) };
}

export async function parseRowItem({ bytes }: StoredItem): Promise<RowCopy> {
  return JSON.parse(new TextDecoder().decode(await bytes.read(0, bytes.size)));
}

/** Returns the columns of `wanted` that have another value in `actual`. */
export function differingColumns(wanted: RowCopy, actual: RowCopy): string[] {
  return Object.keys(wanted)
    .filter((name) => JSON.stringify(wanted[name]) !== JSON.stringify(actual[name]));
}

export function insertCopy(db: Database, table: Table, copy: RowCopy, run: Run): Promise<Batch> {
  const columns = Object.keys(copy).map((name) => columnOf(table, name));
  const override = columns.some(({ identity }) => identity) && db.overrideIdentity || "";
  const insert = statement(db, (bind) => {
    const values = columns.map((column) => bindCell(db, column, copy[column.name]!, bind));
    return `INSERT ${table.onConflict ?? ""} INTO ${table.sql} (${
      Object.keys(copy).map(quote)
    }) ${override} VALUES (${values})`;
  });
  return run({ ...insert, changes: true });
}

/** Sets the named columns, and those that the engine would otherwise set to the current time. */
export function updateFromCopy(
  db: Database,
  table: Table,
  key: string,
  copy: RowCopy,
  names: string[],
  run: Run,
): Promise<Batch> {
  const automatic = table.columns.filter(({ name, autoUpdated }) => autoUpdated && name in copy);
  const columns = new Set([...names.map((name) => columnOf(table, name)), ...automatic]);
  const update = statement(db, (bind) => {
    const settings = [...columns].map((column) =>
      `${quote(column.name)} = ${bindCell(db, column, copy[column.name]!, bind)}`
    );
    return `UPDATE ${table.onConflict ?? ""} ${table.sql} SET ${settings} ${
      whereKey(db, table, key, bind)
    }`;
  });
  return run({ ...update, changes: true });
}
