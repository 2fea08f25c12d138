// The verbs `read` and `query`.

import { withHead } from "../../content/decode.ts";
import { isBinaryKind, kindOf } from "../../content/kinds.ts";
import type { QueryArguments, ReadArguments } from "../../contract/arguments.ts";
import { isObject } from "../../contract/json.ts";
import { DEFAULTS } from "../../contract/limits.ts";
import { joinNotices } from "../../contract/notices.ts";
import type { FileReading, QueryRequest, Reading, RowsReading } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { type Cursors, cursorsFor } from "../paging/cursor.ts";
import { refuseArguments, type VerbContext } from "../verb_context.ts";
import { readFile } from "./file.ts";
import { type Filters, filterScope, NO_FILTERS, parseSort, withFilters } from "./filters.ts";
import { parseGrouping } from "./grouping.ts";
import { parseRange } from "./ranges.ts";
import {
  checkRowArguments,
  countAnswer,
  type ReadAnswer,
  recordAnswer,
  ROW_ARGUMENTS,
  rowsAnswer,
  type RowsRequest,
} from "./rows.ts";
import { isSortPosition, requestFor } from "./select_rows.ts";
import { isViewPosition } from "./view_position.ts";

/** Returns cursors that store a file's anchor along with the position. */
function withAnchor(cursors: Cursors, anchor: Json | undefined): Cursors {
  if (anchor === undefined) return cursors;
  return { ...cursors, make: (after) => cursors.make({ $anchor: anchor, after }) };
}

function splitAnchor(position: Json | undefined): { after?: Json; anchor?: Json } {
  if (!isObject(position) || !("$anchor" in position)) return { after: position };
  return { after: position.after, anchor: position.$anchor };
}

/** Reads a file as stored, or a view of it. A binary document has the lines of its view. */
async function readFileOrView(
  context: VerbContext,
  reading: FileReading,
  args: ReadArguments,
  request: RowsRequest,
): Promise<ReadAnswer> {
  const { cursors, after } = request;
  let [file, view] = [reading, args.view];
  if (view !== "rows" && file.series?.fileNotice) {
    const notice = joinNotices(file.metadata?.notice, file.series.fileNotice);
    file = { ...file, metadata: { ...file.metadata, notice, partial: true } };
  }
  if (!view && args.part === undefined) {
    const hint = "To read a CSV, JSON, XLSX or Parquet file as rows, pass view rows.";
    refuseArguments(args, ROW_ARGUMENTS, "a file", hint);
    let impliesView = isViewPosition(after);
    if (after === undefined && (args.lines ?? args.tail) !== undefined && !args.encoding) {
      const { head, bytes } = await withHead(file.bytes);
      file = { ...file, bytes };
      impliesView = isBinaryKind(kindOf(file.name ?? args.path, head));
    }
    if (!impliesView) return await readFile(context, file, args, cursors!, after);
    view = "text";
  }
  const { version } = file.metadata ?? {};
  if (version) context.onRead?.({ version, whole: false });
  const { readView } = await import("../documents/read_view.ts");
  return await readView(context, file, { ...args, view }, request);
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
  const grouping = parseGrouping(args);
  const isView = !!view || part !== undefined;
  const { locale, header, separator } = args;
  // JSON omits what is undefined, so the cursors of calls without these arguments stay valid.
  const table = isView ? [{ view, part, locale, header, separator }] : [];
  const scope = [...filterScope(args.where), ...sort, ...table, ...grouping ? [grouping] : []];
  const cursors = cursorsFor("read", context.from, path, ...scope);
  const { after, anchor } = splitAnchor(count ? undefined : cursors.open(args.cursor));
  const lines = args.lines === undefined ? undefined : parseRange(args.lines, "lines");
  const selection = { path, fields, filters, sort, grouping, limit, after, cursors };
  const request = { ...requestFor(path, selection), anchor, tail, lines };
  if (count && !grouping) request.count = count;
  if (args.encoding) request.encoding = args.encoding;
  const readFrom = async (after?: Json): Promise<Reading> =>
    await context.provider.read({ ...request, after }, context.call);
  const reading = await readFrom(isSortPosition(after) ? undefined : after);
  if (reading.kind === "file") {
    try {
      const rest = reading.sliced ? { ...args, lines: undefined, tail: undefined } : args;
      const partial = reading.sliced && (lines !== undefined || tail !== undefined);
      const metadata = partial ? { ...reading.metadata, partial } : reading.metadata;
      selection.cursors = withAnchor(cursors, reading.anchor);
      return await readFileOrView(context, { ...reading, metadata }, rest, selection);
    } finally {
      await reading.bytes.close?.();
    }
  }
  checkRowArguments(args, reading);
  if (reading.kind === "rows") {
    const resume = (after: Json): Promise<RowsReading> => readFrom(after) as Promise<RowsReading>;
    const question = { ...selection, resume };
    const rows = grouping
      ? await (await import("./grouped_reading.ts")).groupReading(
        context,
        reading,
        question,
        grouping,
      )
      : reading;
    return await (count ? countAnswer : rowsAnswer)(context, rows, question);
  }
  return recordAnswer(context, reading, path, fields);
}

/** Runs SQL over what `read` returns, for a provider that does not run SQL itself. */
async function queryInSqlite(
  context: VerbContext,
  request: QueryRequest,
  locale?: string,
): Promise<RowsReading> {
  const [{ runQuery }, workspaces] = await Promise.all([
    import("../query/run.ts"),
    context.workspaces(),
  ]);
  const { statement } = request;
  const source = context.definition.reads === "rows"
    ? (await import("../query/database_tables.ts")).databaseTables(context, statement)
    : (await import("../query/file_tables.ts")).fileTables(
      context,
      statement,
      locale,
      workspaces.isServing,
    );
  return runQuery(workspaces, request, source, context.call);
}

export async function query(context: VerbContext, args: QueryArguments): Promise<ReadAnswer> {
  const { statement, params = [], fields, limit = DEFAULTS.rows } = args;
  const request = { statement, params, expected: limit + 1 };
  const { provider, definition, call } = context;
  if ("query" in provider || definition.reads === "rows") {
    refuseArguments(args, ["locale"], "this provider's query");
  }
  const reading = await provider.query?.(request, call) ??
    await queryInSqlite(context, request, args.locale);
  if (reading.kind === "record") {
    return recordAnswer(context, reading, "", fields, { truncated: true });
  }
  return await rowsAnswer(context, reading, { path: "", fields, filters: NO_FILTERS, limit });
}
