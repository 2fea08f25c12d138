// Does to a provider's rows what it has not done itself: filters, sorts, counts and picks fields.

import { isObject } from "../../contract/json.ts";
import type { RowsReading, SortKey, Stream } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { cellOf, chooseFields, pick, UnknownField } from "../../kit/rows/fields.ts";
import { type Sortable, sortRows } from "../../kit/rows/sort.ts";
import { pacer } from "../../runtime/waiting.ts";
import { asStream, mapStream } from "../paging/page.ts";
import type { VerbContext } from "../verb_context.ts";
import { columnsOf, type Filters, passes, remaining } from "./filters.ts";

export interface RowsQuestion {
  fields?: string[];
  filters: Filters;
  sort?: SortKey[];
  limit: number;
  after?: Json;
  /** The provider's rows again, from where it has paused. */
  resume?(after: Json): Promise<RowsReading>;
}

interface Plan {
  chosen?: string[];
  /** `fields` leaves some out. */
  fewer: boolean;
}

/** Whether a position is one of the core's own sorting, and so means nothing to the provider. */
export function isSortPosition(position: Json | undefined): position is { $sorted: Json } {
  return isObject(position) && "$sorted" in position;
}

/** Checks the names in a question. Where only a row can tell the columns, that waits for the first. */
function planner(
  { rows, columns, key }: RowsReading,
  named: string[],
  fields?: string[],
): (row?: JsonObject) => Plan | undefined {
  const make = (known: string[]): Plan => {
    for (const name of named) if (!known.includes(name)) throw new UnknownField(name, known);
    const chosen = fields && chooseFields(fields, known, key);
    return { chosen, fewer: !!chosen && chosen.length < known.length };
  };
  const known = columns ??
    (Array.isArray(rows) && rows.length ? [...new Set(rows.flatMap(Object.keys))] : undefined);
  let plan = known && make(known);
  return (row) => plan ??= row && make(Object.keys(row));
}

/** Every row. A count or an order of only some would be false, so a pause is no end here. */
async function* allRows(
  { call }: VerbContext,
  reading: RowsReading,
  { resume }: RowsQuestion,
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
  question: RowsQuestion,
): Promise<number> {
  if (reading.count !== undefined) return reading.count;
  const own = remaining(question.filters, reading);
  const plan = planner(reading, columnsOf(own));
  let count = 0;
  for await (const rows of allRows(context, reading, question)) {
    plan(rows[0]);
    count += rows.filter((row) => passes(row, own)).length;
  }
  return count;
}

/** The rows that answer a question, and once some have come, whether they lack fields. */
export function selectedRows(
  context: VerbContext,
  reading: RowsReading,
  question: RowsQuestion,
): { rows: Stream<JsonObject>; fewer(): boolean } {
  const { fields, after, limit } = question;
  const own = remaining(question.filters, reading);
  const sort = reading.sorted ? [] : question.sort ?? [];
  const sortedBy = sort.map(({ column }) => column);
  const named = [...columnsOf(own), ...sortedBy];
  const plan = planner(reading, named, fields);
  const fewer = (): boolean => !!plan()?.fewer;
  const select = (row: JsonObject): JsonObject | undefined => {
    const { chosen } = plan(row)!;
    return passes(row, own) ? pick(row, chosen) : undefined;
  };
  if (!sort.length) {
    const rows = asStream(reading.rows, after);
    return { rows: fields || named.length ? mapStream(rows, select) : rows, fewer };
  }
  const order = [...sortedBy, ...reading.key ?? []];
  async function* sortables(): AsyncGenerator<Sortable[]> {
    for await (const rows of allRows(context, reading, question)) {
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
      most: limit,
      maxBytes: context.maxBytes,
    });
    for await (const batch of batches) {
      yield batch.map(({ value, position }) => ({ value, position: { $sorted: position } }));
    }
  }
  return { rows: sorted(), fewer };
}
