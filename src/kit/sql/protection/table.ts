// Removes the protected parts from a table's definition, and from what `describe` shows about it.

import { compareText } from "../../../content/order.ts";
import { addNotice } from "../../../contract/notices.ts";
import type { JsonObject } from "../../../contract/values.ts";
import type { Column, SurveyedTable, Table } from "../database.ts";
import { mentionsIn, wordsOf } from "../mentions.ts";
import { tablePath } from "../paths.ts";
import type { Level, TablePlan } from "./lineage.ts";
import type { Masker } from "./masks.ts";
import { isExcludedByName, type Pattern } from "./patterns.ts";
import type { ProtectionSupport } from "./support.ts";

const OMITTED = "Definitions that could reveal protected data are not shown.";

export interface Protector {
  support: ProtectionSupport;
  patterns: Pattern[];
  /** Set if there are `mask` patterns. */
  masker?: Masker;
}

/** Marks a column, and drops its default and enum labels, which are also its values. */
function markColumn(column: Column, level: Level): Column {
  if (level === "readable") return column;
  const type = column.type.replace(/^(enum|set)\(.*/s, "$1");
  return { ...column, type, default: undefined, enum: undefined, [level]: true };
}

export function protectTable(
  table: SurveyedTable,
  { levels, touchesProtected }: TablePlan,
  { support, patterns, masker }: Protector,
): SurveyedTable {
  // A column is missing from the plan if it was added between the two lookups.
  const all = table.columns.map((column) =>
    markColumn(column, levels.get(column.name) ?? "hidden")
  );
  const columns = all.filter(({ hidden, masked }) => !hidden && !masked);
  const foreignKeys = table.foreignKeys.filter((key) => !isExcludedByName(patterns, key.table));
  if (!touchesProtected && columns.length === all.length) return { ...table, foreignKeys };

  const masked = all.filter((column) => column.masked);
  const keepsKey = table.key.every((name) => levels.get(name) === "readable");
  const order = keepsKey ? table.order : [];
  // The engine's own order would follow a protected key or index.
  const tieBreakers = order.length ? undefined : [
    ...columns.flatMap(support.exactOrder),
    ...masked.map((column) => support.saltedHash(column, masker!.salt)),
  ];
  return {
    ...table,
    columns,
    foreignKeys,
    key: keepsKey ? table.key : [],
    order,
    tieBreakers,
    protection: {
      columns: all,
      hidesKey: !keepsKey,
      mask: (batch) => masked.length ? masker!.mask(batch, masked) : batch,
    },
  };
}

/**
 * Makes the order and the cursor of a search depend on names, and only roughly on size estimates.
 * An estimate may be computed from the size of the rows, or from the range of the key.
 */
export function protectSurvey(tables: SurveyedTable[]): SurveyedTable[] {
  return tables.map(({ estimate, ...table }) => ({
    ...table,
    estimate: table.protection?.hidesKey ? undefined : estimate && estimate - estimate % 1000,
  })).sort((a, b) => compareText(tablePath(a), tablePath(b)));
}

/** Omits definitions that name an excluded table, or have a protected column and a constant. */
export function protectStatistics(
  statistics: JsonObject,
  { protection }: Table,
  patterns: Pattern[],
): JsonObject {
  const guarded = protection?.columns.filter(({ hidden, masked }) => hidden || masked) ?? [];
  const hasProtected = (sql: string): boolean =>
    guarded.map(({ name }) => name).some(mentionsIn(sql));
  const mayQuoteValue = (sql: string): boolean => /'|\b\d/.test(sql) && hasProtected(sql);
  const namesExcluded = (sql: string): boolean =>
    wordsOf(sql).some((name) => isExcludedByName(patterns, { name }));

  const result = { ...statistics };
  const { checks, indexes, triggers, definition, partition_key } = statistics;
  const keep = <T>(list: unknown, isSafe: (item: T) => boolean): T[] | undefined => {
    const kept = (list as T[] | undefined)?.filter(isSafe);
    if (kept?.length !== (list as T[] | undefined)?.length) addNotice(result, OMITTED);
    return kept;
  };
  result.checks = keep<string>(checks, (sql) => !mayQuoteValue(sql));
  result.indexes = keep<JsonObject>(indexes, (index) => !mayQuoteValue(`${index.definition}`));
  result.triggers = keep<JsonObject>(
    triggers,
    ({ definition }) => !mayQuoteValue(`${definition}`) && !namesExcluded(`${definition}`),
  );
  [result.definition] = keep([definition], (sql) => !mayQuoteValue(`${sql}`))!;
  // A partition's name and bounds show which values exist.
  const hasSafePartitions = !hasProtected(`${partition_key}`);
  result.partitions = keep(statistics.partitions, () => hasSafePartitions);
  if (protection?.hidesKey) result.row_estimate = null;
  return result;
}
