// Builds the result for rows or a single record, within the budget.

import { fingerprint } from "../../content/hash.ts";
import type { ReadArguments } from "../../contract/arguments.ts";
import { jsonSize } from "../../contract/json.ts";
import { joinNotices } from "../../contract/notices.ts";
import type { RecordReading, RowsReading } from "../../contract/provider.ts";
import type { Json, JsonObject, Metadata, ReadResult } from "../../contract/values.ts";
import { chooseFields, pick } from "../../kit/rows/fields.ts";
import { cellText, MIN_CELL_LENGTH, shortenText } from "../../kit/rows/shortened.ts";
import { SerializedResult } from "../answer_json.ts";
import type { Cursors } from "../paging/cursor.ts";
import { createJsonSpool } from "../paging/json_spool.ts";
import { fitToBudget, takePage } from "../paging/page.ts";
import { type AnswerContext, refuseArguments } from "../verb_context.ts";
import { filterNotice } from "./filter_notice.ts";
import { countRows, type RowSelection, type SelectableRows, selectedRows } from "./select_rows.ts";

/** A `SerializedResult` is used only if the context has `asJson`. */
export type ReadAnswer = ReadResult | SerializedResult;

/** The arguments that say how to read a file as a table. */
const TABLE_ARGUMENTS: (keyof ReadArguments)[] = ["locale", "header", "separator"];
/** The arguments that apply to many rows, and not to a single item. */
const SET_ARGUMENTS: (keyof ReadArguments)[] = [
  "where",
  "sort",
  "count",
  "group",
  "aggregate",
];
export const ROW_ARGUMENTS: (keyof ReadArguments)[] = [
  ...SET_ARGUMENTS,
  "fields",
  ...TABLE_ARGUMENTS,
];

export interface RowsRequest extends RowSelection {
  path: string;
  /** If absent, a truncated result has no cursor. */
  cursors?: Cursors;
}

/** Throws if an argument does not apply to a provider's own rows, or to its single item. */
export function checkRowArguments(args: ReadArguments, reading: RowsReading | RecordReading): void {
  refuseArguments(args, ["lines", "tail", "part", ...TABLE_ARGUMENTS], "rows");
  if (!reading.metadata?.encoding) refuseArguments(args, ["encoding"], "these rows");
  if (reading.kind === "record") refuseArguments(args, SET_ARGUMENTS, "a single item");
}

function baseMetadata(
  context: AnswerContext,
  reading: RowsReading | RecordReading,
  path: string,
): Metadata {
  return { source: context.source, path, content_type: "application/json", ...reading.metadata };
}

function noticeFor(reading: RowsReading, { filters }: RowSelection): Partial<Metadata> {
  const notice = joinNotices(reading.metadata?.notice, filterNotice(filters));
  return notice ? { notice } : {};
}

/** Returns `columns` if a row's keys would be in another order. */
function columnOrder({ columns }: RowsReading, fields?: string[]): Partial<Metadata> {
  const names = fields ? [...new Set(fields)].filter((name) => name !== "minimal") : columns ?? [];
  const keys = Object.keys(Object.fromEntries(names.map((name) => [name, null])));
  return keys.some((key, i) => key !== names[i]) ? { columns: names } : {};
}

export async function countAnswer(
  context: AnswerContext,
  reading: RowsReading,
  request: RowsRequest,
): Promise<ReadResult> {
  const count = await countRows(context, reading, request);
  return {
    data: { type: "json", content: { count } },
    metadata: { ...baseMetadata(context, reading, request.path), ...noticeFor(reading, request) },
  };
}

export async function rowsAnswer(
  context: AnswerContext,
  reading: SelectableRows,
  request: RowsRequest,
): Promise<ReadAnswer> {
  const { path, limit, after, cursors } = request;
  const { rows, omitsFields } = selectedRows(context, reading, request);
  const spool = context.asJson ? createJsonSpool(context.maxBytes) : undefined;
  const page = await takePage(
    rows,
    { limit, maxBytes: context.maxBytes, after },
    context.call.signal,
    spool?.onBatch,
  );
  reading.finish?.();
  const notice = { ...columnOrder(reading, request.fields), ...noticeFor(reading, request) };
  const { answer, fits } = fitToBudget(page, context.maxBytes, (content, next) => ({
    data: { type: "json" as const, content },
    metadata: {
      ...baseMetadata(context, reading, path),
      ...notice,
      ...(cursors &&
        (next !== undefined || after !== undefined || omitsFields()) &&
        { partial: true as const }),
      ...(next !== undefined && { truncated: true as const }),
      ...(next !== undefined && cursors && { next_cursor: cursors.make(next) }),
    },
  }));
  const { data: { content }, metadata } = answer;
  if (!fits && content[0] && !spool?.spooled.length) {
    return shorten(content[0], reading.key, metadata, context.maxBytes, (short) => [short]);
  }
  if (!spool) return answer;
  const end = `]},"metadata":${JSON.stringify(metadata)}}`;
  const pieces = ['{"data":{"type":"json","content":[', ...spool.finish(page, content), end];
  const items = spool.count() + content.length;
  return new SerializedResult(pieces, { next_cursor: metadata.next_cursor, items });
}

export function recordAnswer(
  context: AnswerContext,
  reading: RecordReading,
  path: string,
  fields?: string[],
  ifShortened?: Partial<Metadata>,
): ReadResult {
  const chosen = fields && chooseFields(fields, Object.keys(reading.record), reading.key);
  const metadata = baseMetadata(context, reading, path);
  if (chosen && chosen.length < Object.keys(reading.record).length) metadata.partial = true;
  const record = pick(reading.record, chosen);
  const whole: ReadResult = { data: { type: "json", content: record }, metadata };
  const answer = jsonSize(whole) <= context.maxBytes
    ? whole
    : shorten(record, reading.key, metadata, context.maxBytes, (row) => row, ifShortened);
  if (metadata.version && context.onRead) {
    const cells = Object.entries(answer.data.content as JsonObject)
      .map(([name, cell]) => [name, cell === record[name] ? null : fingerprint(String(cell))]);
    const omitted = Object.keys(reading.record).filter((name) => !Object.hasOwn(record, name));
    context.onRead({ version: metadata.version, cells: Object.fromEntries(cells), omitted });
  }
  return answer;
}

/** Fits an oversized row to the budget, by truncating its longest cells to a common length. */
function shorten(
  row: JsonObject,
  key: string[] = [],
  metadata: Metadata,
  maxBytes: number,
  wrap: (row: JsonObject) => Json,
  mark?: Partial<Metadata>,
): ReadResult {
  const whole: ReadResult = { data: { type: "json", content: wrap(row) }, metadata };
  const cells = Object.entries(row).map(([name, cell]) => ({ name, text: cellText(cell) }));
  const cutTo = (length: number): ReadResult => {
    const long = cells.filter(({ name, text }) => text.length > length && !key.includes(name));
    if (!long.length) return whole;
    const short = long.map(({ name, text }) => [name, shortenText(text, length)]);
    const notice = `Shortened to fit max_bytes: ${long.map(({ name }) => name).join(", ")}.`;
    return {
      data: { type: "json", content: wrap({ ...row, ...Object.fromEntries(short) }) },
      metadata: {
        ...metadata,
        partial: true,
        ...mark,
        notice: joinNotices(metadata.notice, notice),
      },
    };
  };
  let [low, high] = [MIN_CELL_LENGTH, maxBytes];
  while (high - low > low / 64) {
    const middle = Math.ceil((low + high) / 2);
    if (jsonSize(cutTo(middle)) <= maxBytes) low = middle;
    else high = middle - 1;
  }
  return cutTo(low);
}
