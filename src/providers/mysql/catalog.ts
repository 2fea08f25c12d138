// Loads the tables, columns and keys of the connection's database.

import { compareText } from "../../content/order.ts";
import { BridgeError } from "../../contract/errors.ts";
import {
  type Column,
  type ColumnName,
  type ForeignKey,
  quote,
  type SurveyedTable,
  type Table,
  type TableSummary,
} from "../../kit/sql/database.ts";
import { familyOf } from "./columns.ts";
import { type Connection, grantsOf } from "./connect.ts";
import { DENIED, errorNumber } from "./errors.ts";
import { catalogOf, type CatalogRow, type LookUp } from "./look_up.ts";
import { clockNotice } from "./session.ts";
import { backquote, columnsOf, runText } from "./statements.ts";
import { isJson } from "./values.ts";

const ESCAPES: Record<string, string> = { "0": "\0", n: "\n", r: "\r", Z: "\x1a" };

function byTable<T extends CatalogRow<never>>(rows: T[]): Map<string, T[]> {
  return Map.groupBy(rows, ({ table_name }) => table_name);
}

function kindOf(type: string): string {
  return type.endsWith("VIEW") ? "view" : type === "SEQUENCE" ? "sequence" : "table";
}

export async function listTables(connection: Connection): Promise<TableSummary[]> {
  return (await catalogOf(connection)("tables", ["table_type"]))
    .map(({ table_name, table_type }) => ({ name: table_name, kind: kindOf(table_type) }));
}

export async function listColumns(connection: Connection): Promise<ColumnName[]> {
  return (await catalogOf(connection)("columns", ["column_name"]))
    .map(({ table_name, column_name }) => ({ name: table_name, column: column_name }));
}

function labelsOf(type: string): string[] {
  return Array.from(
    type.matchAll(/'((?:[^'\\]|''|\\.)*)'/gs),
    ([, label]) => label!.replace(/''|\\(.)/gs, (_, char = "'") => ESCAPES[char] ?? char),
  );
}

const TABLE_FIELDS = [
  "table_type",
  "engine",
  "table_rows",
  "table_comment",
  "create_time",
] as const;
const COLUMN_FIELDS = [
  "column_name",
  "column_type",
  "is_nullable",
  "column_default",
  "ISNULL(column_default)",
  "column_comment",
  "collation_name",
  "extra",
  "privileges",
] as const;

type ColumnRow = CatalogRow<typeof COLUMN_FIELDS[number]>;

/** Returns a column's default as SQL. MariaDB already does, but MySQL omits a string's quotes. */
function defaultOf(row: ColumnRow, isMariadb: boolean): string | undefined {
  const { column_default: text, column_type: type, extra } = row;
  if (row["ISNULL(column_default)"] === "1") return undefined;
  if (isMariadb) return text === "NULL" ? undefined : text;
  // MySQL escapes an expression one time too many.
  if (extra.includes("DEFAULT_GENERATED")) return text.replace(/\\(.)/gs, "$1");
  return /^(text|choice|datetime|timestamp|duration)$/.test(familyOf({ type })) || !text
    ? `'${text.replace(/['\\]/g, "$&$&")}'`
    : text;
}

function toColumn(row: ColumnRow, isMariadb: boolean): Column {
  const { column_type: type, collation_name: collation, extra } = row;
  const family = familyOf({ type });
  // MariaDB's JSON is this type plus a CHECK constraint. A false positive is harmless in a search.
  const mayBeJson = type === "json" || (type === "longtext" && collation === "utf8mb4_bin");
  return {
    name: row.column_name,
    type,
    nullable: row.is_nullable === "YES",
    default: defaultOf(row, isMariadb),
    comment: row.column_comment || undefined,
    identity: /auto_increment/i.test(extra) || undefined,
    generated: /(VIRTUAL|STORED) GENERATED/i.test(extra) || undefined,
    autoUpdated: /\bon update\b/i.test(extra) || undefined,
    enum: type.startsWith("enum") ? labelsOf(type) : undefined,
    collation: collation || undefined,
    unsortable: type === "json" || family === "geometry" || undefined,
    isText: family === "text" || family === "choice",
    format: family === "bytes" || family === "geometry" ? "bytes" : mayBeJson ? "json" : undefined,
  };
}

async function foreignKeysOf(lookUp: LookUp): Promise<(table: string) => ForeignKey[]> {
  const parts = await lookUp("key_column_usage", [
    "table_schema",
    "constraint_name",
    "column_name",
    "referenced_table_schema",
    "referenced_table_name",
    "referenced_column_name",
  ], "constraint_name, ordinal_position");
  const links = byTable(parts.filter((part) => part.referenced_table_name));
  return (table) =>
    [...Map.groupBy(links.get(table) ?? [], (part) => part.constraint_name).values()].map((all) => {
      const { table_schema, referenced_table_schema: schema, referenced_table_name } = all[0]!;
      return {
        columns: all.map((part) => part.column_name),
        table: {
          schema: schema === table_schema ? undefined : schema,
          name: referenced_table_name,
        },
        targets: all.map((part) => part.referenced_column_name),
      };
    });
}

/** Detects columns without a grant. The catalog omits them, but `SELECT *` is then denied. */
async function markHiddenColumns(connection: Connection, tables: SurveyedTable[]): Promise<void> {
  const grants = (await grantsOf(connection)).filter((grant) => /^GRANT [A-Z, ]+\(/.test(grant));
  const bare = (text: string): string => text.replace(/["`]/g, "").toLowerCase();
  for (const table of tables) {
    if (table.unreadable || !grants.some((grant) => bare(grant).includes(bare(table.name)))) {
      continue;
    }
    table.hidesColumns ||= await columnsOf(connection, `SELECT * FROM ${table.sql}`)
      .then(() => false, (error) => DENIED.includes(errorNumber(error)));
  }
}

/** Loads the named tables that exist, or all tables, ordered by reported creation time. */
export async function loadTables(
  connection: Connection,
  wanted?: string[],
): Promise<SurveyedTable[]> {
  // A valid name has at most 64 BMP characters and no trailing space. Others can fail the lookup.
  const names = wanted?.filter((name) => name.length <= 64 && !/[\ud800-\udfff]| $/.test(name));
  if (names?.length === 0) return [];
  const lookUp = catalogOf(connection, names);
  const found = await lookUp("tables", TABLE_FIELDS);
  if (!found.length) return [];
  const columns = byTable(await lookUp("columns", COLUMN_FIELDS, "ordinal_position"));
  const indexRows = await lookUp("statistics", ["index_name", "column_name"], "seq_in_index");
  const indexes = byTable(indexRows);
  const foreignKeys = await foreignKeysOf(lookUp);
  const lockable = (await runText(
    connection,
    "SELECT engine FROM information_schema.engines WHERE transactions = 'YES' AND savepoints = 'YES'",
  )).flat();

  found.sort((a, b) =>
    compareText(a.create_time, b.create_time) || compareText(a.table_name, b.table_name)
  );
  const tables = found.map(({ table_name: name, ...row }): SurveyedTable => {
    const kind = kindOf(row.table_type);
    const all = columns.get(name) ?? [];
    const readable = all.filter(({ privileges }) => privileges.includes("select"));
    const primary = (indexes.get(name) ?? []).filter(({ index_name }) => index_name === "PRIMARY")
      .map(({ column_name }) => column_name);
    const shown = (readable.length ? readable : all).map((row) =>
      toColumn(row, connection.isMariadb)
    );
    const key = primary.every((part) => shown.some(({ name }) => name === part)) ? primary : [];
    return {
      name,
      kind,
      sql: backquote(name),
      comment: kind === "view" ? undefined : row.table_comment || undefined,
      columns: shown,
      key,
      order: key.map(quote),
      foreignKeys: foreignKeys(name),
      hidesColumns: shown.length < all.length,
      nonTransactional: kind !== "view" && !lockable.includes(row.engine),
      // A view without columns is broken. Let the read fail with the server's error.
      unreadable: !readable.length && (kind !== "view" || all.length > 0),
      estimate: row.table_rows ? Number(row.table_rows) : undefined,
    };
  });
  await markHiddenColumns(connection, tables);
  return tables;
}

/** Loads one table, and prepares a SELECT to learn which columns are JSON or why it is broken. */
export async function loadTable(connection: Connection, name: string): Promise<Table | undefined> {
  const [table] = await loadTables(connection, [name]);
  if (!table) return undefined;
  if (!table.columns.length) {
    await columnsOf(connection, `SELECT * FROM ${table.sql}`);
    throw new BridgeError("database_error", `${table.sql} is being altered`, { reason: "locked" });
  }
  if (table.kind === "view") {
    const [view] = await catalogOf(connection, [name])("views", ["view_definition"]);
    table.clockNotice = await clockNotice(connection, view?.view_definition ?? "");
  }
  const maybeJson = table.columns.filter(({ format }) => format === "json");
  if (!maybeJson.length || table.unreadable) return table;
  const list = maybeJson.map(({ name }) => quote(name));
  const fields = await columnsOf(connection, `SELECT ${list} FROM ${table.sql}`);
  for (const [i, column] of maybeJson.entries()) if (!isJson(fields[i]!)) column.format = undefined;
  return table;
}
