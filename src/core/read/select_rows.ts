// Filters, sorts and counts rows and selects their fields, unless the provider has already done so.

import { isObject } from "../../contract/json.ts";
import type { RowsReading, SortKey, Stream } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { cellOf, chooseFields, pick, UnknownField } from "../../kit/rows/fields.ts";
import { type Sortable, sortRows } from "../../kit/rows/sort.ts";
import { pacer } from "../../runtime/waiting.ts";
import { asStream, mapStream } from "../paging/page.ts";
import type { VerbContext } from "../verb_context.ts";
import { columnsOf, type Filters, matchesFilters, unappliedFilters } from "./filters.ts";

export interface RowSelection {
  fields?: string[];
  filters: Filters;
  sort?: SortKey[];
  limit: number;
  after?: Json;
  /** Reads the provider's rows again, from the position at which it paused. */
  resume?(after: Json): Promise<RowsReading>;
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
  { call }: VerbContext,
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

export async function countRows(
  context: VerbContext,
  reading: RowsReading,
  selection: RowSelection,
): Promise<number> {
  if (reading.count !== undefined) return reading.count;
  const filters = unappliedFilters(selection.filters, reading);
  const plan = planner(reading, columnsOf(filters));
  let count = 0;
  for await (const rows of allRows(context, reading, selection)) {
    plan(rows[0]);
    count += rows.filter((row) => matchesFilters(row, filters)).length;
  }
  return count;
}

/**
 * Returns the selected rows. `omitsFields` is accurate only after the first row has been pulled.
 */
export function selectedRows(
  context: VerbContext,
  reading: RowsReading,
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
  if (!sort.length) {
    const rows = asStream(reading.rows, after);
    return { rows: fields || named.length ? mapStream(rows, select) : rows, omitsFields };
  }
  const order = [...sortedBy, ...reading.key ?? []];
  async function* sortables(): AsyncGenerator<Sortable[]> {
    for await (const rows of allRows(context, reading, selection)) {
      yield rows.flatMap((whole) => {
        const row = select(whole);
        return row ? { row, cells: order.map((name) => cellOf(whole, name)) } : [];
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
