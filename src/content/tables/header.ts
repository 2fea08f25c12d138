// Finds a table's header, which may be several stacked rows, among its first rows.

import { invalidValue } from "../../contract/errors.ts";
import { joinNotices } from "../../contract/notices.ts";
import { countFilled, extentOf, isFilled, type Row, textOf } from "./cells.ts";
import { guessHeader, isValue, isYear, type NumberedRow } from "./header_guess.ts";

/** The numbers of the header's first and last row, or none if the table has no header. */
export type HeaderRows = [first: number, last: number] | "none";

/** A range of merged cells: 1-based row numbers and 0-based column indexes, all inclusive. */
export interface Merge {
  top: number;
  bottom: number;
  left: number;
  right: number;
}

export interface Header {
  /** The name of each column, which may be empty or repeated. */
  names: Row;
  /** The index of the first data row. */
  next: number;
  /** The text of each row above the header. */
  titles?: string[];
  notice?: string;
}

const MAX_HEADER_ROW = 1000;
const MAX_STACKED_ROWS = 3;

const HAS_NUMBERS = "The header contains numbers. If it is the first data row, pass header none.";

export function parseHeaderRows(text: string | undefined): HeaderRows | undefined {
  if (text === undefined) return undefined;
  if (/^none$/i.test(text)) return "none";
  const [first = 0, last = first] = /^\d+([:-]\d+)?$/.test(text)
    ? text.split(/\D/).map(Number)
    : [];
  if (first >= 1 && first <= last && last <= MAX_HEADER_ROW) return [first, last];
  throw invalidValue('"header" must be a row number up to 1000, a range such as 1:2, or none');
}

/** Splits the columns at those that are empty in every row. */
function columnBlocks(rows: NumberedRow[]): number[][] {
  const used = new Set<number>();
  for (const { cells } of rows) cells.forEach((cell, i) => isFilled(cell) && used.add(i));
  const blocks: number[][] = [];
  for (const i of [...used].sort((a, b) => a - b)) {
    if (used.has(i - 1)) blocks.at(-1)!.push(i);
    else blocks.push([i]);
  }
  return blocks;
}

/** Returns the rows of the largest table, if there seem to be several side by side. */
function mainTable(rows: NumberedRow[]): { main: NumberedRow[]; columns: number[] } | undefined {
  const blocks = columnBlocks(rows).filter(({ length }) => length > 1);
  if (blocks.length < 2) return undefined;
  const tables = blocks.map((columns) => {
    const own = rows.filter(({ cells }) => columns.some((i) => isFilled(cells[i])));
    const main = own.map(({ cells, number }) => ({ cells: columns.map((i) => cells[i]), number }));
    return { main, columns };
  }).sort((a, b) => b.main.length * b.columns.length - a.main.length * a.columns.length);
  const extents = tables.map(({ main }) =>
    `${main[guessHeader(main).index]!.number}:${main.at(-1)!.number}`
  );
  return new Set(extents).size > 1 ? tables[0] : undefined;
}

/** Joins stacked header rows into names such as "Budget Q1". */
function stackedNames(stack: NumberedRow[], merges: Merge[]): string[] {
  const width = Math.max(0, ...stack.map(({ cells }) => extentOf(cells)));
  const own = merges.filter(({ top }) => stack.some(({ number }) => number === top));
  const parts = Array.from({ length: width }, (): string[] => []);
  stack.forEach(({ cells, number }, level) => {
    const spans = own.filter(({ top, left, right }) => top === number && right > left);
    let previous = "";
    for (let i = 0; i < width; i++) {
      const hasChild = stack.slice(level + 1).some(({ cells }) => isFilled(cells[i]));
      // Without merges, as in a CSV file, a name covers the columns up to the next one.
      const isCovered = spans.length
        ? spans.some(({ left, right }) => i > left && i <= right)
        : hasChild;
      previous = textOf(cells[i]).trim() || (isCovered ? previous : "");
      if (previous) parts[i]!.push(previous);
    }
  });
  return parts.map((names) => names.join(" "));
}

/** Checks whether the cells of `upper` are the names of groups of columns in `lower`. */
function isStackedOver(upper: NumberedRow, lower: NumberedRow, merges: Merge[]): boolean {
  const isName = (cell: Row[number]): boolean => !isValue(cell) || isYear(cell);
  if (upper.number + 1 !== lower.number || !upper.cells.every(isName)) return false;
  const start = lower.cells.findIndex(isFilled);
  const spans = merges.filter(({ top, bottom, left, right }) =>
    top === upper.number && bottom === top && right > left
  );
  if (spans.length) {
    const isTitle = countFilled(upper.cells) < 2 && spans[0]!.left <= start;
    return !isTitle && lower.cells.every(isName) &&
      spans.every(({ left, right }) => countFilled(lower.cells.slice(left, right + 1)) > 1);
  }
  const isUnique = (names: string[]): boolean => new Set(names).size === names.length;
  return countFilled(upper.cells) > 1 && lower.cells.every(isName) &&
    countFilled(upper.cells) < countFilled(lower.cells) &&
    !isUnique(lower.cells.filter(isFilled).map(textOf)) &&
    isUnique(stackedNames([upper, lower], []).filter(Boolean));
}

function headerAt(rows: NumberedRow[], first: number, next: number, merges: Merge[]): Header {
  const stack = rows.slice(first, next);
  const titles = rows.slice(0, first).map(({ cells }) =>
    cells.filter(isFilled).map(textOf).join(" ")
  );
  const names = stack.length === 1 ? stack[0]!.cells : stackedNames(stack, merges);
  return { names, next, ...(first > 0 && { titles }) };
}

function guessedHeader(rows: NumberedRow[], merges: Merge[], mayStack: boolean): Header {
  const { main = rows, columns } = mainTable(rows) ?? {};
  const { index, rival } = guessHeader(main);
  const { number } = main[index]!;
  let first = rows.findIndex((row) => row.number === number);
  let next = first + 1;
  const stacks = (upper: number): boolean =>
    mayStack && next - first < MAX_STACKED_ROWS && !!rows[upper] && !!rows[upper + 1] &&
    isStackedOver(rows[upper], rows[upper + 1]!, merges);
  while (stacks(first - 1)) first--;
  while (next < rows.length - 1 && merges.length && stacks(next - 1)) next++;
  const header = headerAt(rows, first, next, merges);
  const other = rival === undefined ? undefined : main[rival]!.number;
  const isDoubtful = other && (other < rows[first]!.number || other > rows[next - 1]!.number);
  const notice = joinNotices(
    isDoubtful
      ? `Row ${number} was taken as the header. If it is row ${other}, pass header ${other}.`
      : "",
    columns &&
      `There seem to be several tables side by side. The header, row ${number}, is that of the one in columns ${
        columns[0]! + 1
      } to ${columns.at(-1)! + 1}. For another, pass header and fields.`,
    next - first === 1 && main[index]!.cells.some(isValue) ? HAS_NUMBERS : "",
  );
  return { ...header, ...(notice && { notice }) };
}

export interface HeaderOptions {
  /** The caller's choice. Without it, the header is guessed. */
  wanted?: HeaderRows;
  merges?: Merge[];
  /** Whether a guessed header may have several rows. */
  mayStack?: boolean;
}

export function findHeader(
  rows: NumberedRow[],
  { wanted, merges = [], mayStack = true }: HeaderOptions,
): Header {
  if (wanted === "none" || (!rows.length && !wanted)) return { names: [], next: 0 };
  if (!wanted) return guessedHeader(rows, merges, mayStack);
  const first = rows.findIndex(({ number }) => number >= wanted[0]);
  const next = rows.findLastIndex(({ number }) => number <= wanted[1]) + 1;
  if (first >= 0 && first < next) return headerAt(rows, first, next, merges);
  throw invalidValue(
    `Row ${wanted[0]} is blank or past the end, so it cannot be the header`,
    "Rows are numbered from 1, including blank ones.",
  );
}
