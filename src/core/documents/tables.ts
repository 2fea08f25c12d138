// Opens a CSV, JSONL, XLSX or Parquet file as a table.

import { damaged } from "../../content/documents/extract.ts";
import type { RowRange, RowRangeOptions } from "../../content/documents/parquet/read.ts";
import { hasView, kindByName, KINDS, withoutGz } from "../../content/kinds.ts";
import { csvTable } from "../../content/tables/csv.ts";
import { jsonlTable } from "../../content/tables/jsonl.ts";
import { openText } from "../../content/tables/records.ts";
import type { FileTable } from "../../content/tables/table.ts";
import { type BridgeError, invalidCursor, unsupported } from "../../contract/errors.ts";
import { parseExact } from "../../contract/json.ts";
import { addNotice } from "../../contract/notices.ts";
import type { Positioned, Stream } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { type Document, parseCached, seekable } from "./open.ts";
import { partNotApplicable } from "./text_view.ts";

const BATCH = 2000;

function rowNumber(after: Json = 0): number {
  if (Number.isSafeInteger(after) && Number(after) >= 0) return Number(after);
  throw invalidCursor();
}

/** Parses JSON rows in batches. `first` is the index of the first row in the table. */
function* batchesOf(
  rows: string[],
  first: number,
  toRow: (parsed: Json) => JsonObject,
): Generator<Positioned<JsonObject>[]> {
  for (let at = 0; at < rows.length; at += BATCH) {
    const parsed = parseExact(`[${rows.slice(at, at + BATCH)}]`) as Json[];
    yield parsed.map((row, i) => ({ value: toRow(row), position: first + at + i + 1 }));
  }
}

async function sheetTable(document: Document, name?: string): Promise<FileTable> {
  const sheet = await parseCached(document, "sheet", { name }, (sheet) => {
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

function noRowsView({ kind, stored: { path } }: Document): BridgeError {
  const named = kindByName(withoutGz(path));
  if (!kind && named && hasView(named, "rows")) {
    return damaged(`it has no ${KINDS[named].label} signature`);
  }
  return unsupported(
    `"${path}" has no rows view`,
    "Try view text. Only CSV, TSV, JSONL, XLSX and Parquet files (or .gz) have rows.",
  );
}

/** Opens a document as a table. `sheet` selects a workbook's sheet, by default the first. */
export async function openTable(document: Document, sheet?: string): Promise<FileTable> {
  const { kind, bytes, stored, call } = document;
  if (!hasView(kind, "rows")) throw noRowsView(document);
  if (kind === "xlsx") return await sheetTable(document, sheet);
  if (sheet !== undefined) throw partNotApplicable();
  if (kind === "parquet") return await parquetTable(document);
  const file = await openText(bytes, stored, call);
  return await (kind === "csv" ? csvTable(file, withoutGz(stored.path)) : jsonlTable(file));
}
