// Loads the details that only `describe` shows: indexes, checks, size, partitions and triggers.

import type { JsonObject } from "../../contract/values.ts";
import type { Table, TableName } from "../../kit/sql/database.ts";
import { tablePath } from "../../kit/sql/paths.ts";
import { ESTIMATE, type Lookup, type Scope, shorten } from "./catalog.ts";

const BASICS = `json_build_object(
  'indexes', coalesce((SELECT json_agg(json_build_object(
      'name', x.relname,
      'columns', (SELECT json_agg(pg_get_indexdef(x.oid, k, true)) FROM generate_series(1, i.indnkeyatts) k),
      'unique', i.indisunique, 'definition', pg_get_indexdef(x.oid)) ORDER BY x.relname)
    FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid WHERE i.indrelid = c.oid), '[]'),
  'checks', coalesce((SELECT json_agg(pg_get_constraintdef(k.oid, true) ORDER BY k.conname)
    FROM pg_constraint k WHERE k.conrelid = c.oid AND k.contype = 'c'), '[]'),
  'definition', CASE WHEN c.relkind IN ('v', 'm') THEN trim(pg_get_viewdef(c.oid, true)) END,
  'row_estimate', CASE WHEN c.relkind = 'f' AND c.reltuples > 0 THEN c.reltuples::bigint
    ELSE ${ESTIMATE} END,
  'isPartition', c.relispartition, 'hasTriggers', c.relhastriggers)`;

/**
 * Builds a query for the tables (`r`) that `pg_inherits` links to this one. `bounded` is the alias
 * of the table whose partition bounds are returned.
 */
function relatives(own: string, other: string, bounded: string): string {
  return `SELECT json_agg(json_build_object('schema', n.nspname, 'name', r.relname,
      'bounds', pg_get_expr(${bounded}.relpartbound, 0)) ORDER BY r.relname, n.nspname)
    FROM pg_inherits i JOIN pg_class r ON r.oid = i.${other}
    JOIN pg_namespace n ON n.oid = r.relnamespace WHERE i.${own} = c.oid`;
}

// Before version 15, a partition's copy of its parent's trigger is marked as internal too.
const TRIGGERS = `SELECT json_agg(json_build_object('name', t.tgname,
    'definition', pg_get_triggerdef(t.oid, true), 'enabled', t.tgenabled IN ('O', 'A')) ORDER BY t.tgname)
  FROM pg_trigger t WHERE t.tgrelid = c.oid AND (NOT t.tgisinternal OR t.tgconstraint = 0)`;

type Relative = TableName & { bounds: string };

/**
 * Loads the details. Partitions and triggers are queried only if they exist, because CockroachDB
 * may not have the functions.
 */
export async function loadStatistics(
  lookup: Lookup,
  scope: Scope,
  table: Table,
): Promise<JsonObject> {
  const ask = async <T>(expression: string): Promise<T | undefined> =>
    await lookup<T | null>(`SELECT (${expression}) FROM pg_class c WHERE c.oid = $1::regclass`, [
      table.sql,
    ]) ?? undefined;
  const named = ({ bounds, ...name }: Relative): JsonObject => ({
    name: tablePath(shorten(name, scope)),
    bounds,
  });
  const { isPartition, hasTriggers, ...found } = await ask<JsonObject>(BASICS) ?? {};
  found.definition ??= undefined;
  if (table.kind === "partitioned_table") {
    found.partition_key = await ask<string>("to_json(pg_get_partkeydef(c.oid))");
    found.partitions = (await ask<Relative[]>(relatives("inhparent", "inhrelid", "r")) ?? []).map(
      named,
    );
  }
  if (isPartition) {
    found.partition_of = (await ask<Relative[]>(relatives("inhrelid", "inhparent", "c")))?.map(
      named,
    )[0];
  }
  if (hasTriggers) found.triggers = await ask<JsonObject[]>(TRIGGERS);
  return found;
}
