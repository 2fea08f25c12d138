// Queries information_schema for the connection's database.

import { collectRows } from "../../kit/sql/database.ts";
import type { Connection } from "./connect.ts";
import { runInBatches, textOf } from "./statements.ts";

/** A catalog row, keyed by the requested column names. NULL becomes an empty string. */
export type CatalogRow<Name extends string> = Record<Name | "table_name", string>;

/** Returns the rows of an information_schema view, for the given tables or for all. */
export async function lookUp<Name extends string>(
  connection: Connection,
  view: string,
  columns: Name[],
  tables?: string[],
  order = "",
): Promise<CatalogRow<Name>[]> {
  const names = ["table_name", ...columns];
  // With "=", the server opens only that table.
  const among = tables?.length === 1 ? "= ?" : `IN (${tables?.map(() => "?")})`;
  const text = `SELECT ${names} FROM information_schema.${view} WHERE table_schema = DATABASE()
    ${tables ? `AND table_name ${among}` : ""} ${order && `ORDER BY ${order}`}`;
  const { rows } = await collectRows(
    runInBatches(connection, { text, params: tables ?? [] }, { warnings: [] }),
  );
  return rows.map((row) => Object.fromEntries(names.map((name, i) => [name, textOf(row[i])])))
    // The catalog compares names case-insensitively.
    .filter(({ table_name }) => tables?.includes(table_name!) ?? true) as CatalogRow<Name>[];
}
