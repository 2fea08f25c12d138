// Loads from the Postgres catalog where each table's data comes from, and what constrains it.
//
// Expressions are read from their stored parse trees. Unlike pg_get_viewdef, that takes no locks,
// and unlike pg_depend, it includes whole-row references and built-in objects.

import type { ForeignKey, TableName } from "../../kit/sql/database.ts";
import {
  CALLS_FUNCTION,
  IS_EXTERNAL,
  type Reference,
  type Relation,
  type TableConstraints,
} from "../../kit/sql/protection/support.ts";
import { columnNames, GENERATED, list, type Lookup, type Scope, shorten } from "./catalog.ts";

const FIRST_USER_OID = 16384;

/** Selects the numbers that follow a field in a parse tree, such as ":relid 16385". */
function numbersIn(tree: string, field: string): string {
  return `SELECT DISTINCT m[1]::bigint FROM regexp_matches(${tree}::text, ':${field} (-?[0-9]+)', 'g') m`;
}

/** Returns the table's columns that are in `numbers` or used by `tree`. 0 in a tree is all. */
function columnsUsed(numbers: string, tree: string): string {
  return `(SELECT coalesce(json_agg(u.attname ORDER BY u.attnum), '[]') FROM pg_attribute u
    WHERE u.attrelid = c.oid AND u.attnum > 0 AND NOT u.attisdropped AND (u.attnum = ANY (${numbers})
      OR ARRAY[0, u.attnum]::bigint[] && ARRAY(${numbersIn(tree, "varattno")})))`;
}

function nameOf(oid: string): string {
  return `(SELECT json_build_object('schema', rn.nspname, 'name', r.relname) FROM pg_class r
    JOIN pg_namespace rn ON rn.oid = r.relnamespace WHERE r.oid = ${oid})`;
}

const CALLED = `SELECT FROM pg_proc p
  WHERE p.oid::bigint IN (${numbersIn("w.ev_action", "(?:funcid|opfuncid|aggfnoid|winfnoid)")})`;

// Of the functions that are not built in, only an extension's immutable C functions are trusted.
const READS_ANYTHING = `EXISTS (${CALLED} AND CASE WHEN p.oid < ${FIRST_USER_OID}
  THEN p.proname ~ '^(_?pg_|lo_|loread|ts_stat|ts_rewrite|currtid|(curr|next|last|set)val)|_to_xml'
  ELSE p.provolatile <> 'i' OR p.prokind = 'a'
    OR p.prolang <> (SELECT oid FROM pg_language WHERE lanname = 'c') END)`;

// A whole row, or a system column such as tableoid.
const USES_EVERY_COLUMN = "w.ev_action::text ~ ':varattno (0|-[0-9]+) '";

// Sublink type 6 is ARRAY(SELECT ...).
const USES_ORDER = `(w.ev_action::text ~
    ':(limitCount|limitOffset|tablesample) [{]|:has(WindowFuncs|DistinctOn) true|:subLinkType 6 '
  OR EXISTS (${CALLED} AND p.proname ~ '_agg|xmlagg|any_value'))`;

// A subquery has the relid 0.
const VIEW = `(SELECT json_build_object(
    'readsAnything', ${READS_ANYTHING}, 'usesEveryColumn', ${USES_EVERY_COLUMN}, 'usesOrder', ${USES_ORDER},
    'uses', (SELECT coalesce(json_agg(json_build_object('table', ${nameOf("used.id::oid")},
        'columns', ARRAY(SELECT a.attname FROM pg_depend d
          JOIN pg_attribute a ON a.attrelid = d.refobjid AND a.attnum = d.refobjsubid
          WHERE d.classid = 'pg_rewrite'::regclass AND d.objid = w.oid
            AND d.refclassid = 'pg_class'::regclass AND d.refobjid = used.id::oid))), '[]')
      FROM (${numbersIn("w.ev_action", "relid")}) used (id) WHERE used.id::oid NOT IN (0, c.oid)))
  FROM pg_rewrite w WHERE w.ev_class = c.oid AND w.ev_type = '1' AND w.ev_action IS NOT NULL)`;

// A partition's column numbers can differ from its parent's, so `c` is the parent here.
const PARTITION_KEY = `(SELECT ${columnsUsed("k.partattrs::int2[]", "k.partexprs")}
  FROM pg_partitioned_table k, LATERAL (SELECT k.partrelid AS oid) c WHERE k.partrelid = parent.oid)`;

const RELATION = `'kind', c.relkind, 'view', CASE WHEN c.relkind IN ('v', 'm') THEN ${VIEW} END,
  'columns', ARRAY(SELECT attname FROM pg_attribute
    WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum),
  'key', (SELECT ${columnNames("k.conrelid", "k.conkey")} FROM pg_constraint k
    WHERE k.conrelid = c.oid AND k.contype = 'p'),
  'foreignKeys', ARRAY(SELECT json_build_object('columns', ${columnNames("k.conrelid", "k.conkey")},
      'table', ${nameOf("k.confrelid")}, 'targets', ${columnNames("k.confrelid", "k.confkey")})
    FROM pg_constraint k WHERE k.conrelid = c.oid AND k.contype = 'f'),
  'computed', ARRAY(SELECT json_build_array(a.attname, ${columnsUsed("'{}'::int2[]", "d.adbin")})
    FROM pg_attrdef d JOIN pg_attribute a ON a.attrelid = d.adrelid AND a.attnum = d.adnum
    WHERE d.adrelid = c.oid AND ${GENERATED} <> ''),
  'parents', ARRAY(SELECT ${nameOf("i.inhparent")} FROM pg_inherits i WHERE i.inhrelid = c.oid),
  'children', ARRAY(SELECT ${nameOf("i.inhrelid")} FROM pg_inherits i WHERE i.inhparent = c.oid),
  'placedBy', (SELECT ${PARTITION_KEY} FROM pg_inherits i, LATERAL (SELECT i.inhparent AS oid) parent
    WHERE i.inhrelid = c.oid AND c.relispartition)`;

// A check that was never validated can fail for an existing row, whichever column is updated.
const CHECKED = columnsUsed(
  "k.conkey",
  "CASE WHEN k.convalidated THEN k.conbin::text ELSE ':varattno 0' END",
);
const INDEXED = columnsUsed(
  "(i.indkey::int2[])[0:i.indnkeyatts - 1]",
  "concat(i.indexprs, i.indpred)",
);

const CONSTRAINTS = `'constraints', ARRAY(
    SELECT json_build_object('columns', ${CHECKED})
    FROM pg_constraint k WHERE k.conrelid = c.oid AND k.contype = 'c'
    UNION ALL
    SELECT json_build_object(
      'columns', ${INDEXED},
      'unique', CASE WHEN NOT i.indisunique AND NOT i.indisexclusion THEN NULL
        WHEN i.indisexclusion OR i.indexprs IS NOT NULL OR i.indpred IS NOT NULL
          OR to_jsonb(i) @> '{"indnullsnotdistinct": true}' THEN 'expression' ELSE 'values' END)
    FROM pg_index i
    WHERE i.indrelid = c.oid AND (i.indisunique OR i.indisexclusion OR i.indexprs IS NOT NULL)),
  'cascades', ARRAY(SELECT DISTINCT change FROM pg_constraint k,
      LATERAL (VALUES ('update', k.confupdtype), ('delete', k.confdeltype)) actions (change, action)
    WHERE k.conrelid = c.oid AND k.contype = 'f' AND action IN ('c', 'n', 'd'))`;

interface FoundRelation extends Omit<Relation, "key" | "uses"> {
  kind: string;
  key?: string[];
  view?: {
    readsAnything: boolean;
    usesEveryColumn: boolean;
    usesOrder: boolean;
    uses: { table: TableName; columns: string[] }[];
  };
}

/** Returns an object for each table that exists, with its name and the given JSON `fields`. */
async function loadEach<T extends TableName>(
  lookup: Lookup,
  scope: Scope,
  tables: TableName[],
  fields: string,
): Promise<T[]> {
  const [home = "public"] = scope.searchPath ?? [];
  const found = await lookup<T[] | null>(
    `SELECT json_agg(json_strip_nulls(json_build_object('schema', n.nspname, 'name', c.relname, ${fields})))
    FROM unnest($1::name[], $2::name[]) wanted (schema, name)
    JOIN pg_namespace n ON n.nspname = wanted.schema
    JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = wanted.name`,
    [tables.map(({ schema = home }) => schema), tables.map(({ name }) => name)].map(list),
  );
  return (found ?? []).map((table) => shorten(table, scope));
}

/** Lists the tables outside the system schemas. Those inside, such as pg_stats, stay excluded. */
export async function listAllTables(lookup: Lookup, scope: Scope): Promise<TableName[]> {
  const found = await lookup<TableName[] | null>(
    `SELECT json_agg(json_build_object('schema', n.nspname, 'name', c.relname))
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname !~ '^pg_|^information_schema$'`,
    [],
  );
  return (found ?? []).map((table) => shorten(table, scope));
}

export async function loadRelations(
  lookup: Lookup,
  scope: Scope,
  tables: TableName[],
): Promise<Relation[]> {
  const short = (table: TableName): TableName => shorten(table, scope);
  const found = await loadEach<FoundRelation>(lookup, scope, tables, RELATION);
  return found.map(({ kind, view, key = [], ...relation }) => ({
    ...relation,
    key,
    foreignKeys: relation.foreignKeys.map((it): ForeignKey => ({ ...it, table: short(it.table) })),
    parents: relation.parents?.map(short),
    children: relation.children?.map(short),
    uses: view?.uses.map(({ table, columns }) => ({
      table: short(table),
      mayUse: (column) => view.usesEveryColumn || columns.includes(column),
      usesOrder: view.usesOrder,
    })),
    opaque: view?.readsAnything
      ? CALLS_FUNCTION
      : view || kind === "r" || kind === "p"
      ? undefined
      : IS_EXTERNAL,
  }));
}

export function loadConstraints(
  lookup: Lookup,
  scope: Scope,
  tables: TableName[],
): Promise<TableConstraints[]> {
  return loadEach(lookup, scope, tables, CONSTRAINTS);
}

export async function listReferences(lookup: Lookup, scope: Scope): Promise<Reference[]> {
  const found = await lookup<Reference[] | null>(
    `SELECT json_agg(json_build_object(
      'from', ${nameOf("k.conrelid")}, 'table', ${nameOf("k.confrelid")}, 'column', a.attname))
    FROM pg_constraint k JOIN pg_attribute a ON a.attrelid = k.confrelid AND a.attnum = ANY (k.confkey)
    WHERE k.contype = 'f'`,
    [],
  );
  return (found ?? []).map(({ from, table, column }) => ({
    from: shorten(from, scope),
    table: shorten(table, scope),
    column,
  }));
}
