// Runs `group` and `aggregate` as SQL. The core sorts the groups, so that all engines agree.

import { toNumber } from "../../content/tables/meaning/numbers.ts";
import { invalidValue } from "../../contract/errors.ts";
import type { Aggregate, GroupedReading, Grouping, GroupKey } from "../../contract/grouping.ts";
import { isExactNumber } from "../../contract/json.ts";
import { addNotice } from "../../contract/notices.ts";
import type { Call, KnownMetadata, Stream } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { isDecimal } from "../rows/compare.ts";
import { average } from "../rows/decimal_sum.ts";
import { rowMaker } from "./batches.ts";
import {
  type Bind,
  type Column,
  type Database,
  INVALID_CELL,
  quote,
  statement,
  type Table,
} from "./database.ts";
import { noteInvalidText } from "./notices.ts";
import { isMasked, shownColumns, withMasks } from "./protected_columns.ts";
import { columnOf } from "./select.ts";

/** One key of a result row: the expressions that it needs, and how to compute it from them. */
interface Output {
  name: string;
  selected: string[];
  /** The column to mask it as. */
  column?: string;
  groupBy?: string;
  compute?(cells: Json[]): Json;
}

function notSupported(column: Column, what: string): Error {
  return invalidValue(`Column "${column.name}" has the type ${column.type}, which ${what}`);
}

/** Returns a column whose values are only compared for equality, which masks show anyway. */
function comparedColumn(table: Table, name: string): Column {
  const column = isMasked(table, name)
    ? shownColumns(table).find((column) => column.name === name)!
    : columnOf(table, name);
  if (column.unsortable) throw notSupported(column, "cannot be compared");
  return column;
}

function checked(cell: Json, { name }: Column, expected: string): Json {
  if (cell !== INVALID_CELL) return cell;
  throw invalidValue(
    `Column "${name}" has a value that is not ${expected}`,
    "Filter out such rows.",
  );
}

function keyOutput({ groups }: Database, table: Table, key: GroupKey): Output {
  const { name, period } = key;
  if (!period) {
    const column = comparedColumn(table, key.column);
    const groupBy = groups.identity(column);
    return { name, selected: [groups.value(column)], column: column.name, groupBy };
  }
  const column = columnOf(table, key.column);
  const groupBy = groups.period(column, period);
  if (!groupBy) throw notSupported(column, `has no ${period}`);
  const compute = ([cell]: Json[]): Json => checked(cell!, column, "an ISO 8601 date");
  return { name, selected: [groupBy], groupBy, compute };
}

function aggregateOutput({ groups }: Database, table: Table, aggregate: Aggregate): Output {
  const { name, operation } = aggregate;
  if (operation === "distinct") {
    const identity = groups.identity(comparedColumn(table, aggregate.column));
    return { name, selected: [`count(DISTINCT ${identity})`] };
  }
  const column = columnOf(table, aggregate.column);
  const isExtreme = operation === "min" || operation === "max";
  const sql = isExtreme ? groups.extreme(column, operation) : groups.sum(column);
  if (!sql) throw notSupported(column, `has no ${operation}`);
  if (isExtreme) return { name, selected: [sql] };
  function compute([sum, count]: Json[]): Json {
    const total = checked(sum!, column, "a number") as string | null;
    // It is null without values, and may be NaN or infinite.
    if (total === null || !isDecimal(total)) return total;
    return operation === "avg" ? average(total, Number(count)) : toNumber(total);
  }
  return { name, selected: [sql, `count(${quote(column.name)})`], compute };
}

/** Drops a decimal's trailing zeros, whose number depends on the column's type. */
function withoutZeros([cell]: Json[]): Json {
  return isExactNumber(cell) ? toNumber(cell.rawJSON) : cell!;
}

export function readGroups(
  db: Database,
  table: Table,
  { keys, countName, aggregates }: Grouping,
  conditions: (bind: Bind) => string[],
  metadata: KnownMetadata,
  call: Call,
): GroupedReading {
  const outputs: Output[] = [
    ...keys.map((key) => keyOutput(db, table, key)),
    { name: countName, selected: ["count(*)"] },
    ...aggregates.map((aggregate) => aggregateOutput(db, table, aggregate)),
  ];
  const select = statement(db, (bind) => {
    const list = outputs.flatMap(({ selected }) => selected).map((sql, i) =>
      `${sql} AS "bridge ${i}"`
    );
    const where = conditions(bind).join(" AND ");
    const groupBy = outputs.flatMap(({ groupBy }) => groupBy ?? []).join(", ");
    return `SELECT ${list.join(", ")} FROM ${table.sql}${where && ` WHERE ${where}`}${
      groupBy && ` GROUP BY ${groupBy}`
    }`;
  });
  const maskedAs = outputs.flatMap(({ selected, column = "" }) => selected.map(() => column));

  async function* rows(): Stream<JsonObject> {
    for await (const fetched of db.select(select, call)) {
      const batch = withMasks(table, { ...fetched, names: maskedAs });
      noteInvalidText(db, batch.rows, metadata);
      addNotice(metadata, batch.warning);
      const decode = rowMaker({ ...batch, names: fetched.names });
      yield batch.rows.map((row) => {
        const cells = Object.values(decode(row)) as Json[];
        const entries = outputs.map(({ name, selected, compute = withoutZeros }) => [
          name,
          compute(cells.splice(0, selected.length)),
        ]);
        return { value: Object.fromEntries(entries), position: null };
      });
    }
  }
  return { kind: "rows", rows: rows(), grouped: true, metadata };
}
