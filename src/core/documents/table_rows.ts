// Filters, groups and counts the rows of a file, comparing cells by their meaning.

import type { Row } from "../../content/tables/cells.ts";
import { columnsFor, gridsOf, openTableReader } from "../../content/tables/grids.ts";
import { refuseBrokenLines, UNPARSED } from "../../content/tables/jsonl.ts";
import type { TableCell } from "../../content/tables/meaning/column.ts";
import type { Locales, TableReader } from "../../content/tables/meaning/table_reader.ts";
import { commonUnit, type Unit } from "../../content/tables/meaning/units.ts";
import { cellOf, type FileTable, type Grid } from "../../content/tables/table.ts";
import { findTotalRows, type TotalRows } from "../../content/tables/total_rows.ts";
import type { Grouping } from "../../contract/grouping.ts";
import { isObject } from "../../contract/json.ts";
import { addNotice } from "../../contract/notices.ts";
import type { Call, Stream } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { UnknownField } from "../../kit/rows/fields.ts";
import { pacer } from "../../runtime/waiting.ts";
import { type CellFilter, cellFilters, rowTest } from "../read/cell_filters.ts";
import { columnsOf } from "../read/filters.ts";
import { groupRows } from "../read/group_rows.ts";
import { groupedReading } from "../read/grouped_reading.ts";
import { groupedColumns } from "../read/grouping.ts";
import { isSortPosition, type RowSelection, type SelectableRows } from "../read/select_rows.ts";

const COUNT_ONLY: Grouping = { keys: [], countName: "count", aggregates: [] };

export interface TableQuestion extends RowSelection, Locales {
  count?: boolean;
  /** Whether to look for total rows even if the rows are only filtered. */
  findsTotals?: boolean;
}

/** A table that is being read for one call. */
interface TableScan {
  table: FileTable;
  reader: TableReader;
  filters: CellFilter[];
  pace(): Promise<void> | undefined;
}

/** Returns the column names, and those of `names` that are nested or appear after the sample. */
async function columnsWith(
  table: FileTable,
  names: string[],
  call: Call,
): Promise<string[]> {
  if (table.hasUnknownColumns) return [...new Set(names)];
  const known = new Set(table.columns.map(({ name }) => name));
  const missing = (): string[] => names.filter((name) => name !== "minimal" && !known.has(name));
  const only = columnsFor(table, missing());
  if (!missing().length || (!table.sampled && only.length === missing().length)) return [...known];
  const pace = pacer(call);
  for await (const batch of table.rows({ expected: Infinity, ...!table.sampled && { only } })) {
    const wanted = missing();
    for (const { value } of batch) {
      for (const name in value) known.add(name);
      for (const name of wanted) if (cellOf(value!, name) !== undefined) known.add(name);
    }
    if (!missing().length) break;
    await pace();
  }
  return [...known];
}

/** Returns a detector of total rows, for the formats that people write them in. */
export function totalRowsOf(table: FileTable, reader: TableReader): TotalRows | undefined {
  return table.grids && findTotalRows(table.columns.map(({ name }) => reader.column(name)));
}

async function* matchingGrids(
  scan: TableScan,
  tested: string[],
  isAggregate: boolean,
): AsyncGenerator<Grid> {
  const needed = isAggregate ? [...tested, UNPARSED] : tested;
  const { table, reader, filters, pace } = scan;
  const totals = totalRowsOf(table, reader);
  for await (const grid of gridsOf(table, needed, { pace })) {
    const matches = await rowTest<Row>(filters, grid.rows, (column) => {
      const at = grid.names.indexOf(column);
      return (row) => row[at];
    });
    const rows = grid.rows.filter((row) => {
      const isUsed = !filters.length || matches(row);
      totals?.add(row, isUsed);
      return isUsed;
    });
    if (isAggregate) refuseBrokenLines(table, { ...grid, rows });
    yield { ...grid, rows };
  }
  addNotice(table.metadata, totals?.notice());
}

async function* matchingRows(
  { table, reader, filters, pace }: TableScan,
  rows: Stream<JsonObject>,
  sortedBy: string[],
  findsTotals: boolean,
): Stream<JsonObject> {
  const totals = findsTotals ? totalRowsOf(table, reader) : undefined;
  const accessor = (column: string) => ({ value }: { value?: JsonObject }): TableCell =>
    cellOf(value!, column);
  for await (const batch of rows) {
    const matches = await rowTest(filters, batch, accessor);
    const kept = batch.filter((item) => {
      const isUsed = matches(item);
      totals?.add(table.columns.map(({ name }) => item.value![name]), isUsed);
      return isUsed;
    });
    for (const name of sortedBy) await reader.column(name).prepare(kept, accessor(name));
    yield kept;
    await pace();
  }
  addNotice(table.metadata, totals?.notice());
}

function sortValues(reader: TableReader, sortedBy: string[]): SelectableRows["sortValue"] {
  const units = new Map<string, Unit>();
  const columns = new Map(sortedBy.map((name) => [name, reader.use(name)]));
  for (const column of columns.values()) column.isOrdered = true;
  return (name, cell) => {
    const column = columns.get(name)!;
    const value = column.hasValues ? column.read(cell) : cell;
    if (value === undefined && cell != null && !column.isWord(cell)) throw column.notAValue(cell);
    if (value != null && column.kind === "number") {
      units.set(name, commonUnit(units.get(name), column, value));
    }
    if (value !== undefined) return value;
    // A word such as "pending" comes last in both directions, as null does.
    return column.meaning.isMostly && typeof cell === "string" && !/\p{Nd}/u.test(cell)
      ? null
      : cell;
  };
}

/** Converts the text in a sort's position. Cursors from 0.2.0 have a time as it is stored. */
function withValueMark(
  after: Json | undefined,
  sortedBy: string[],
  reader: TableReader,
): typeof after {
  if (!isSortPosition(after) || !isObject(after.$sorted)) return after;
  const { mark } = after.$sorted;
  if (!Array.isArray(mark)) return after;
  const converted = mark.map((cell, i) => {
    const column = sortedBy[i] === undefined ? undefined : reader.column(sortedBy[i]);
    return typeof cell === "string" && column?.hasValues ? column.read(cell) ?? cell : cell;
  });
  return { $sorted: { ...after.$sorted, mark: converted } };
}

/** Returns the rows that answer a question, and the position in them to start after. */
export async function tableRows(
  table: FileTable,
  question: TableQuestion,
  call: Call,
): Promise<{ reading: SelectableRows; after?: Json }> {
  const { fields, grouping, count, after, limit, locale, defaultLocale } = question;
  const { metadata } = table;
  const sortedBy = grouping ? [] : question.sort?.map(({ column }) => column) ?? [];
  const tested = [
    ...new Set([...columnsOf(question.filters), ...sortedBy, ...groupedColumns(grouping)]),
  ];
  const columns = await columnsWith(table, [...tested, ...grouping ? [] : fields ?? []], call);
  for (const name of tested) if (!columns.includes(name)) throw new UnknownField(name, columns);
  const base = {
    kind: "rows",
    rows: [],
    columns,
    metadata,
    filtered: true,
    conditioned: true,
  } satisfies SelectableRows;
  if (count && !grouping && !tested.length && !table.grids) {
    return { reading: { ...base, count: await table.count() } };
  }

  const pace = pacer(call);
  const findsTotals = !!table.grids && (!!question.findsTotals || sortedBy.length > 0);
  const picked = fields?.map((name) => columns.includes(name) ? name : columns[0]!);
  const rows = table.rows({
    after: isSortPosition(after) ? undefined : after,
    // A total row is recognised by all its cells.
    only: findsTotals ? undefined : picked && columnsFor(table, [...picked, ...tested]),
    expected: tested.length ? Infinity : limit + 1,
  });
  if (!tested.length && !count && !grouping && !findsTotals) {
    return { reading: { ...base, rows: paced(rows, pace) }, after };
  }

  const reader = await openTableReader(table, tested, { locale, defaultLocale, pace });
  const scan = { table, reader, filters: cellFilters(question.filters, reader), pace };
  if (grouping || count) {
    const groups = await groupRows(
      matchingGrids(scan, tested, !!grouping?.aggregates.length),
      grouping ?? COUNT_ONLY,
      reader,
    );
    reader.report(metadata);
    const reading = grouping
      ? groupedReading(groups, grouping, metadata)
      : { ...base, count: groups[0]!.count as number };
    return { reading, after };
  }
  const reading = {
    ...base,
    rows: matchingRows(scan, rows, sortedBy, findsTotals),
    sortValue: sortValues(reader, sortedBy),
    finish: () => reader.report(metadata),
  };
  return { reading, after: withValueMark(after, sortedBy, reader) };
}

/** Pauses regularly, so that a long scan blocks neither other calls nor timeouts. */
async function* paced(rows: Stream<JsonObject>, pace: TableScan["pace"]): Stream<JsonObject> {
  for await (const batch of rows) {
    yield batch;
    await pace();
  }
}
