// Reads CSV and TSV as a table, detecting the separator, the header and numeric columns.

import { exactNumber } from "../../contract/json.ts";
import { addNotice } from "../../contract/notices.ts";
import type { Stream } from "../../contract/provider.ts";
import type { JsonObject } from "../../contract/values.ts";
import { distinctNames, extentOf, isFilled, type Row } from "./cells.ts";
import { csvSplitter } from "./csv_cells.ts";
import { detectDialect } from "./csv_dialect.ts";
import { findHeader } from "./header.ts";
import { PLAIN_NUMBER } from "./meaning/numbers.ts";
import { createTableReader } from "./meaning/table_reader.ts";
import { batchesOf, countOf, recordsOf, sampleOf, type TextFile } from "./records.ts";
import type { FileTable, Grid, TableOptions } from "./table.ts";

const SNIFFED_CHARACTERS = 32 * 1024;

const STRAY_QUOTE = "A cell has an unmatched opening quote, which was kept as text.";
const LONG_ROWS = "Some rows have more cells than the header. Extra columns are named by position.";

async function startOf(file: TextFile): Promise<string> {
  const whole = recordsOf<string>(file, (text, _, found) => (found(text, 0), text.length));
  for await (const [first] of whole) return first!.value!.slice(0, SNIFFED_CHARACTERS);
  return "";
}

/** Returns which columns have only plain numbers, excluding those like 1.200 that mean 1200. */
function numericColumns(
  names: string[],
  data: string[][],
  separator: string,
  { locale, defaultLocale }: TableOptions,
): boolean[] {
  const sample = (name: string): string[] => {
    const i = names.indexOf(name);
    return data.flatMap((row) => row[i] || []);
  };
  const table = { names, separator, locale, defaultLocale, sample, cells: () => [] };
  const reader = separator === "," && !locale ? undefined : createTableReader(table);
  return names.map((name) => {
    const cells = sample(name);
    if (!cells.length || !cells.every((cell) => PLAIN_NUMBER.test(cell))) return false;
    return !cells.some((cell) => /\.\d{3}$/.test(cell)) ||
      reader?.column(name).meaning.convention !== ",";
  });
}

export async function csvTable(
  file: TextFile,
  path: string,
  options: TableOptions = {},
): Promise<FileTable> {
  const usual = /\.tsv\b/i.test(path) ? "\t" : ",";
  const dialect = detectDialect(await startOf(file), usual, options.separator);
  const metadata: FileTable["metadata"] = { separator: dialect.separator };
  const split = csvSplitter(dialect, () => addNotice(metadata, STRAY_QUOTE));

  // A spreadsheet program does not show the directive as a row.
  let number = dialect.declared ? -1 : 0;
  const numbered = recordsOf<{ cells: string[]; number: number }>(file, (text, isLast, found) => {
    return split(
      text,
      isLast,
      (cells, end) => found({ cells, number: ++number }, end),
      () => number++,
    );
  });
  const first = await sampleOf(numbered);
  const sample = first.filter(({ value }) => value.number > 0);
  const header = findHeader(sample.map(({ value }) => value), { wanted: options.header });
  if (header.titles) metadata.titles = header.titles;
  addNotice(metadata, header.notice);
  const start = first[first.length - sample.length + header.next - 1]?.position;
  const data = sample.slice(header.next).map(({ value }) => value.cells);

  const namesFor = (width: number): string[] =>
    distinctNames(Array.from({ length: width }, (_, i) => header.names[i]));
  const width = Math.max(extentOf(header.names), ...data.map(extentOf));
  const headerWidth = header.next ? header.names.length : width;
  if (width > headerWidth) addNotice(metadata, LONG_ROWS);
  let names = namesFor(width);
  const numeric = numericColumns(names, data, dialect.separator, options);

  /** Returns the number of a row's cells to keep, and names any new columns. */
  function measure(cells: string[]): number {
    const extent = cells.length > width ? Math.max(width, extentOf(cells)) : width;
    if (extent > headerWidth) addNotice(metadata, LONG_ROWS);
    if (extent > names.length) names = namesFor(extent);
    return extent;
  }

  function toRow(cells: string[], wanted?: Set<string>): JsonObject {
    const row: JsonObject = {};
    const extent = measure(cells);
    for (let i = 0; i < extent; i++) {
      const cell = cells[i];
      if (wanted?.has(names[i]!) === false || (i >= width && !isFilled(cell))) continue;
      row[names[i]!] = !cell
        ? null
        : numeric[i] && PLAIN_NUMBER.test(cell)
        ? exactNumber(cell)
        : cell;
    }
    return row;
  }

  return {
    columns: names.map((name, i) => ({ name, type: numeric[i] ? "number" : "text" })),
    sampled: true,
    metadata,
    async *rows({ after, only }): Stream<JsonObject> {
      const wanted = only && new Set(only);
      for await (const batch of recordsOf(file, split, after ?? start)) {
        yield batch.map(({ value, position }) => ({ value: toRow(value!, wanted), position }));
      }
    },
    async *grids(): AsyncGenerator<Grid> {
      for await (const rows of batchesOf(file, split, start)) {
        for (const cells of rows) {
          if (cells.length > width) measure(cells);
          for (let i = 0; i < cells.length; i++) if (!cells[i]) (cells as Row)[i] = null;
        }
        yield { names, rows, numeric };
      }
    },
    count: () => countOf(file, split, start),
  };
}
