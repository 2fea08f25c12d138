// Implements `ProtectionSupport` for MySQL and MariaDB.

import type { Call } from "../../contract/provider.ts";
import { type Column, quote, type SurveyedTable } from "../../kit/sql/database.ts";
import { mentionsIn } from "../../kit/sql/mentions.ts";
import {
  IS_EXTERNAL,
  type ProtectionSupport,
  READS_SYSTEM_TABLES,
  type Reference,
  type Relation,
  type TableConstraints,
} from "../../kit/sql/protection/support.ts";
import { constraintsIn } from "../../kit/sql/protection/text_constraints.ts";
import { listTables, loadTables } from "./catalog.ts";
import { familyOf } from "./columns.ts";
import type { Connection } from "./connect.ts";
import { DENIED, errorNumber, NO_SUCH_TABLE } from "./errors.ts";
import { catalogOf, type CatalogRow } from "./look_up.ts";
import { backquote, runText } from "./statements.ts";
import { namesIn, viewSources } from "./view_sources.ts";

const SYSTEM_DATABASE = /^(mysql|sys|information_schema|performance_schema)$/i;
// Other engines, such as MERGE and FEDERATED, show the rows of other tables.
const STORING_ENGINE =
  /^(InnoDB|MyISAM|Aria|MEMORY|ARCHIVE|CSV|RocksDB|ndbcluster|Columnstore|S3)$/i;

const VALUE_FREE_ERRORS = [
  /^(Duplicate entry) .* (for key '[^']*')$/s,
  /^((?:Column|Field) '[^']*' (?:cannot be null|doesn't have a default value))$/,
  /^(Check constraint '[^']*' is violated|CONSTRAINT `[^`]*` failed)/,
  /^(Cannot (?:add|delete) or update a \w+ row: a foreign key constraint fails)/,
  /^(\w+ command denied)/,
  /^(Invalid value for the column's type)/,
];

/** Queries a catalog view for some of the tables, unless there are none. */
function lookUpFor<Name extends string>(
  connection: Connection,
  tables: SurveyedTable[],
  view: string,
  columns: Name[],
): Promise<CatalogRow<Name>[]> {
  const names = tables.map(({ name }) => name);
  return names.length ? catalogOf(connection, names)(view, columns) : Promise.resolve([]);
}

/** Returns the tables whose foreign keys MariaDB may omit, as it does with column privileges. */
async function withUnseenKeys(connection: Connection, tables: SurveyedTable[]): Promise<string[]> {
  const names: string[] = [];
  for (const { name, kind, foreignKeys } of connection.isMariadb ? tables : []) {
    if (kind !== "table") continue;
    const definition = await showCreate(connection, name);
    const declared = definition?.match(/^ +CONSTRAINT .* FOREIGN KEY \(/gm)?.length ?? 0;
    if (!definition || declared > foreignKeys.length) names.push(name);
  }
  return names;
}

async function loadRelations(
  connection: Connection,
  database: string,
  names: string[],
): Promise<Relation[]> {
  const tables = await loadTables(connection, names);
  const views = tables.filter(({ kind }) => kind === "view");
  const generating = tables.filter(({ columns }) => columns.some(({ generated }) => generated));
  const definitions = await lookUpFor(connection, views, "views", ["view_definition"]);
  const expressions = await lookUpFor(connection, generating, "columns", [
    "column_name",
    "generation_expression",
  ]);
  const engines = await lookUpFor(connection, tables, "tables", ["engine", "create_options"]);
  const indexParts = await lookUpFor(connection, tables, "statistics", ["column_name"]);
  const unverified = await withUnseenKeys(connection, tables);

  return tables.map(({ name, kind, key, foreignKeys, ...table }): Relation => {
    const own = <T extends CatalogRow<never>>(rows: T[]): T[] =>
      rows.filter(({ table_name }) => table_name === name);
    const columns = table.columns.map(({ name }) => name);
    const computed = table.columns.flatMap((column): Relation["computed"] => {
      // A default can also copy another column.
      const sql = own(expressions).find(({ column_name }) => column_name === column.name)
        ?.generation_expression || column.default?.includes("`") && column.default;
      if (!sql) return column.generated ? [[column.name, columns]] : [];
      return [[column.name, [...columns.filter(mentionsIn(sql)), ...namesIn(sql)]]];
    });
    const sources = SYSTEM_DATABASE.test(database)
      ? { opaque: READS_SYSTEM_TABLES }
      : kind === "view"
      ? viewSources(own(definitions)[0]?.view_definition ?? "", database)
      : unverified.includes(name)
      ? {
        opaque: "may have foreign keys that are visible only with a privilege on the whole table",
      }
      : !STORING_ENGINE.test(own(engines)[0]?.engine ?? "") && { opaque: IS_EXTERNAL };
    const incomplete = table.hidesColumns || table.unreadable || !columns.length;
    // An expression in an index has no column name.
    const parts = own(indexParts).map(({ column_name }) => column_name);
    const isPartitioned = own(engines)[0]?.create_options.includes("partitioned");
    const indexed = isPartitioned || parts.includes("") ? columns : parts;
    return { name, columns, key, indexed, foreignKeys, computed, incomplete, ...sources };
  });
}

async function listReferences(connection: Connection): Promise<Reference[]> {
  const rows = await catalogOf(connection)("key_column_usage", [
    "referenced_table_name",
    "referenced_column_name",
  ]);
  return rows.filter((row) => row.referenced_table_name).map((row) => ({
    from: { name: row.table_name },
    table: { name: row.referenced_table_name },
    column: row.referenced_column_name,
  }));
}

/** Returns a table's CREATE statement, or undefined if the account may not see it. */
function showCreate(connection: Connection, name: string): Promise<string | undefined> {
  return runText(connection, `SHOW CREATE TABLE ${backquote(name)}`).then(
    (rows) => rows[0]![1]!,
    (error) =>
      [...DENIED, ...NO_SUCH_TABLE].includes(errorNumber(error))
        ? undefined
        : Promise.reject(error),
  );
}

async function loadConstraints(connection: Connection, table: Relation): Promise<TableConstraints> {
  const definition = !table.incomplete && await showCreate(connection, table.name);
  if (definition) return constraintsIn(table, definition.replace(/\\./g, ""));
  // Without the definition, assume that one constraint has all the columns.
  const { name, columns } = table;
  return { name, constraints: [{ columns, unique: "expression" }], cascades: ["update", "delete"] };
}

function exactBytes(column: Column): string {
  // The text form of a FLOAT has only six digits.
  return `CAST(${quote(column.name)}${familyOf(column) === "float" ? " + 0e0" : ""} AS BINARY)`;
}

function exactOrder(column: Column): string[] {
  if (!/^(text|bytes|geometry)$/.test(familyOf(column))) return [quote(column.name)];
  // The server sorts a long value by its prefix only.
  return [`LEFT(${exactBytes(column)}, 32)`, `UNHEX(SHA2(${exactBytes(column)}, 256))`];
}

export function protectionSupport(
  inspect: <T>(call: Call, work: (connection: Connection) => Promise<T>) => Promise<T>,
  database: string,
): ProtectionSupport {
  return {
    defaultSchema: database,
    names: (call) => inspect(call, listTables),
    relations: (tables, call) =>
      inspect(call, (it) => loadRelations(it, database, tables.map(({ name }) => name))),
    references: (call) => inspect(call, listReferences),
    constraints: (tables, call) =>
      inspect(call, (it) => Array.fromAsync(tables, (table) => loadConstraints(it, table))),
    definitionVersion: async ({ name }, call) =>
      (await inspect(call, (it) => showCreate(it, name)))?.replace(/ AUTO_INCREMENT=\d+/, ""),
    exactOrder,
    saltedHash: (column, salt) => `UNHEX(SHA2(CONCAT('${salt}', ${exactBytes(column)}), 256))`,
    valueFreeErrors: VALUE_FREE_ERRORS,
  };
}
