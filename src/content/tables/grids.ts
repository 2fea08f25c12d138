// Gives any table's rows as arrays, and opens the reader of their meaning.

import type { JsonObject } from "../../contract/values.ts";
import { createTableReader, type Locales, type TableReader } from "./meaning/table_reader.ts";
import { cellOf, type FileTable, type Grid } from "./table.ts";

const SAMPLE_ROWS = 1000;

/** Selects columns that are added to the grids from the first row that has them. */
export interface LateColumns {
  isWanted?(key: string): boolean;
  /** Dotted names. */
  nested?: string[];
}

/** Converts batches of objects. */
export async function* toGrids(
  batches: AsyncIterable<JsonObject[]>,
  names: string[],
  { isWanted, nested = [] }: LateColumns = {},
): AsyncGenerator<Grid> {
  const seen = new Set(names);
  for await (const rows of batches) {
    for (const row of isWanted ? rows : []) {
      for (const name in row) {
        if (!seen.has(name) && seen.add(name) && isWanted!(name)) names = [...names, name];
      }
    }
    for (const name of nested) {
      if (seen.has(name) || rows.every((row) => cellOf(row, name) === undefined)) continue;
      seen.add(name);
      names = [...names, name];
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

export interface GridOptions extends LateColumns {
  /** Awaited after each batch. */
  pace(): Promise<void> | undefined;
  expected?: number;
}

/** Yields a table's rows with at least the named columns. */
export async function* gridsOf(
  table: FileTable,
  names: string[],
  { pace, expected = Infinity, ...late }: GridOptions,
): AsyncGenerator<Grid> {
  async function* objects(): AsyncGenerator<JsonObject[]> {
    for await (
      const batch of table.rows({
        only: columnsFor(table, [...names, ...late.nested ?? []]),
        expected,
      })
    ) {
      yield batch.map(({ value }) => value!);
    }
  }
  for await (const grid of table.grids?.() ?? toGrids(objects(), names, late)) {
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
