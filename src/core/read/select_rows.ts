// Filters, sorts and counts rows and selects their fields, unless the provider has already done so.

import { cellOf } from "../../content/tables/table.ts";
import type { GroupedRequest, Grouping } from "../../contract/grouping.ts";
import { isObject } from "../../contract/json.ts";
import { LIMITS } from "../../contract/limits.ts";
import type { RowsReading, SortKey, Stream } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { chooseFields, pick, UnknownField } from "../../kit/rows/fields.ts";
import { type Sortable, sortRows } from "../../kit/rows/sort.ts";
import { pacer } from "../../runtime/waiting.ts";
import { asStream, mapStream } from "../paging/page.ts";
import type { AnswerContext } from "../verb_context.ts";
import { columnsOf, type Filters, matchesFilters, unappliedFilters } from "./filters.ts";
import { groupedColumns } from "./grouping.ts";

export interface RowSelection {
  fields?: string[];
  filters: Filters;
  sort?: SortKey[];
  grouping?: Grouping;
  limit: number;
  after?: Json;
  /** Reads the provider's rows again, from the position at which it paused. */
  resume?(after: Json): Promise<RowsReading>;
}

/** A reading, with what the core adds for a file's rows and for groups. */
export interface SelectableRows extends RowsReading {
  /** Returns the value by which a cell is sorted. */
  sortValue?(column: string, cell: Json | undefined): Json | undefined;
  /** The rows have no order of their own, so without `sort` they are sorted by `key`. */
  isUnordered?: boolean;
  /** Completes the metadata. It is called once, after the last row that is needed. */
  finish?(): void;
}

interface Plan {
  chosen?: string[];
  /** Whether `fields` omits some columns. */
  omitsFields: boolean;
}

/**
 * Returns whether a position comes from the core's own sort. The provider cannot resume from it.
 */
export function isSortPosition(position: Json | undefined): position is { $sorted: Json } {
  return isObject(position) && "$sorted" in position;
}

/** Returns the request for a provider, which may apply any part of the selection itself. */
export function requestFor(path: string, selection: RowSelection): GroupedRequest {
  const { filters, fields, sort = [], grouping, limit } = selection;
  const request = { path, ...filters, expected: limit + 1 };
  // The core may have to filter, sort and group, so the provider must include those fields.
  const needed = [...columnsOf(filters), ...groupedColumns(grouping)];
  if (grouping) {
    const own = needed.length ? [...new Set(needed)] : undefined;
    return { ...request, fields: own, grouping, expected: LIMITS.pageRows };
  }
  needed.push(...sort.map(({ column }) => column));
  return {
    ...request,
    fields: fields && [...new Set([...fields, ...needed])],
    ...(sort.length > 0 && { sort }),
  };
}

/**
 * Returns a function that validates the column names and selects the fields. If the columns are not
 * known in advance, it does so when it receives the first row.
 */
function planner(
  { rows, columns, key }: RowsReading,
  named: string[],
  fields?: string[],
): (row?: JsonObject) => Plan | undefined {
  const make = (known: string[]): Plan => {
    for (const name of named) if (!known.includes(name)) throw new UnknownField(name, known);
    const chosen = fields && chooseFields(fields, known, key);
    return { chosen, omitsFields: !!chosen && chosen.length < known.length };
  };
  const known = columns ??
    (Array.isArray(rows) && rows.length ? [...new Set(rows.flatMap(Object.keys))] : undefined);
  let plan = known && make(known);
  return (row) => plan ??= row && make(Object.keys(row));
}

/** Yields every row, and resumes after a pause, because a partial count or sort would be wrong. */
async function* allRows(
  { call }: AnswerContext,
  reading: RowsReading,
  { resume }: RowSelection,
): AsyncGenerator<JsonObject[]> {
  const pace = pacer(call);
  for (let after: Json | undefined;;) {
    let pause: { position: Json } | undefined;
    for await (const batch of asStream(reading.rows, after)) {
      const end = batch.findIndex(({ value }) => value === undefined);
      yield (end < 0 ? batch : batch.slice(0, end)).map(({ value }) => value!);
      call.signal.throwIfAborted();
      await pace();
      if ((pause = batch[end])) break;
    }
    if (!pause) return;
    reading = await resume!(after = pause.position);
  }
}

/** Yields all the rows that match the filters. Throws unless they have the `named` columns. */
export async function* matchingBatches(
  context: AnswerContext,
  reading: RowsReading,
  selection: RowSelection,
  named: string[] = [],
): AsyncGenerator<JsonObject[]> {
  const filters = unappliedFilters(selection.filters, reading);
  const plan = planner(reading, [...columnsOf(filters), ...named]);
  for await (const rows of allRows(context, reading, selection)) {
    plan(rows[0]);
    yield rows.filter((row) => matchesFilters(row, filters));
  }
}

export async function countRows(
  context: AnswerContext,
  reading: RowsReading,
  selection: RowSelection,
): Promise<number> {
  if (reading.count !== undefined) return reading.count;
  let count = 0;
  for await (const rows of matchingBatches(context, reading, selection)) count += rows.length;
  return count;
}

/**
 * Returns the selected rows. `omitsFields` is accurate only after the first row has been pulled.
 */
export function selectedRows(
  context: AnswerContext,
  reading: SelectableRows,
  selection: RowSelection,
): { rows: Stream<JsonObject>; omitsFields(): boolean } {
  const { fields, after, limit } = selection;
  const filters = unappliedFilters(selection.filters, reading);
  const sort = reading.sorted ? [] : selection.sort ?? [];
  const sortedBy = sort.map(({ column }) => column);
  const named = [...columnsOf(filters), ...sortedBy];
  const plan = planner(reading, named, fields);
  const omitsFields = (): boolean => !!plan()?.omitsFields;
  const select = (row: JsonObject): JsonObject | undefined => {
    const { chosen } = plan(row)!;
    return matchesFilters(row, filters) ? pick(row, chosen) : undefined;
  };
  if (!sort.length && !reading.isUnordered) {
    const rows = asStream(reading.rows, after);
    return { rows: fields || named.length ? mapStream(rows, select) : rows, omitsFields };
  }
  const order = [...sortedBy, ...reading.key ?? []];
  const { sortValue = (_, cell) => cell } = reading;
  async function* sortables(): AsyncGenerator<Sortable[]> {
    for await (const rows of allRows(context, reading, selection)) {
      yield rows.flatMap((whole) => {
        const row = select(whole);
        return row ? { row, cells: order.map((name) => sortValue(name, cellOf(whole, name))) } : [];
      });
    }
  }
  async function* sorted(): Stream<JsonObject> {
    const batches = sortRows(sortables(), {
      descending: sort.map(({ descending }) => descending),
      after: isSortPosition(after) ? after.$sorted : after,
      maxRows: limit,
      maxBytes: context.maxBytes,
    });
    for await (const batch of batches) {
      yield batch.map(({ value, position }) => ({ value, position: { $sorted: position } }));
    }
  }
  return { rows: sorted(), omitsFields };
}

/** Yields all the selected rows, whatever their number and size. */
export async function* allSelected(
  context: AnswerContext,
  reading: SelectableRows,
  selection: RowSelection,
): AsyncGenerator<JsonObject[]> {
  async function* unpaused(): Stream<JsonObject> {
    for await (const rows of allRows(context, reading, selection)) {
      yield rows.map((value) => ({ value, position: null }));
    }
  }
  const whole = Array.isArray(reading.rows) ? reading : { ...reading, rows: unpaused() };
  const { rows } = selectedRows({ ...context, maxBytes: Infinity }, whole, {
    ...selection,
    limit: Infinity,
  });
  for await (const batch of rows) yield batch.map(({ value }) => value!);
}
