// Runs one of a query's `read`s to its end, and passes all its rows to an encoder.

import { toGrids } from "../../content/tables/grids.ts";
import type { TableReader } from "../../content/tables/meaning/table_reader.ts";
import type { ReadArguments } from "../../contract/arguments.ts";
import { BridgeError } from "../../contract/errors.ts";
import { LIMITS } from "../../contract/limits.ts";
import { addNotice } from "../../contract/notices.ts";
import type { Reading, RowsReading } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { chooseFields } from "../../kit/rows/fields.ts";
import { filterNotice } from "../read/filter_notice.ts";
import { type Filters, parseSort } from "../read/filters.ts";
import { groupReading, readerAtHand } from "../read/grouped_reading.ts";
import { parseGrouping } from "../read/grouping.ts";
import { checkRowArguments } from "../read/rows.ts";
import {
  allSelected,
  requestFor,
  type RowSelection,
  type SelectableRows,
} from "../read/select_rows.ts";
import type { VerbContext } from "../verb_context.ts";
import type { TableEncoder } from "./table_encoder.ts";

/** The arguments of a table's `read`, with its filters parsed. */
export interface TableRead extends ReadArguments {
  filters: Filters;
}

export function selectionOf(read: TableRead): RowSelection {
  const { fields, filters } = read;
  return {
    fields,
    filters,
    sort: parseSort(read.sort),
    grouping: parseGrouping(read),
    limit: Infinity,
  };
}

export interface EncodeOptions {
  /** Reads the cells' meaning. Defaults to one that sees only the rows; `null` is for none. */
  reader?: TableReader | null;
  constants?: Record<string, string>;
  /** The dotted names to add as columns, if rows have them. */
  nested?: string[];
  /** Changes each row before it is encoded. */
  convert?(row: JsonObject): JsonObject;
}

/** Encodes all the rows that a selection leaves of a reading. */
export async function encodeRows(
  context: VerbContext,
  reading: SelectableRows,
  selection: RowSelection,
  encoder: TableEncoder,
  { reader, constants, nested, convert }: EncodeOptions = {},
): Promise<void> {
  const { columns = [], key } = reading;
  const names = selection.fields && columns.length
    ? chooseFields(selection.fields, columns, key)
    : columns;
  async function* batches(): AsyncGenerator<JsonObject[]> {
    for await (const rows of allSelected(context, reading, selection)) {
      yield convert ? rows.map(convert) : rows;
    }
  }
  encoder.addColumns(names);
  const grids = toGrids(batches(), names, { isWanted: () => true, nested });
  const atHand = reader === undefined ? readerAtHand(grids, names) : undefined;
  await encoder.addPart(atHand?.grids ?? grids, atHand?.reader ?? reader ?? undefined, constants);
  reading.finish?.();
  const { notice, hidden, truncated } = reading.metadata ?? {};
  if (truncated) {
    throw new BridgeError("limit_exceeded", "The provider returned only some of a table's rows");
  }
  addNotice(encoder.facts.metadata, notice);
  addNotice(encoder.facts.metadata, filterNotice(selection.filters));
  if (hidden) encoder.facts.metadata.hidden = hidden;
}

/** Reads from a provider, which may apply the selection itself. `expected` must cover all rows. */
export function startRead(
  context: VerbContext,
  read: TableRead,
  expected: number,
  after?: Json,
): Promise<Reading> {
  const request = { ...requestFor(read.path, selectionOf(read)), expected, after };
  // A provider that sorts may keep only the expected number of rows.
  if (expected <= LIMITS.pageRows) delete request.sort;
  if (read.encoding) request.encoding = read.encoding;
  return Promise.resolve(context.provider.read(request, context.call));
}

/** Encodes a provider's own rows, or its single item as one row. */
export async function encodeReading(
  context: VerbContext,
  read: TableRead,
  reading: Exclude<Reading, { kind: "file" }>,
  expected: number,
  encoder: TableEncoder,
  options?: EncodeOptions,
): Promise<void> {
  checkRowArguments(read, reading);
  const all: RowsReading = reading.kind === "rows"
    ? reading
    : { kind: "rows", rows: [reading.record], metadata: reading.metadata };
  const resume = (after: Json): Promise<RowsReading> =>
    startRead(context, read, expected, after) as Promise<RowsReading>;
  const selection = { ...selectionOf(read), resume };
  const rows = selection.grouping
    ? await groupReading(context, all, selection, selection.grouping)
    : all;
  await encodeRows(context, rows, selection, encoder, options);
}
