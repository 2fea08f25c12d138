// Implements `ProtectionSupport` for SQLite, whose catalog has only the text of each definition.

import type { Call } from "../../contract/provider.ts";
import { elementsOf } from "../../kit/sql/create_table.ts";
import { quote, type Table } from "../../kit/sql/database.ts";
import {
  mayDependOnScanOrder,
  mayPickOneRow,
  mayUseUnnamedColumns,
  mentionsIn,
} from "../../kit/sql/mentions.ts";
import {
  type Constraint,
  IS_EXTERNAL,
  type ProtectionSupport,
  READS_SYSTEM_TABLES,
  type Reference,
  type Relation,
  type TableConstraints,
} from "../../kit/sql/protection/support.ts";
import { constraintsIn } from "../../kit/sql/protection/text_constraints.ts";
import { listTables, loadTables, type Lookup, TARGET_COLUMN } from "./catalog.ts";

type Definitions = Map<string, string>;

const SYSTEM_TABLE = /(?<![a-z_])(sqlite_|pragma_|dbstat)/i;
const MODULE = /^CREATE VIRTUAL TABLE (?:"(?:[^"]|"")*"|[\w$]+) USING (\w+)/i;
const CONTENT_OPTION = /[(,]\s*content\s*=\s*(?:'([^']+)'|"([^"]+)"|(\w+))\s*[,)]/i;

const VALUE_FREE_ERRORS = [
  /^((?:UNIQUE|NOT NULL|FOREIGN KEY) constraint failed.*)/s,
  /^(CHECK constraint failed(?:: \w+$)?)/,
  /^(Invalid value for the column's type|attempt to write a readonly database)$/,
];

/** Returns the SQL of every table and view, including the shadow tables of virtual ones. */
async function loadDefinitions(lookup: Lookup): Promise<Definitions> {
  return new Map(
    await lookup<[string, string]>(
      "SELECT name, sql FROM sqlite_master WHERE type IN ('table', 'view')",
    ),
  );
}

function isVirtual(sql: string): boolean {
  return /^CREATE VIRTUAL TABLE/i.test(sql);
}

function moduleOf(sql: string): string {
  return MODULE.exec(sql)?.[1]?.toLowerCase() ?? "";
}

function viewSources(view: string, definitions: Definitions): Partial<Relation> {
  const sql = definitions.get(view)!;
  if (SYSTEM_TABLE.test(sql)) return { opaque: READS_SYSTEM_TABLES };
  const mentions = mentionsIn(sql);
  const usesAll = mayUseUnnamedColumns(sql);
  const used = [...definitions.keys()].filter((name) => name !== view && mentions(name));
  return {
    // MATCH searches all the columns of a full-text table.
    uses: used.map((name) => ({
      table: { name },
      mayUse: (column) => usesAll || isVirtual(definitions.get(name)!) || mentions(column),
      usesOrder: mayDependOnScanOrder(sql),
      picksRows: mayPickOneRow(sql),
    })),
  };
}

/** A full-text table is an index of other data, and only the `content` option says which. */
function virtualSources(sql: string, columns: string[]): Partial<Relation> {
  if (moduleOf(sql).startsWith("rtree")) return {};
  const name = /^fts[45]$/.test(moduleOf(sql)) && CONTENT_OPTION.exec(sql)?.slice(1).find(Boolean);
  // Without a column list, an FTS4 table has all the columns of its content table.
  const mayUse = mentionsIn([sql, ...columns].join(" "));
  return name ? { uses: [{ table: { name }, mayUse }] } : { opaque: IS_EXTERNAL };
}

function toRelation(table: Table, definitions: Definitions, extensions: string[]): Relation {
  const { name, kind, key, foreignKeys } = table;
  const sql = definitions.get(name)!;
  const columns = table.columns.map(({ name }) => name);
  const elements = kind === "table" ? elementsOf(sql) : [];
  const computed = table.columns.flatMap(({ name, generated }, i): Relation["computed"] =>
    generated ? [[name, columns.filter(mentionsIn(elements[i]?.expressions ?? sql))]] : []
  );
  const isShadow = extensions.some((owner) => name.startsWith(`${owner}_`));
  const sources = kind === "view"
    ? viewSources(name, definitions)
    : kind === "virtual_table"
    ? virtualSources(sql, columns)
    : isShadow && { opaque: IS_EXTERNAL };
  return { name, columns, key, foreignKeys, computed, incomplete: !columns.length, ...sources };
}

async function loadRelations(lookup: Lookup, names: string[]): Promise<Relation[]> {
  const definitions = await loadDefinitions(lookup);
  // SQLite lists the shadow tables of a module that is not loaded as ordinary tables.
  const extensions = [...definitions]
    .filter(([, sql]) => isVirtual(sql) && !/^(fts[345]|rtree)/.test(moduleOf(sql)))
    .map(([name]) => name);
  const indexes = await lookup<[string, string]>(
    "SELECT tbl_name, sql FROM sqlite_master WHERE type = 'index' AND sql IS NOT NULL",
  );
  const indexesOf = Map.groupBy(indexes, ([table]) => table.toLowerCase());
  return (await loadTables(lookup, names)).map((table) => {
    const relation = toRelation(table, definitions, extensions);
    const created = indexesOf.get(table.name.toLowerCase())?.map(([, sql]) => sql).join(" ") ?? "";
    const { constraints } = constraintsIn(relation, definitions.get(table.name)!);
    const unique = constraints.flatMap(({ columns, unique }) => unique ? columns : []);
    return { ...relation, indexed: [...unique, ...relation.columns.filter(mentionsIn(created))] };
  });
}

async function listReferences(lookup: Lookup): Promise<Reference[]> {
  const rows = await lookup<[string, string, string]>(
    `SELECT m.name, f."table", ${TARGET_COLUMN}
    FROM sqlite_master m, pragma_foreign_key_list(m.name) f WHERE m.type = 'table'`,
  );
  return rows.map(([from, name, column]) => ({ from: { name: from }, table: { name }, column }));
}

async function loadConstraints(lookup: Lookup, relation: Relation): Promise<TableConstraints> {
  const { name, columns } = relation;
  const [[definition] = [""]] = await lookup<[string]>(
    "SELECT sql FROM sqlite_master WHERE type = 'table' AND name = ?",
    name,
  );
  const indexes = await lookup<[string, bigint, bigint, bigint]>(
    `SELECT m.sql, i."unique", i.partial, EXISTS (SELECT 1 FROM pragma_index_info(i.name) WHERE cid = -2)
    FROM pragma_index_list(?) i JOIN sqlite_master m ON m.type = 'index' AND m.name = i.name
    WHERE m.sql IS NOT NULL`,
    name,
  );
  const own = constraintsIn(relation, definition);
  for (const [sql, isUnique, isPartial, hasExpression] of indexes) {
    if (!isUnique && !hasExpression) continue;
    const unique: Constraint["unique"] = isPartial || hasExpression ? "expression" : "values";
    own.constraints.push({
      columns: columns.filter(mentionsIn(sql.slice(sql.indexOf("(")))),
      unique: isUnique ? unique : undefined,
    });
  }
  return own;
}

export function protectionSupport(
  inspect: <T>(call: Call, work: (lookup: Lookup) => Promise<T>) => Promise<T>,
): ProtectionSupport {
  return {
    defaultSchema: "main",
    names: (call) => inspect(call, listTables),
    relations: (tables, call) =>
      inspect(call, (lookup) => loadRelations(lookup, tables.map(({ name }) => name))),
    references: (call) => inspect(call, listReferences),
    constraints: (tables, call) =>
      inspect(call, (lookup) => Array.fromAsync(tables, (it) => loadConstraints(lookup, it))),
    definitionVersion: ({ name }, call) =>
      inspect(call, async (lookup) => {
        const text = "SELECT sql FROM sqlite_master WHERE type = 'table' AND name = ?";
        return (await lookup<[string]>(text, name))[0]?.[0];
      }),
    // 1 and 1.0 are equal, but differ in type.
    exactOrder: ({ name }) => [`${quote(name)} COLLATE BINARY`, `typeof(${quote(name)})`],
    saltedHash: ({ name }, salt) => `bridge_sha256('${salt}' || hex(${quote(name)}))`,
    valueFreeErrors: VALUE_FREE_ERRORS,
  };
}
