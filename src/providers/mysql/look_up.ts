// Queries information_schema for the connection's database.

import type { Connection } from "./connect.ts";
import { fetchAll, textOf } from "./statements.ts";

/** A catalog row, keyed by the requested column names. NULL becomes an empty string. */
export type CatalogRow<Name extends string> = Record<Name | "table_name", string>;

/** Returns the rows of an information_schema view. */
export type LookUp = <Name extends string>(
  view: string,
  columns: readonly Name[],
  order?: string,
) => Promise<CatalogRow<Name>[]>;

/** Returns a `LookUp` for the given tables, or for all tables. */
export function catalogOf(connection: Connection, tables?: string[]): LookUp {
  return async (view, columns, order = "") => {
    const names = ["table_name", ...columns];
    // With "=", the server opens only that table.
    const among = tables?.length === 1 ? "= ?" : `IN (${tables?.map(() => "?")})`;
    const text = `SELECT ${names} FROM information_schema.${view} WHERE table_schema = DATABASE()
    ${tables ? `AND table_name ${among}` : ""} ${order && `ORDER BY ${order}`}`;
    const { rows } = await fetchAll(connection, { text, params: tables ?? [] });
    return rows.map((row) => Object.fromEntries(names.map((name, i) => [name, textOf(row[i])])))
      // The catalog compares names case-insensitively.
      .filter(({ table_name }) => tables?.includes(table_name!) ?? true) as CatalogRow<string>[];
  };
}
