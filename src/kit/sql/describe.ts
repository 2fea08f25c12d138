// Builds the `describe` response for a database or a table.

import { compareText } from "../../content/order.ts";
import { jsonSize } from "../../contract/json.ts";
import { joinNotices } from "../../contract/notices.ts";
import type { Call, DescribeRequest } from "../../contract/provider.ts";
import type { JsonObject } from "../../contract/values.ts";
import { type Column, type Database, quote, type Table } from "./database.ts";
import { tablePath } from "./paths.ts";

// The approximate minimum size of a table's entry, used to decide how many tables to load.
const TABLE_BYTES = 200;

const SHOWN = [
  ...["name", "type", "nullable", "default", "comment", "enum", "identity", "generated"],
  ...["hidden", "masked"],
];

const OWN_DIALECT = "Because some data is protected, query uses SQLite's dialect.";

function columnsOf({ protection, columns }: Table): Column[] {
  return protection?.columns ?? columns;
}

function columnSummary({ name, type, hidden, masked }: Column): string {
  return [name, type, hidden && "(hidden)", masked && "(masked)"].filter(Boolean).join(" ");
}

/** Adds the dialect of `query`, if it is not the database's own. */
function withDialect(db: Database, described: JsonObject): JsonObject {
  if (db.query) return described;
  const notice = joinNotices(described.notice as string | undefined, OWN_DIALECT);
  return { ...described, dialect: "sqlite", notice };
}

function overview(table: Table): JsonObject {
  const references = table.foreignKeys.map(({ columns, table, targets }) =>
    `${columns} -> ${tablePath(table)}(${targets})`
  );
  return {
    name: tablePath(table),
    kind: table.kind,
    comment: table.comment,
    columns: columnsOf(table).map(columnSummary),
    primary_key: table.key,
    row_level_security: table.rowSecurity && true,
    references: references.length ? references : undefined,
  };
}

export async function describeTable(db: Database, table: Table, call: Call): Promise<JsonObject> {
  return withDialect(db, {
    name: tablePath(table),
    sql_name: db.query ? table.sql : quote(tablePath(table)),
    kind: table.kind,
    comment: table.comment,
    columns: columnsOf(table).map((column) =>
      Object.fromEntries(Object.entries(column).filter(([key]) => SHOWN.includes(key)))
    ),
    primary_key: table.key,
    row_level_security: table.rowSecurity && true,
    foreign_keys: table.foreignKeys.map(({ columns, table, targets }) => ({
      columns,
      references: { table: tablePath(table), columns: targets },
    })),
    ...await db.statistics(table, call),
  });
}

/** Describes the tables on the requested page. The others are placeholders with just a name. */
export async function describeDatabase(
  db: Database,
  { start = 0, maxBytes = Infinity }: DescribeRequest,
  call: Call,
): Promise<JsonObject> {
  const all = (await db.tables(call)).sort((a, b) => compareText(tablePath(a), tablePath(b)));
  const tables: JsonObject[] = all.map((table) => ({ name: tablePath(table), kind: table.kind }));
  for (let at = start, bytes = 0; at < all.length && bytes <= maxBytes;) {
    const some = all.slice(at, at + Math.ceil((maxBytes - bytes) / TABLE_BYTES) + 8);
    const found = new Map((await db.details(some, call)).map((table) => [tablePath(table), table]));
    for (const summary of some) {
      const table = found.get(tablePath(summary));
      if (table) tables[at] = overview(table);
      bytes += jsonSize(tables[at++]);
    }
  }
  return withDialect(db, { tables, notice: all.length ? undefined : await db.elsewhere?.(call) });
}
