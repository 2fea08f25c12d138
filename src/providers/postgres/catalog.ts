// Loads tables, columns and keys from the Postgres catalog.

import {
  type Column,
  type ColumnName,
  quote,
  type SurveyedTable,
  type Table,
  type TableName,
  type TableSummary,
} from "../../kit/sql/database.ts";
import type { PostgresSettings } from "./settings.ts";
import { toText } from "./values.ts";

/** Runs a statement that returns one JSON value. */
export type Lookup = <T>(text: string, params: (string | null)[]) => Promise<T>;

// These queries use pg_catalog, because information_schema hides constraints from read-only roles.
// They avoid functions that CockroachDB does not have, and handle its null `relispartition`.

const KIND = `CASE c.relkind WHEN 'v' THEN 'view' WHEN 'm' THEN 'materialized_view'
  WHEN 'p' THEN 'partitioned_table' WHEN 'f' THEN 'foreign_table' ELSE 'table' END`;

const RELATIONS = `FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname = ANY ($1::text[]::name[])`;

function mayRead(relation: string): string {
  return `(has_schema_privilege(${relation}.relnamespace, 'USAGE')
    AND has_any_column_privilege(${relation}.oid, 'SELECT'))`;
}

const READABLE = `c.relispartition IS NOT TRUE AND ${mayRead("c")}`;

// Which policies apply to a view depends on its owner and options, so assume that all of them do.
const ROW_SECURITY = `CASE WHEN c.relrowsecurity
    THEN CASE WHEN (SELECT rolsuper OR rolbypassrls FROM pg_roles WHERE rolname = current_user)
      OR (pg_has_role(c.relowner, 'USAGE') AND NOT c.relforcerowsecurity)
      THEN 'bypassed' ELSE 'applies' END
  WHEN c.relkind = 'v' THEN (WITH RECURSIVE used(oid) AS (SELECT c.oid UNION
      SELECT d.refobjid FROM used JOIN pg_rewrite w ON w.ev_class = used.oid AND w.ev_type = '1'
      JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = w.oid
        AND d.refclassid = 'pg_class'::regclass)
    SELECT 'applies' FROM used JOIN pg_class u ON u.oid = used.oid WHERE u.relrowsecurity LIMIT 1) END`;

// Uses statistics only, because getting a table's size would wait for its lock.
export const ESTIMATE = `CASE WHEN c.relkind NOT IN ('v', 'f') THEN (
  WITH RECURSIVE tree(oid) AS (SELECT c.oid UNION
    SELECT i.inhrelid FROM tree JOIN pg_inherits i ON i.inhparent = tree.oid)
  SELECT coalesce(sum(CASE WHEN t.reltuples > 0 THEN t.reltuples::bigint
    ELSE (SELECT n_live_tup FROM pg_stat_all_tables WHERE relid = t.oid) END), 0)
  FROM tree JOIN pg_class t ON t.oid = tree.oid WHERE t.relkind <> 'p') END`;

// Matches partitions to skip because their rows are scanned through an ancestor in scope.
const COVERED = `c.relispartition IS TRUE AND EXISTS (
  WITH RECURSIVE up(oid) AS (SELECT c.oid UNION
    SELECT i.inhparent FROM up JOIN pg_inherits i ON i.inhrelid = up.oid)
  SELECT FROM up JOIN pg_class p ON p.oid = up.oid
  JOIN pg_namespace pn ON pn.oid = p.relnamespace
  WHERE p.oid <> c.oid AND pn.nspname = ANY ($1::text[]::name[])
    AND (${mayRead("p")} OR NOT ${mayRead("c")}))`;

export function columnNames(relation: string, numbers: string): string {
  return `(SELECT json_agg(a.attname ORDER BY array_position(${numbers}, a.attnum))
    FROM pg_attribute a WHERE a.attrelid = ${relation} AND a.attnum = ANY (${numbers}))`;
}

/** Builds the expression for `format`. A domain has the same output function as its base type. */
function format(type: string): string {
  return `CASE WHEN ${type}.typoutput::text = 'byteaout' THEN 'bytes'
    WHEN ${type}.typoutput::text IN ('json_out', 'jsonb_out') THEN 'json' END`;
}

// Follows any domains over the array down to its element type.
const ITEM_FORMAT = `(WITH RECURSIVE down(oid) AS (SELECT t.oid UNION
    SELECT CASE d.typtype WHEN 'd' THEN d.typbasetype ELSE d.typelem END
    FROM down JOIN pg_type d ON d.oid = down.oid WHERE d.typcategory = 'A')
  SELECT max(${format("i")}) FROM down JOIN pg_type i ON i.oid = down.oid)`;

// PostgreSQL 11 has no attgenerated column, so there the name resolves to the outer constant.
export const GENERATED = `(SELECT (SELECT attgenerated::text FROM pg_attribute g
    WHERE g.attrelid = a.attrelid AND g.attnum = a.attnum)
  FROM (SELECT ''::text AS attgenerated) fallback)`;

// A role with column grants sees only those columns. A role with none is denied when it reads.
const COLUMNS = `(SELECT json_agg(json_build_object(
    'name', a.attname, 'type', format_type(a.atttypid, a.atttypmod), 'nullable', NOT a.attnotnull,
    'default', (SELECT pg_get_expr(d.adbin, d.adrelid) FROM pg_attrdef d
      WHERE d.adrelid = c.oid AND d.adnum = a.attnum),
    'comment', col_description(c.oid, a.attnum),
    'identity', nullif(a.attidentity <> '', false), 'generated', nullif(${GENERATED} <> '', false),
    'enum', (SELECT json_agg(e.enumlabel ORDER BY e.enumsortorder) FROM pg_enum e
      WHERE e.enumtypid IN (t.oid, t.typbasetype, t.typelem)),
    'baseType', format_type(nullif(t.typbasetype, 0), NULL),
    'needsCast', nullif(t.typcategory = 'C', false),
    'isText', t.typcategory IN ('S', 'E') OR t.typoutput::text LIKE 'json%',
    'format', CASE WHEN t.typcategory = 'A' THEN 'array' ELSE ${format("t")} END,
    'itemFormat', CASE WHEN t.typcategory = 'A' THEN ${ITEM_FORMAT} END) ORDER BY a.attnum)
  FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
  WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
    AND (has_column_privilege(c.oid, a.attnum, 'SELECT') OR NOT has_any_column_privilege(c.oid, 'SELECT')))`;

const DETAILS = `
  'schema', n.nspname, 'name', c.relname, 'kind', ${KIND}, 'comment', obj_description(c.oid, 'pg_class'),
  'columns', ${COLUMNS},
  'key', (SELECT ${columnNames("k.conrelid", "k.conkey")} FROM pg_constraint k
    WHERE k.conrelid = c.oid AND k.contype = 'p'),
  'rowSecurity', ${ROW_SECURITY},
  'hidesColumns', NOT has_table_privilege(c.oid, 'SELECT') AND EXISTS (SELECT FROM pg_attribute a
    WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
      AND NOT has_column_privilege(c.oid, a.attnum, 'SELECT')),
  'inherited', c.relkind = 'r' AND c.relhassubclass,
  'bulky', c.relkind = 'p' OR (SELECT t.relpages > 2000 FROM pg_class t WHERE t.oid = c.reltoastrelid),
  'foreignKeys', (SELECT json_agg(json_build_object(
      'columns', ${columnNames("k.conrelid", "k.conkey")},
      'table', json_build_object('schema', fn.nspname, 'name', f.relname),
      'targets', ${columnNames("k.confrelid", "k.confkey")}) ORDER BY k.conname)
    FROM pg_constraint k JOIN pg_class f ON f.oid = k.confrelid JOIN pg_namespace fn ON fn.oid = f.relnamespace
    WHERE k.conrelid = c.oid AND k.contype = 'f' AND NOT f.relispartition)`;

export type Scope = Pick<PostgresSettings, "schemas" | "searchPath">;

type Found = TableSummary & Partial<SurveyedTable> & { inherited: boolean };

export function list(items: string[]): string | null {
  return toText(items, { format: "array" });
}

/** Removes the schema from a table's name if it is first in the search path. */
export function shorten<T extends TableName>(table: T, { searchPath = ["public"] }: Scope): T {
  return table.schema === searchPath[0] ? { ...table, schema: undefined } : table;
}

export async function listTables(lookup: Lookup, scope: Scope): Promise<TableSummary[]> {
  const summary = `json_build_object('schema', n.nspname, 'name', c.relname, 'kind', ${KIND})`;
  const found = await lookup<TableSummary[] | null>(
    `SELECT json_agg(${summary}) ${RELATIONS} AND ${READABLE}`,
    [list(scope.schemas)],
  );
  return (found ?? []).map((table) => shorten(table, scope));
}

export async function listColumns(lookup: Lookup, scope: Scope): Promise<ColumnName[]> {
  const found = await lookup<[string, string, string[]][] | null>(
    `SELECT json_agg(json_build_array(n.nspname, c.relname,
      ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0)))
    ${RELATIONS} AND ${READABLE}`,
    [list(scope.schemas)],
  );
  return (found ?? []).flatMap(([schema, name, columns]) =>
    columns.map((column) => shorten({ schema, name, column }, scope))
  );
}

/** Loads the named tables that exist, in the given order. */
export async function loadTables(
  lookup: Lookup,
  scope: Scope,
  names: TableName[],
): Promise<Table[]> {
  const [home = "public"] = scope.searchPath ?? [];
  // The cast to name uses the index but truncates at 63 bytes, hence the second comparison.
  const found = await lookup<Found[] | null>(
    `SELECT json_agg(found ORDER BY place)
    FROM unnest($2::text[], $3::text[]) WITH ORDINALITY wanted (schema, name, place),
    LATERAL (SELECT json_strip_nulls(json_build_object(${DETAILS})) found ${RELATIONS}
      AND n.nspname::text = wanted.schema AND c.relname = wanted.name::name
      AND c.relname::text = wanted.name) one`,
    [scope.schemas, names.map(({ schema = home }) => schema), names.map(({ name }) => name)].map(
      list,
    ),
  );
  return toTables(found, scope);
}

/** Returns the out-of-scope schemas that have a readable table, or a readable one named `name`. */
export async function otherSchemas(
  lookup: Lookup,
  { schemas }: Scope,
  name?: string,
): Promise<string[]> {
  return await lookup<string[] | null>(
    `SELECT json_agg(DISTINCT n.nspname) FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname <> ALL ($1::text[]::name[])
      AND n.nspname !~ '^pg_|^information_schema$' AND ($2::text IS NULL OR c.relname::text = $2)
      AND ${READABLE}`,
    [list(schemas), name ?? null],
  ) ?? [];
}

export async function surveyTables(lookup: Lookup, scope: Scope): Promise<SurveyedTable[]> {
  const details = `json_build_object(${DETAILS}, 'estimate', ${ESTIMATE},
    'unlisted', NOT (${READABLE}), 'unreadable', NOT ${mayRead("c")})`;
  return toTables(
    await lookup(
      `SELECT json_agg(json_strip_nulls(${details}) ORDER BY c.oid) ${RELATIONS} AND NOT (${COVERED})`,
      [list(scope.schemas)],
    ),
    scope,
  );
}

function toTables(found: Found[] | null, scope: Scope): SurveyedTable[] {
  return (found ?? []).map(
    ({ columns = [] as Column[], key = [], foreignKeys = [], inherited, ...table }) => {
      const keyed = key.length > 0 &&
        key.every((name) => columns.some((column) => column.name === name));
      return shorten({
        ...table,
        sql: `${quote(table.schema!)}.${quote(table.name)}`,
        columns,
        key: keyed ? key : [],
        // A key is unique only within each table of an inheritance tree.
        order: keyed ? [...key.map(quote), ...inherited ? ["tableoid"] : []] : [],
        foreignKeys: foreignKeys.map((foreign) => ({
          ...foreign,
          table: shorten(foreign.table, scope),
        })),
      }, scope);
    },
  );
}

/** Selects arrays and domains with an OID above `$1`, as `[oid, base, delimiter]`. */
export const DERIVED_TYPES = `SELECT json_agg(json_build_array(
    t.oid::bigint, (CASE t.typtype WHEN 'd' THEN t.typbasetype ELSE t.typelem END)::bigint,
    CASE t.typtype WHEN 'd' THEN NULL ELSE t.typdelim END) ORDER BY t.oid)
  FROM pg_type t WHERE t.oid > $1 AND (t.typtype = 'd' OR t.typinput = 'array_in'::regproc)`;

/** Checks whether the user can switch to a role with access to the server's files or programs. */
export const IS_PRIVILEGED = `SELECT to_json(EXISTS (
  SELECT FROM pg_roles r WHERE pg_has_role(session_user, r.oid, 'MEMBER') AND (r.rolsuper
    OR r.rolname IN ('pg_read_server_files', 'pg_write_server_files', 'pg_execute_server_program')
    OR EXISTS (SELECT FROM pg_proc p WHERE p.proname IN ('pg_read_file', 'pg_read_binary_file',
        'pg_ls_dir', 'lo_import', 'lo_export', 'pg_file_write')
      AND has_function_privilege(r.oid, p.oid, 'EXECUTE')))))`;
