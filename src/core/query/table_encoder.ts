// Converts rows to SQLite's cells, and collects the facts that a table needs besides its cells.

import { distinctNames, textOf } from "../../content/tables/cells.ts";
import type { ColumnMeaning, TableCell } from "../../content/tables/meaning/column.ts";
import { PLAIN_NUMBER, shortDecimal } from "../../content/tables/meaning/numbers.ts";
import type { TableReader } from "../../content/tables/meaning/table_reader.ts";
import type { Grid } from "../../content/tables/table.ts";
import { amendError } from "../../contract/errors.ts";
import { exactNumber, isExactNumber, plainNumbers } from "../../contract/json.ts";
import { LIMITS, tooLarge } from "../../contract/limits.ts";
import type { KnownMetadata } from "../../contract/provider.ts";
import type { Cell } from "../../kit/sql/database.ts";
import { mayUseUnnamedColumns, mentionsIn } from "../../kit/sql/mentions.ts";

const CHUNK_BYTES = 256 * 1024;

/**
 * A `wide` integer needs more than 53 bits. A `long` number has more digits than SQLite can store.
 */
export type CellType = "integer" | "wide" | "real" | "long" | "boolean" | "text";

export interface EncodedColumn {
  /** Its name in the source, and in SQL, where names must differ by more than case. */
  name: string;
  sqlName: string;
  types: Partial<Record<CellType, true>>;
  /** Comparisons ignore its trailing spaces. */
  isPadded?: boolean;
}

/** Some rows, with their cells one after another. */
export interface Chunk {
  /** The number of columns so far. */
  width: number;
  cells: Cell[];
  bytes: number;
}

/** Everything about a table except its cells, as plain JSON. */
export interface TableFacts {
  /** The columns that were loaded. */
  columns: EncodedColumn[];
  /** The names of all columns, including those that the statement does not use. */
  names: string[];
  /** For each file, its number of rows and the meaning of each column in it. */
  parts: { rows: number; meanings: (ColumnMeaning | null)[] }[];
  metadata: Pick<KnownMetadata, "notice" | "hidden">;
  /** A notice for the whole result, about how a copy differs from its database. */
  dialect?: string;
  /** Changes whenever the content does. A table without one is not kept for later statements. */
  stamp?: string;
}

/** Selects the columns to load. */
export type ColumnTest = (name: string) => boolean;

/** Returns a test for the columns that a statement may use. */
export function usedColumns(statement: string): ColumnTest {
  if (mayUseUnnamedColumns(statement)) return () => true;
  const mentions = mentionsIn(statement);
  // A name that differs from another only in case is loaded with a suffix.
  return (name) => mentions(name) || mentions(`${name}_2`) || mentions(`${name}_3`);
}

export function checkTableSize(bytes: number): void {
  if (bytes <= LIMITS.documentBytes) return;
  throw amendError(tooLarge("The query's table data", LIMITS.documentBytes), {
    suggestion: "Name only the columns that you need, or narrow a table with where in tables. " +
      "Or use read with view rows, whose where, sort, group and aggregate work at any size.",
  });
}

function numberCell(digits: string, types: EncodedColumn["types"]): Cell {
  const short = shortDecimal(digits);
  if (!Number.isNaN(short)) {
    if (digits.includes(".")) types.real = true;
    else types.integer = true;
    return short;
  }
  const isInteger = /^-?\d+$/.test(digits);
  if (isInteger && Number.isSafeInteger(Number(digits))) {
    return (types.integer = true) && Number(digits);
  }
  if (isInteger && BigInt.asIntN(64, BigInt(digits)) === BigInt(digits)) {
    return (types.wide = true) && BigInt(digits);
  }
  const fits = !isInteger && typeof plainNumbers(exactNumber(digits)) === "number";
  types[fits ? "real" : "long"] = true;
  return fits ? Number(digits) : digits;
}

/** Returns a cell's digits, if it is shown as a number. */
function digitsOf(cell: NonNullable<TableCell>, isNumeric: boolean): string | undefined {
  if (typeof cell === "number") return String(cell);
  if (typeof cell !== "string") return isExactNumber(cell) ? cell.rawJSON : undefined;
  return isNumeric && (!Number.isNaN(shortDecimal(cell)) || PLAIN_NUMBER.test(cell))
    ? cell
    : undefined;
}

export class TableEncoder {
  readonly facts: TableFacts = { columns: [], names: [], parts: [], metadata: {} };
  #known = new Set<string>();

  constructor(public isWanted: ColumnTest, readonly emit: (chunk: Chunk) => Promise<void> | void) {}

  /** Adds the columns that are new, and loads those that are wanted. */
  addColumns(names: string[]): void {
    for (const name of names) {
      if (this.#known.has(name)) continue;
      this.#known.add(name);
      this.facts.names.push(name);
      if (this.isWanted(name)) this.facts.columns.push({ name, sqlName: name, types: {} });
    }
  }

  /**
   * Adds the rows of one file or table. Without a reader, its cells mean only what they are.
   * `constants` are further columns, which have the same text in every row.
   */
  async addPart(
    grids: AsyncIterable<Grid>,
    reader?: TableReader,
    constants: Record<string, string> = {},
  ): Promise<void> {
    const { columns, parts } = this.facts;
    this.addColumns(Object.keys(constants));
    let rows = 0;
    let chunk: Chunk = { width: 0, cells: [], bytes: 0 };
    for await (const grid of grids) {
      this.addColumns(grid.names);
      // A table needs a column, even if its rows are only counted.
      const width = Math.max(1, columns.length);
      if (width !== chunk.width || chunk.bytes > CHUNK_BYTES) {
        if (chunk.width) await this.emit(chunk);
        chunk = { width, cells: [], bytes: 0 };
      }
      const count = width * grid.rows.length;
      for (let i = 0; i < count; i++) chunk.cells.push(null);
      chunk.bytes += count;
      for (const [index, { name }] of columns.entries()) {
        const at = grid.names.indexOf(name);
        if (at >= 0) {
          const column = reader?.column(name);
          await column?.prepare(grid.rows, (row) => row[at]);
          this.#encode(grid, at, index, chunk, column?.meaning);
        } else if (Object.hasOwn(constants, name)) {
          const row = [constants[name]];
          this.#encode({ names: [name], rows: grid.rows.map(() => row) }, 0, index, chunk);
        }
      }
      rows += grid.rows.length;
    }
    if (chunk.width) await this.emit(chunk);
    parts.push({ rows, meanings: columns.map(({ name }) => reader?.column(name).meaning ?? null) });
  }

  /** Fills in the column `index` of the chunk's last rows, from the column `at` of a grid. */
  #encode(
    { rows, numeric }: Grid,
    at: number,
    index: number,
    chunk: Chunk,
    meaning?: ColumnMeaning,
  ): void {
    const { types } = this.facts.columns[index]!;
    const { cells, width } = chunk;
    const first = cells.length - rows.length * width + index;
    const isNumeric = !!numeric?.[at];
    // A cell such as 1.200 must keep its text if it means 1200.
    const pointGroups = !!meaning?.isTextual && meaning.convention === ",";
    for (let i = 0; i < rows.length; i++) {
      const cell = rows[i]![at];
      if (cell == null) continue;
      const digits = digitsOf(cell, isNumeric);
      const text = digits ?? textOf(cell);
      chunk.bytes += text.length;
      if (digits !== undefined && !(pointGroups && digits.includes("."))) {
        cells[first + i * width] = numberCell(digits, types);
      } else if (typeof cell === "boolean") {
        types.boolean = true;
        cells[first + i * width] = Number(cell);
      } else {
        types.text = true;
        cells[first + i * width] = text;
      }
    }
  }

  finish(): TableFacts {
    const { names, columns } = this.facts;
    const sqlNames = distinctNames(names);
    for (const column of columns) column.sqlName = sqlNames[names.indexOf(column.name)]!;
    return this.facts;
  }
}
