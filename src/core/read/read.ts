// The verbs `read` and `query`.

import type { QueryArguments, ReadArguments } from "../../contract/arguments.ts";
import { isObject } from "../../contract/json.ts";
import { DEFAULTS } from "../../contract/limits.ts";
import type { QueryRequest, Reading, ReadRequest, RowsReading } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { type Cursors, cursorsFor } from "../paging/cursor.ts";
import { refuseArguments, type VerbContext } from "../verb_context.ts";
import { readFile } from "./file.ts";
import {
  columnsOf,
  type Filters,
  filterScope,
  NO_FILTERS,
  parseSort,
  withFilters,
} from "./filters.ts";
import { parseRange } from "./ranges.ts";
import { countAnswer, type ReadAnswer, recordAnswer, rowsAnswer } from "./rows.ts";
import { isSortPosition } from "./select_rows.ts";

/** Returns cursors that store a file's anchor along with the position. */
function withAnchor(cursors: Cursors, anchor: Json | undefined): Cursors {
  if (anchor === undefined) return cursors;
  return { ...cursors, make: (after) => cursors.make({ $anchor: anchor, after }) };
}

function splitAnchor(position: Json | undefined): { after?: Json; anchor?: Json } {
  if (!isObject(position) || !("$anchor" in position)) return { after: position };
  return { after: position.after, anchor: position.$anchor };
}

export function read(context: VerbContext, args: ReadArguments): Promise<ReadAnswer> {
  return withFilters(args.where ?? [], (filters) => readFiltered(context, args, filters));
}

async function readFiltered(
  context: VerbContext,
  given: ReadArguments,
  filters: Filters,
): Promise<ReadAnswer> {
  const args = given.count === false ? { ...given, count: undefined } : given;
  const { path, view, part, fields, tail, count, limit = DEFAULTS.rows } = args;
  const sort = count ? [] : parseSort(args.sort);
  const scope = [...filterScope(args.where), ...sort, ...view ? [{ view, part }] : []];
  const cursors = cursorsFor("read", context.from, path, ...scope);
  const { after, anchor } = splitAnchor(count ? undefined : cursors.open(args.cursor));
  const lines = args.lines === undefined ? undefined : parseRange(args.lines, "lines");
  // The core may have to filter and sort, so the provider must include those fields.
  const needed = [...columnsOf(filters), ...sort.map(({ column }) => column)];
  const request: ReadRequest = {
    path,
    anchor,
    tail,
    lines,
    where: filters.where,
    conditions: filters.conditions,
    fields: fields && [...new Set([...fields, ...needed])],
    expected: limit + 1,
  };
  if (sort.length) request.sort = sort;
  if (count) request.count = count;
  if (args.encoding) request.encoding = args.encoding;
  const readFrom = async (after?: Json): Promise<Reading> =>
    await context.provider.read({ ...request, after }, context.call);
  const reading = await readFrom(isSortPosition(after) ? undefined : after);
  const selection = { path, fields, filters, sort, limit, after, cursors };
  if (reading.kind === "file") {
    try {
      const rest = reading.sliced ? { ...args, lines: undefined, tail: undefined } : args;
      const partial = reading.sliced && (lines !== undefined || tail !== undefined);
      const file = partial ? { ...reading, metadata: { ...reading.metadata, partial } } : reading;
      selection.cursors = withAnchor(cursors, reading.anchor);
      if (view) {
        const { version } = reading.metadata ?? {};
        if (version) context.onRead?.({ version, whole: false });
        const { readView } = await import("../documents/read_view.ts");
        return await readView(context, file, rest, selection);
      }
      const hint = "To read a CSV, JSONL, XLSX or Parquet file as rows, pass view rows.";
      refuseArguments(args, ["where", "fields", "sort", "count"], "a file", hint);
      return await readFile(context, file, rest, selection.cursors, after);
    } finally {
      await reading.bytes.close?.();
    }
  }
  refuseArguments(args, ["lines", "tail", "part"], "rows");
  if (!reading.metadata?.encoding) refuseArguments(args, ["encoding"], "these rows");
  if (reading.kind === "rows") {
    const resume = (after: Json): Promise<RowsReading> => readFrom(after) as Promise<RowsReading>;
    return await (count ? countAnswer : rowsAnswer)(context, reading, { ...selection, resume });
  }
  refuseArguments(args, ["where", "sort", "count"], "a single item");
  return recordAnswer(context, reading, path, fields);
}

/** Runs SQL over what `read` returns, for a provider that does not run SQL itself. */
async function queryInSqlite(context: VerbContext, request: QueryRequest): Promise<RowsReading> {
  const { runQuery } = await import("../query/run.ts");
  const source = context.definition.reads === "rows"
    ? (await import("../query/database_tables.ts")).databaseTables(context, request.statement)
    : (await import("../query/file_tables.ts")).fileTables(context);
  return runQuery(context, request, source);
}

export async function query(context: VerbContext, args: QueryArguments): Promise<ReadAnswer> {
  const { statement, params = [], fields, limit = DEFAULTS.rows } = args;
  const request = { statement, params, expected: limit + 1 };
  const reading = await context.provider.query?.(request, context.call) ??
    await queryInSqlite(context, request);
  if (reading.kind === "record") {
    return recordAnswer(context, reading, "", fields, { truncated: true });
  }
  return await rowsAnswer(context, reading, { path: "", fields, filters: NO_FILTERS, limit });
}
