// Inserts, updates or deletes a row, using RETURNING if the engine supports it.

import {
  type Batch,
  type Bind,
  type Cell,
  type Change,
  type Database,
  quote,
  type Run,
  type Statement,
  statement,
  type Table,
} from "./database.ts";
import { parseKey } from "./paths.ts";
import { shownColumns } from "./protected_columns.ts";
import { columnOf, selectList } from "./select.ts";

export function allColumns(table: Table): string {
  return selectList(shownColumns(table).map(({ name }) => quote(name)));
}

export function whereKey(db: Database, table: Table, key: string, bind: Bind): string {
  const tests = parseKey(table, key)
    .map(([name, value]) => db.equals(columnOf(table, name), value, bind));
  return `WHERE ${tests.join(" AND ")}`;
}

/** Builds the SELECT for one row. A second row would show that the key is ambiguous. */
export function selectByKey(
  db: Database,
  table: Table,
  key: string,
  list: string,
  lock: string,
): Statement {
  return statement(
    db,
    (bind) => `SELECT ${list} FROM ${table.sql} ${whereKey(db, table, key, bind)} LIMIT 2 ${lock}`,
  );
}

/** Runs a change. Returns undefined if no row changed, and no rows if there is no RETURNING. */
async function change(
  db: Database,
  run: Run,
  kind: Change,
  returned: string,
  build: (bind: Bind) => string,
): Promise<Batch | undefined> {
  const returning = db.syntax.hasReturning(kind) ? ` RETURNING ${returned}` : "";
  const batch = await run({ ...statement(db, (bind) => build(bind) + returning), changes: true });
  return batch.rows.length || batch.changed ? batch : undefined;
}

export function insertCells(
  db: Database,
  table: Table,
  cells: Map<string, Cell>,
  run: Run,
): Promise<Batch | undefined> {
  return change(db, run, "insert", allColumns(table), (bind) => {
    const values = [...cells].map(([name, cell]) =>
      db.syntax.newValue(columnOf(table, name), cell, bind)
    );
    return `INSERT ${table.onConflict ?? ""} INTO ${table.sql} ${
      cells.size ? `(${[...cells.keys()].map(quote)}) VALUES (${values})` : db.syntax.noValues
    }`;
  });
}

export function updateCells(
  db: Database,
  table: Table,
  key: string,
  cells: Map<string, Cell>,
  run: Run,
): Promise<Batch | undefined> {
  return change(db, run, "update", allColumns(table), (bind) => {
    const settings = [...cells].map(([name, cell]) =>
      `${quote(name)} = ${db.syntax.newValue(columnOf(table, name), cell, bind)}`
    );
    return `UPDATE ${table.onConflict ?? ""} ${table.sql} SET ${settings} ${
      whereKey(db, table, key, bind)
    }`;
  });
}

/** Deletes a row, and returns whether it was deleted. */
export async function deleteByKey(
  db: Database,
  table: Table,
  key: string,
  run: Run,
): Promise<boolean> {
  const build = (bind: Bind): string =>
    `DELETE FROM ${table.sql} ${whereKey(db, table, key, bind)}`;
  return !!await change(db, run, "delete", "1", build);
}
