// Turns a provider's rows into a reading of their groups.

import type { Row } from "../../content/tables/cells.ts";
import { columnCells, toGrids } from "../../content/tables/grids.ts";
import { createTableReader, type TableReader } from "../../content/tables/meaning/table_reader.ts";
import type { Grid } from "../../content/tables/table.ts";
import type { GroupedReading, Grouping } from "../../contract/grouping.ts";
import type { KnownMetadata, RowsReading } from "../../contract/provider.ts";
import type { AnswerContext } from "../verb_context.ts";
import { groupRows } from "./group_rows.ts";
import { groupedColumns, resultColumns } from "./grouping.ts";
import { matchingBatches, type RowSelection, type SelectableRows } from "./select_rows.ts";

/** Wraps groups, which are then sorted and paged like any rows. */
export function groupedReading(
  rows: RowsReading["rows"],
  grouping: Grouping,
  metadata?: KnownMetadata,
): SelectableRows {
  const key = grouping.keys.map(({ name }) => name);
  const columns = resultColumns(grouping);
  return {
    kind: "rows",
    rows,
    columns,
    key,
    filtered: true,
    conditioned: true,
    isUnordered: true,
    metadata,
  };
}

/**
 * Returns a reader for rows that cannot be read again, whose only evidence is the batch at hand.
 */
export function readerAtHand(
  source: AsyncIterable<Grid>,
  names: string[],
): { grids: AsyncIterable<Grid>; reader: TableReader } {
  let current: Grid = { names, rows: [] };
  async function* grids(): AsyncGenerator<Grid> {
    for await (const grid of source) yield current = grid;
  }
  const cells = (name: string): Row[] => [columnCells(current, name)];
  return {
    grids: grids(),
    reader: createTableReader({ names, isPartial: true, sample: () => [], cells }),
  };
}

/** Groups a reading's rows, unless its provider has. */
export async function groupReading(
  context: AnswerContext,
  reading: GroupedReading,
  selection: RowSelection,
  grouping: Grouping,
): Promise<SelectableRows> {
  if (reading.grouped) return groupedReading(reading.rows, grouping, reading.metadata);
  const names = [...new Set(groupedColumns(grouping))];
  const rows = toGrids(matchingBatches(context, reading, selection, names), names);
  const { grids, reader } = readerAtHand(rows, names);
  const groups = await groupRows(grids, grouping, reader);
  const metadata = { ...reading.metadata };
  reader.report(metadata);
  return groupedReading(groups, grouping, metadata);
}
