// Finds the rows in other tables that a change reaches through foreign keys.

import { isTransient } from "../../../contract/failure.ts";
import type { Call } from "../../../contract/provider.ts";
import { whereKey } from "../change_row.ts";
import { collectRows } from "../batches.ts";
import {
  type Database,
  type ForeignKey,
  quote,
  type Run,
  statement,
  type Table,
} from "../database.ts";
import { tablePath } from "../paths.ts";
import { openCatalog } from "../protection/catalog.ts";
import type { ProtectionSupport } from "../protection/support.ts";

/** A foreign key whose table changes when the row that it refers to does. */
export interface Cascade extends Omit<ForeignKey, "table"> {
  /** The path of the table that has the key. */
  from: string;
  /** That table's quoted name, if the role may read the key's columns. */
  sql?: string;
}

/** Lists the cascades of one kind of change. Call it before the transaction starts. */
export async function cascadesOf(
  db: Database,
  support: ProtectionSupport,
  table: Table,
  change: "update" | "delete",
  call: Call,
): Promise<Cascade[]> {
  const lowerPath = tablePath(table).toLowerCase();
  const sources = (await support.references(call))
    .filter((it) => tablePath(it.table).toLowerCase() === lowerPath).map(({ from }) => from);
  if (!sources.length) return [];
  const catalog = await openCatalog(support, [], sources, call);
  const relations = [...new Set(sources.flatMap((source) => catalog.get(source) ?? []))];
  const cascades: Cascade[] = [];
  for (const found of await support.constraints(relations, call)) {
    if (!found.cascades.includes(change)) continue;
    const sql = `${quote(found.schema ?? support.defaultSchema)}.${quote(found.name)}`;
    for (const { table: target, columns, targets } of catalog.get(found)!.foreignKeys) {
      if (catalog.resolve(target) !== catalog.resolve(table)) continue;
      // Test the privilege here, because in Postgres an error would end the transaction.
      const probe = { text: `SELECT ${columns.map(quote)} FROM ${sql} LIMIT 0`, params: [] };
      const isReadable = await collectRows(db.select(probe, call, { maxRows: 1 }))
        .then(() => true, (error) => isTransient(error) && Promise.reject(error));
      cascades.push({
        from: tablePath(found),
        sql: isReadable ? sql : undefined,
        columns,
        targets,
      });
    }
  }
  return cascades;
}

/** Returns the tables with rows that refer to this one, including those that cannot be read. */
export async function referringTables(
  db: Database,
  table: Table,
  key: string,
  cascades: Cascade[],
  run: Run,
): Promise<string[]> {
  const tables = new Set<string>();
  for (const { from, sql, columns, targets } of cascades) {
    const select = statement(db, (bind) => {
      const row = `SELECT ${targets.map(quote)} FROM ${table.sql} ${
        whereKey(db, table, key, bind)
      }`;
      // A row may refer to itself.
      const others = from === tablePath(table)
        ? `AND NOT (${whereKey(db, table, key, bind).slice("WHERE ".length)})`
        : "";
      return `SELECT 1 FROM ${sql} WHERE (${columns.map(quote)}) IN (${row}) ${others} LIMIT 1`;
    });
    if (!sql || (await run(select)).rows.length) tables.add(from);
  }
  return [...tables];
}
