// Groups rows and computes their aggregates in one pass. Memory grows only with the groups.

import { detached, type Row } from "../../content/tables/cells.ts";
import type { TableReader } from "../../content/tables/meaning/table_reader.ts";
import type { Grid } from "../../content/tables/table.ts";
import { BridgeError } from "../../contract/errors.ts";
import type { Grouping } from "../../contract/grouping.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { type Accumulator, accumulatorFactory, identityOf, keyReader } from "./accumulators.ts";
import { groupedColumns, resultColumns } from "./grouping.ts";

const MAX_GROUPS = 1_000_000;

interface Group {
  values: Json[];
  count: number;
  accumulators: Accumulator[];
}

/** One level of maps for each key. The last level has the groups. */
type GroupTree = Map<unknown, GroupTree | Group>;

/** Returns a row for each group, in no particular order. Without keys, there is always one. */
export async function groupRows(
  grids: AsyncIterable<Grid>,
  grouping: Grouping,
  reader: TableReader,
): Promise<JsonObject[]> {
  const { keys, aggregates } = grouping;
  const keyOf = keys.map(({ column, period }) => keyReader(reader.use(column), period));
  const factories = aggregates.map((it) => accumulatorFactory(it, reader.use(it.column)));
  const groups: Group[] = [];
  const tree: GroupTree = new Map();
  const values: Json[] = [];
  let keyAt: number[] = [];

  function addGroup(row: Row): Group {
    if (groups.length >= MAX_GROUPS) {
      throw new BridgeError("limit_exceeded", "There are over 1,000,000 groups", {
        suggestion: "Group by fewer columns, or filter the rows.",
      });
    }
    const shown = keys.map(({ column, period }, i) =>
      detached(period ? values[i]! : reader.column(column).display(row[keyAt[i]!], values[i]!))
    );
    const group = { values: shown, count: 0, accumulators: factories.map((create) => create()) };
    groups.push(group);
    return group;
  }

  function groupOf(row: Row): Group {
    let node: GroupTree | Group = tree;
    for (let i = 0; i < keyAt.length; i++) {
      const key = identityOf(values[i] = keyOf[i]!(row[keyAt[i]!]));
      const level = node as GroupTree;
      let next = level.get(key);
      if (!next) level.set(detached(key), next = i < keyAt.length - 1 ? new Map() : addGroup(row));
      node = next;
    }
    return node as Group;
  }

  const only = keys.length ? undefined : addGroup([]);
  for await (const { names, rows } of grids) {
    for (const name of new Set(groupedColumns(grouping))) {
      const at = names.indexOf(name);
      await reader.column(name).prepare(rows, (row) => row[at]);
    }
    keyAt = keys.map(({ column }) => names.indexOf(column));
    const cellAt = aggregates.map(({ column }) => names.indexOf(column));
    for (const row of rows) {
      const group = only ?? groupOf(row);
      group.count++;
      for (let i = 0; i < cellAt.length; i++) {
        const cell = row[cellAt[i]!];
        if (cell != null) group.accumulators[i]!.add(cell);
      }
    }
  }
  const columns = resultColumns(grouping);
  return groups.map(({ values, count, accumulators }) => {
    const cells = [...values, count, ...accumulators.map((one) => one.result())];
    return Object.fromEntries(columns.map((name, i) => [name, cells[i]]));
  });
}
