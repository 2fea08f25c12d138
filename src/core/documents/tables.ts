// Opens a CSV, JSON, YAML or Parquet file, or a workbook, as a table.

import { damaged } from "../../content/documents/extract.ts";
import type { RowRange, RowRangeOptions } from "../../content/documents/parquet/read.ts";
import {
  type DataFormat,
  dataFormatByName,
  hasView,
  isBinaryKind,
  isWorkbook,
  type Kind,
  kindByName,
  KINDS,
  withoutGz,
} from "../../content/kinds.ts";
import { csvTable } from "../../content/tables/csv.ts";
import { parseSeparator } from "../../content/tables/csv_dialect.ts";
import { parseHeaderRows } from "../../content/tables/header.ts";
import { asRow, columnsOfObjects, isJsonLines, jsonlTable } from "../../content/tables/jsonl.ts";
import { openText } from "../../content/tables/records.ts";
import type { FileTable, Grid, TableOptions } from "../../content/tables/table.ts";
import type { ReadArguments } from "../../contract/arguments.ts";
import { type BridgeError, invalidCursor, unsupported } from "../../contract/errors.ts";
import { parseExact } from "../../contract/json.ts";
import { addNotice } from "../../contract/notices.ts";
import type { Positioned, Stream } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { refuseArguments } from "../verb_context.ts";
import { dataFormatOf, selectPart } from "./json_part.ts";
import { type Document, parseCached, seekable } from "./open.ts";
import { partNotApplicable } from "./text_view.ts";

const BATCH = 2000;

function rowNumber(after: Json = 0): number {
  if (Number.isSafeInteger(after) && Number(after) >= 0) return Number(after);
  throw invalidCursor();
}

/** Parses JSON rows in batches. `first` is the index of the first row in the table. */
function* batchesOf<T>(
  rows: string[],
  first: number,
  toRow: (parsed: Json) => T,
): Generator<Positioned<T>[]> {
  for (let at = 0; at < rows.length; at += BATCH) {
    const parsed = parseExact(`[${rows.slice(at, at + BATCH)}]`) as Json[];
    yield parsed.map((row, i) => ({ value: toRow(row), position: first + at + i + 1 }));
  }
}

async function sheetTable(document: Document, { part, header }: TableOptions): Promise<FileTable> {
  const sheet = await parseCached(document, "sheet", { name: part, header }, (sheet) => {
    return [sheet, sheet.rows.reduce((sum, { length }) => sum + length + 32, 1000)];
  });
  const { columns, titles, rows, notices } = sheet;
  const toRow = (cells: Json): JsonObject =>
    Object.fromEntries(columns.map(({ name }, i) => [name, (cells as Json[])[i]]));
  return {
    columns,
    metadata: {
      sheet: sheet.name,
      ...(titles && { titles }),
      ...(notices.length > 0 && { notice: notices.join(" ") }),
    },
    async *rows({ after }): Stream<JsonObject> {
      yield* batchesOf(rows.slice(rowNumber(after)), rowNumber(after), toRow);
    },
    async *grids(): AsyncGenerator<Grid> {
      const names = columns.map(({ name }) => name);
      for (const batch of batchesOf(rows, 0, (cells) => cells as Json[])) {
        yield { names, rows: batch.map(({ value }) => value!) };
      }
    },
    count: () => Promise.resolve(rows.length),
  };
}

async function parquetTable(document: Document): Promise<FileTable> {
  const { parsers, call } = document;
  const bytes = await seekable(document);
  const run = (wanted: RowRangeOptions): Promise<RowRange> =>
    parsers.run("parquet", bytes, wanted, call.signal);
  const { columns, total } = await run({ from: 0, limit: 0 });
  const metadata: FileTable["metadata"] = {};
  return {
    columns,
    metadata,
    async *rows({ after, only, expected }): Stream<JsonObject> {
      // If the expected rows did not fill the page, a filter or a sort is running, so drop the
      // limit.
      for (let [from, limit] = [rowNumber(after), expected]; from < total;) {
        const { rows, mixed } = await run({ from, limit, only });
        for (const name of mixed) {
          addNotice(metadata, `Binary values in column ${name} are returned as base64.`);
        }
        yield* batchesOf(rows, from, (row) => row as JsonObject);
        from += rows.length;
        limit = limit > rows.length ? limit - rows.length : Infinity;
      }
    },
    count: () => Promise.resolve(total),
  };
}

async function arrayTable(
  document: Document,
  format: DataFormat,
  pointer = "",
): Promise<FileTable> {
  const { json: rows, notice } = await selectPart(document, format, pointer, "rows");
  const [sample = []] = batchesOf(rows.slice(0, BATCH), 0, asRow);
  return {
    columns: columnsOfObjects(sample.map(({ value }) => value!)),
    sampled: true,
    metadata: notice ? { notice } : {},
    async *rows({ after }): Stream<JsonObject> {
      yield* batchesOf(rows.slice(rowNumber(after)), rowNumber(after), asRow);
    },
    count: () => Promise.resolve(rows.length),
  };
}

function noRowsView({ kind, head, name, stored: { path } }: Document): BridgeError {
  const named = kindByName(withoutGz(name));
  if (!kind && named === "xls" && !head.includes(0)) {
    return unsupported(
      `"${path}" is a text file, despite its name`,
      "Many programs export HTML, XML or delimited text as .xls. Use view text, or pass separator.",
    );
  }
  if (!kind && named && hasView(named, "rows")) {
    return damaged(`it has no ${KINDS[named].label} signature`);
  }
  return unsupported(
    `"${path}" has no rows view`,
    "Try view text. Only CSV, TSV, JSON, YAML, XLSX, XLS, ODS and Parquet files (or .gz) have rows. " +
      "For delimited text with another name, pass separator.",
  );
}

/** Returns the format in which to read a document as rows. JSON lines may have any name. */
export function tableFormat(
  document: Document,
  { part, separator }: TableOptions = {},
): Kind | DataFormat | undefined {
  const { kind, head, name } = document;
  if (kind && kind !== "csv" && kind !== "notebook") {
    return hasView(kind, "rows") ? kind : undefined;
  }
  if (separator !== undefined) return "csv";
  if (part === undefined && isJsonLines(head, !!dataFormatByName(name) || !!kind)) return "jsonl";
  if (kind === "csv") return kind;
  // A log that has just been rotated is empty.
  const isEmptyLog = !head.length && !isBinaryKind(kindByName(withoutGz(name)));
  return isEmptyLog ? "jsonl" : dataFormatOf(document);
}

/** Returns the table options among a `read`'s arguments. */
export function tableOptions(args: Partial<ReadArguments>, defaultLocale?: string): TableOptions {
  const header = parseHeaderRows(args.header?.toString());
  const { part, locale } = args;
  return { part, header, separator: parseSeparator(args.separator), locale, defaultLocale };
}

/** Checks for a .json file with one line, which is an object without a list of rows in it. */
function isOneLineLog(document: Document, options: TableOptions): boolean {
  const { head, bytes, stored } = document;
  if (
    // An API's reply such as {"items":[]} is an empty list, and not a row.
    stored.isInSeries || options.part !== undefined || head.length < bytes.size ||
    tableFormat(document, options) !== "json"
  ) return false;
  return /^\{(?!.*:\s*\[\s*\{).*\}\r?\n$/.test(new TextDecoder().decode(head));
}

export async function openTable(
  document: Document,
  options: TableOptions = {},
): Promise<FileTable> {
  const { bytes, stored, call } = document;
  const format = isOneLineLog(document, options) ? "jsonl" : tableFormat(document, options);
  if (!format) throw noRowsView(document);
  if (format !== "csv") refuseArguments(options, ["separator"], "a file that is not CSV");
  if (isWorkbook(format)) return await sheetTable(document, options);
  if (format !== "csv") refuseArguments(options, ["header"], "a file whose cells have names");
  if (format === "json" || format === "yaml") {
    return await arrayTable(document, format, options.part);
  }
  if (options.part !== undefined) throw partNotApplicable();
  if (format === "parquet") return await parquetTable(document);
  const file = await openText(bytes, stored, call);
  return await (format === "csv"
    ? csvTable(file, withoutGz(document.name), options)
    : jsonlTable(file));
}
