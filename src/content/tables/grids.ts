// Gives any table's rows as arrays, and opens the reader of their meaning.

import type { JsonObject } from "../../contract/values.ts";
import { createTableReader, type Locales, type TableReader } from "./meaning/table_reader.ts";
import { cellOf, type FileTable, type Grid } from "./table.ts";

const SAMPLE_ROWS = 1000;

/** Converts batches of objects. Besides `names`, it adds each new key that `isWanted` accepts. */
export async function* toGrids(
  batches: AsyncIterable<JsonObject[]>,
  names: string[],
  isWanted?: (name: string) => boolean,
): AsyncGenerator<Grid> {
  const seen = new Set(names);
  for await (const rows of batches) {
    for (const row of isWanted ? rows : []) {
      for (const name in row) {
        if (!seen.has(name) && seen.add(name) && isWanted!(name)) names = [...names, name];
      }
    }
    yield { names, rows: rows.map((row) => names.map((name) => cellOf(row, name))) };
  }
}

/** Returns the columns that a format must fetch for these names, which may be dotted. */
export function columnsFor({ columns }: FileTable, names: string[]): string[] {
  const parents = columns.map(({ name }) => name)
    .filter((column) => names.some((name) => name.startsWith(`${column}.`)));
  return [...names, ...parents];
}

export interface GridOptions {
  /** Awaited after each batch. */
  pace(): Promise<void> | undefined;
  isWanted?(name: string): boolean;
  expected?: number;
}

/** Yields a table's rows with at least the named columns. */
export async function* gridsOf(
  table: FileTable,
  names: string[],
  { pace, isWanted, expected = Infinity }: GridOptions,
): AsyncGenerator<Grid> {
  async function* objects(): AsyncGenerator<JsonObject[]> {
    for await (const batch of table.rows({ only: columnsFor(table, names), expected })) {
      yield batch.map(({ value }) => value!);
    }
  }
  for await (const grid of table.grids?.() ?? toGrids(objects(), names, isWanted)) {
    yield grid;
    await pace();
  }
}

export function columnCells({ names, rows }: Grid, name: string): Grid["rows"][number] {
  const at = names.indexOf(name);
  return at < 0 ? [] : rows.map((row) => row[at]);
}

/** Samples a table, and returns a reader for at least the named columns. */
export async function openTableReader(
  table: FileTable,
  needed: string[],
  { pace, ...locales }: Locales & Pick<GridOptions, "pace">,
): Promise<TableReader> {
  // Other columns are evidence too, but a columnar file would have to fetch them.
  const others = table.sampled ? table.columns.map(({ name }) => name) : [];
  const sample: Grid = { names: [], rows: [] };
  const wanted = [...new Set([...needed, ...others])];
  for await (const { names, rows } of gridsOf(table, wanted, { pace, expected: SAMPLE_ROWS })) {
    sample.names = names;
    if (sample.rows.push(...rows.slice(0, SAMPLE_ROWS - sample.rows.length)) >= SAMPLE_ROWS) break;
  }
  return createTableReader({
    ...locales,
    names: sample.names,
    separator: table.metadata.separator,
    isSheet: table.metadata.sheet !== undefined,
    sample: (name) => columnCells(sample, name),
    async *cells(name) {
      for await (const grid of gridsOf(table, [name], { pace })) yield columnCells(grid, name);
    },
  });
}
