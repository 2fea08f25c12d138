// Reads CSV and TSV as a table, detecting the separator, the header and numeric columns.

import { exactNumber } from "../../contract/json.ts";
import { addNotice } from "../../contract/notices.ts";
import type { Stream } from "../../contract/provider.ts";
import type { JsonObject } from "../../contract/values.ts";
import { csvSplitter, type Dialect } from "./csv_cells.ts";
import { distinctNames, extentOf, findHeader, isFilled, mostFrequent } from "./header.ts";
import { countOf, recordsOf, sampleOf, type TextFile } from "./records.ts";
import type { FileTable } from "./table.ts";

const SEPARATORS = [",", ";", "\t", "|"];
const SNIFFED_CHARACTERS = 32 * 1024;
// An exponent must have a sign, because a value such as 12E4 is more often a code than a number.
const PLAIN_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]\d+)?$/;

const STRAY_QUOTE = "A cell has an unmatched opening quote, which was kept as text.";
const LONG_ROWS = "Some rows have more cells than the header. Extra columns are named by position.";

async function startOf(file: TextFile): Promise<string> {
  const whole = recordsOf<string>(file, (text, _, found) => (found(text, 0), text.length));
  for await (const [first] of whole) return first!.value!.slice(0, SNIFFED_CHARACTERS);
  return "";
}

/** Picks the separator that splits the most rows, preferring consistent and then wider rows. */
function detectSeparator(start: string, usual: string): string {
  const scores = [...new Set([usual, ...SEPARATORS])].map((separator) => {
    const widths: number[] = [];
    csvSplitter({ separator })(start, true, ({ length }) => widths.push(length));
    const wide = widths.filter((width) => width > 1);
    const width = mostFrequent(wide);
    const even = wide.filter((other) => other === width).length;
    return { separator, width, even, fits: widths[0]! > 1 || even * 2 >= widths.length, wide };
  }).filter(({ fits, wide }) => fits && wide.length);
  scores.sort((a, b) => b.wide.length - a.wide.length || b.even - a.even || b.width - a.width);
  return scores[0]?.separator ?? usual;
}

/**
 * Detects the dialect. `declared` means that the first line is a directive like Excel's `sep=;`.
 */
function detectDialect(start: string, usual: string): Dialect & { declared: boolean } {
  const named = /^"?sep=([^\r\n"])"?[,;\t]*\r?\n/i.exec(start)?.[1];
  const separator = named ?? detectSeparator(start, usual);
  const lines = start.split("\n", 6).slice(named ? 1 : 0)
    .map((line) => line.split(separator).slice(1)).filter(({ length }) => length);
  const spaced = lines.length > 1 && lines.flat().every((cell) => /^( |\r?$)/.test(cell));
  return { separator, spaced, declared: !!named };
}

export async function csvTable(file: TextFile, path: string): Promise<FileTable> {
  const dialect = detectDialect(await startOf(file), /\.tsv$/i.test(path) ? "\t" : ",");
  const metadata: FileTable["metadata"] = { separator: dialect.separator };
  const split = csvSplitter(dialect, () => addNotice(metadata, STRAY_QUOTE));
  const sample = (await sampleOf(recordsOf(file, split))).slice(dialect.declared ? 1 : 0);
  const { index, titles, notice } = findHeader(sample.map(({ value }) => value));
  if (titles) metadata.titles = titles;
  addNotice(metadata, notice);
  const { value: header = [], position: start } = sample[index] ?? {};
  const data = sample.slice(index + 1).map(({ value }) => value);
  const namesFor = (width: number): string[] =>
    distinctNames(Array.from({ length: width }, (_, i) => header[i]));
  const width = Math.max(extentOf(header), ...data.map(extentOf));
  if (width > header.length) addNotice(metadata, LONG_ROWS);
  let names = namesFor(width);
  const isNumeric = names.map((_, i) => {
    const cells = data.flatMap((row) => row[i] || []);
    return cells.length > 0 && cells.every((cell) => PLAIN_NUMBER.test(cell));
  });

  function toRow(cells: string[], wanted?: Set<string>): JsonObject {
    const row: JsonObject = {};
    const extent = cells.length > width ? Math.max(width, extentOf(cells)) : width;
    if (extent > header.length) addNotice(metadata, LONG_ROWS);
    if (extent > names.length) names = namesFor(extent);
    for (let i = 0; i < extent; i++) {
      const cell = cells[i];
      if (wanted?.has(names[i]!) === false || (i >= width && !isFilled(cell))) continue;
      row[names[i]!] = !cell
        ? null
        : isNumeric[i] && PLAIN_NUMBER.test(cell)
        ? exactNumber(cell)
        : cell;
    }
    return row;
  }

  return {
    columns: names.map((name, i) => ({ name, type: isNumeric[i] ? "number" : "text" })),
    sampled: true,
    metadata,
    async *rows({ after, only }): Stream<JsonObject> {
      const wanted = only && new Set(only);
      for await (const batch of start ? recordsOf(file, split, after ?? start) : []) {
        yield batch.map(({ value, position }) => ({ value: toRow(value!, wanted), position }));
      }
    },
    count: () => countOf(file, split, start),
  };
}
