// Loads tables, columns and keys from the SQLite catalog.

import { isTransient } from "../../contract/failure.ts";
import type { JsonObject } from "../../contract/values.ts";
import { checksIn } from "../../kit/sql/create_table.ts";
import {
  bareSql,
  type Cell,
  type Column,
  type ColumnName,
  quote,
  type SurveyedTable,
  type Table,
  type TableSummary,
} from "../../kit/sql/database.ts";

/** Runs a statement and returns all its rows. */
export type Lookup = <Row extends Cell[]>(text: string, ...params: Cell[]) => Promise<Row[]>;

// Counting stops here; a larger table is estimated from its last rowid.
const MAX_COUNTED_ROWS = 100_000;
// Counting this far is enough to order the tables, and is repeated on every page of a search.
const MAX_SURVEYED_ROWS = 1000;

const REPLACES = /(KEY|UNIQUE|ASC|DESC|\))\s*ON\s+CONFLICT\s+REPLACE/i;

// SQLite identifies shadow tables by name alone, so a user's "docs_content" would be hidden next to
// a full-text index "docs". Real shadow tables are created with their name in single quotes.
const TABLES = `SELECT name, iif(type = 'shadow', 'table', type) AS type, wr FROM pragma_table_list
  WHERE schema = 'main' AND name NOT LIKE 'sqlite\\_%' ESCAPE '\\' AND (type <> 'shadow' OR name IN (
    SELECT name FROM sqlite_master WHERE name GLOB '*_content' AND sql NOT GLOB 'CREATE TABLE ''*'))`;

/** The column that the foreign key `f` refers to. By default it is in the primary key. */
export const TARGET_COLUMN =
  `coalesce(f."to", (SELECT name FROM pragma_table_info(f."table") WHERE pk = f.seq + 1), '')`;

function kindOf(type: string): string {
  return type === "virtual" ? "virtual_table" : type;
}

function formatOf(type: string | null): Column["format"] {
  return /^bool/i.test(type ?? "") ? "boolean" : /blob/i.test(type ?? "") ? "bytes" : undefined;
}

export async function listTables(lookup: Lookup): Promise<TableSummary[]> {
  return (await lookup<[string, string]>(TABLES)).map(([name, type]) => ({
    name,
    kind: kindOf(type),
  }));
}

/** Omits views and virtual tables, since a broken one would fail the whole statement. */
export async function listColumns(lookup: Lookup): Promise<ColumnName[]> {
  const rows = await lookup<[string, string]>(
    `SELECT m.name, c.name FROM sqlite_master m, pragma_table_xinfo(m.name) c
    WHERE m.type = 'table' AND m.rootpage > 0`,
  );
  return rows.map(([name, column]) => ({ name, column }));
}

async function loadTable(
  lookup: Lookup,
  name: string,
  type: string,
  withoutRowid: boolean,
  definition: string,
): Promise<Table> {
  const found = await lookup<[string, string, bigint, string | null, bigint, bigint]>(
    `SELECT name, type, "notnull", dflt_value, pk, hidden FROM pragma_table_xinfo(?) WHERE hidden <> 1 ORDER BY cid`,
    name,
  );
  const keyed = found.filter((row) => row[4]).sort((a, b) => Number(a[4] - b[4]));
  // INTEGER PRIMARY KEY DESC is not a rowid alias, so unlike one it has an index.
  const isRowid = keyed.length === 1 && keyed[0]![1].toUpperCase() === "INTEGER" && !withoutRowid &&
    !(await lookup("SELECT 1 FROM pragma_index_list(?) WHERE origin = 'pk'", name)).length;
  const columns = found.map(([name, type, notNull, fallback, inKey, hidden]): Column => ({
    name,
    type,
    nullable: !notNull && !(inKey && isRowid),
    default: fallback ?? undefined,
    identity: inKey && isRowid ? true : undefined,
    generated: hidden ? true : undefined,
    isText: /char|clob|text|json|string|^(any)?$/i.test(type),
    format: formatOf(type),
  }));
  const key = keyed.map(([name]) => name);
  const unique = key.length > 0 &&
    columns.every((column) => !column.nullable || !key.includes(column.name));
  const rowid = ["rowid", "_rowid_", "oid"].find((alias) =>
    !columns.some((c) => c.name.toLowerCase() === alias)
  );
  const links = await lookup<[bigint, string, string, string]>(
    `SELECT f.id, f."table", f."from", ${TARGET_COLUMN}
    FROM pragma_foreign_key_list(?) f ORDER BY f.id, f.seq`,
    name,
  );
  return {
    name,
    kind: kindOf(type),
    sql: quote(name),
    columns,
    key,
    // SQLite allows any number of NULLs in a primary key, so the rowid breaks ties.
    order: unique ? key.map(quote) : type === "table" && rowid ? [...key.map(quote), rowid] : [],
    onConflict: [definition, bareSql(definition)].some((text) => REPLACES.test(text))
      ? "OR ABORT"
      : undefined,
    foreignKeys: [...Map.groupBy(links, ([id]) => id).values()].map((parts) => ({
      columns: parts.map((part) => part[2]),
      table: { name: parts[0]![1] },
      targets: parts.map((part) => part[3]),
    })),
  };
}

/** Checks whether an error affects only one table, rather than the file or the call. */
function isTableError(error: unknown): boolean {
  return Object(error).code === "database_error" && !isTransient(error);
}

/** Loads tables. Unless `strict` is set, one that fails to load is returned without columns. */
export async function loadTables(
  lookup: Lookup,
  only?: string[],
  strict = false,
): Promise<Table[]> {
  const found = await lookup<[string, string, bigint, string]>(
    `SELECT t.*, m.sql FROM (${TABLES}) t JOIN sqlite_master m ON m.name = t.name AND m.type <> 'trigger'
    WHERE ?1 IS NULL OR t.name IN (SELECT value FROM json_each(?1)) ORDER BY m.rowid`,
    only ? JSON.stringify(only) : null,
  );
  const tables: Table[] = [];
  for (const [name, type, withoutRowid, definition] of found) {
    try {
      tables.push(await loadTable(lookup, name, type, !!withoutRowid, definition));
    } catch (error) {
      // A view of a dropped table, or a table that needs an extension, must not hide the others.
      if (strict || !isTableError(error)) throw error;
      tables.push({
        name,
        kind: kindOf(type),
        sql: quote(name),
        columns: [],
        key: [],
        order: [],
        foreignKeys: [],
      });
    }
  }
  return tables;
}

async function estimateRows(lookup: Lookup, sql: string, maxCounted: number): Promise<number> {
  const number = async (text: string): Promise<number> => Number((await lookup(text))[0]![0]);
  const counted = await number(`SELECT count(*) FROM (SELECT 1 FROM ${sql} LIMIT ${maxCounted})`);
  if (counted < maxCounted) return counted;
  return await number(
    `SELECT (SELECT max(rowid) FROM ${sql}) - (SELECT min(rowid) FROM ${sql}) + 1`,
  )
    .catch(() => maxCounted < MAX_COUNTED_ROWS ? counted : number(`SELECT count(*) FROM ${sql}`));
}

/** Loads every table with a row estimate, capped at `maxRows` because rowids may have gaps. */
export async function surveyTables(lookup: Lookup, maxRows: number): Promise<SurveyedTable[]> {
  const tables: SurveyedTable[] = await loadTables(lookup);
  for (const table of tables.filter(({ kind }) => maxRows > 0 && kind === "table")) {
    try {
      table.estimate = Math.min(maxRows, await estimateRows(lookup, table.sql, MAX_SURVEYED_ROWS));
    } catch (error) {
      if (!isTableError(error)) throw error;
    }
  }
  return tables;
}

export async function loadStatistics(
  lookup: Lookup,
  { name, sql, kind }: Table,
): Promise<JsonObject> {
  const indexes = await lookup<[string, bigint, string]>(
    `SELECT i.name, i."unique", (SELECT json_group_array(coalesce(name, '<expression>')) FROM pragma_index_info(i.name))
    FROM pragma_index_list(?) i ORDER BY 1`,
    name,
  );
  const [[definition] = [""]] = await lookup<[string]>(
    "SELECT sql FROM sqlite_master WHERE name = ? AND type <> 'trigger'",
    name,
  );
  const triggers = await lookup<[string, string]>(
    "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ? COLLATE NOCASE ORDER BY name",
    name,
  );
  return {
    indexes: indexes.map(([name, unique, columns]) => ({
      name,
      columns: JSON.parse(columns),
      unique: !!unique,
    })),
    checks: kind === "table" ? checksIn(definition) : [],
    definition: kind === "view" ? definition : undefined,
    row_estimate: kind === "table" ? await estimateRows(lookup, sql, MAX_COUNTED_ROWS) : null,
    triggers: triggers.length
      ? triggers.map(([name, definition]) => ({ name, definition }))
      : undefined,
  };
}
