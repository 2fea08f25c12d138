// Guesses which of a table's first rows is its header.

import type { Json } from "../../contract/values.ts";
import { countFilled, extentOf, isFilled, mostFrequent, type Row, textOf } from "./cells.ts";
import { parseNumber } from "./meaning/numbers.ts";
import { isMissingMarker, toAsciiForms } from "./meaning/spelling.ts";

const MAX_TITLE_ROWS = 30;
/** How many rows show which columns have numbers or dates. */
const TYPED_ROWS = 60;
/** Notes such as "Year, 2026" look like data. More of them than this are taken to be data. */
const MAX_DATA_LIKE_NOTES = 2;

/** A row that is not blank, and its 1-based number among all rows. */
export interface NumberedRow {
  cells: Row;
  number: number;
}

export interface Guess {
  index: number;
  /** The index of another row that could be the header. */
  rival?: number;
}

/** Checks whether a cell looks like a number or a date. */
export function isValue(cell: Json | undefined): boolean {
  const text = toAsciiForms(textOf(cell));
  return /^[-+]?\d[\d\s.,:/TZ+-]*$/.test(text) || (text.length < 40 && !!parseNumber(text));
}

export function isYear(cell: Json | undefined): boolean {
  return /^(19|20)\d\d$/.test(textOf(cell).trim());
}

function hasValues(row: Row = []): boolean {
  return row.some(isValue);
}

function isWide(row: Row): boolean {
  return countFilled(row) > 1;
}

function hasLabel(row: Row): boolean {
  return /[:：]\s*$/.test(textOf(row.find(isFilled)));
}

function isNote(row: Row): boolean {
  return hasLabel(row) || row.some((cell) => isValue(cell) && !isYear(cell)) ||
    row.some((cell) => textOf(cell).trim().split(/\s+/).length > 3);
}

/** Returns the index of the first row that is as wide as the data. */
function firstFullRow(rows: Row[]): number {
  const wide = rows.filter(isWide);
  const [width, filled] = [mostFrequent(wide.map(extentOf)), mostFrequent(wide.map(countFilled))];
  const full = rows.findIndex((row) =>
    isWide(row) && extentOf(row) >= width && countFilled(row) * 2 > filled
  );
  if (full <= 0 || full > MAX_TITLE_ROWS) return 0;
  const rest = rows.slice(full);
  // In a single-column list, a row with a stray second cell is not the header.
  if (rest.filter(isWide).length * 2 <= rest.length || (rest.length < 2 && full > 1)) return 0;
  // A header with unnamed columns can look narrower than its data.
  const above = rows[full - 1]!;
  const isHeader = isWide(above) && above.length >= width && !hasValues(above) &&
    (hasValues(rest[0]) || (countFilled(above) * 2 > filled && !hasValues(rest[1])));
  return isHeader ? full - 1 : full;
}

/** Returns the indexes of the columns in which the later of these rows have numbers or dates. */
function valueColumns(rows: Row[]): number[] {
  const wide = rows.filter(isWide);
  const body = wide.slice(wide.length >> 1);
  const width = Math.max(0, ...body.map(extentOf));
  return [...Array(width).keys()].filter((i) => {
    const cells = body.map((row) => row[i]).filter((cell) => !isMissingMarker(textOf(cell)));
    return cells.filter(isValue).length * 2 > cells.length;
  });
}

function followsBlank(rows: NumberedRow[], index: number): boolean {
  return index > 0 && rows[index]!.number > rows[index - 1]!.number + 1;
}

/** Finds a header above `full` that is narrower because many rows have extra cells. */
function narrowHeader(rows: NumberedRow[], full: number, typed: number[]): number | undefined {
  let top = full;
  while (top > 0 && !followsBlank(rows, top) && isWide(rows[top - 1]!.cells)) top--;
  const { cells } = rows[top]!;
  if (top === full || isNote(cells) || countFilled(cells) < cells.length) return undefined;
  return !typed.length ||
      typed.some((i) => isValue(rows[full]!.cells[i]) && !isYear(rows[full]!.cells[i]))
    ? top
    : undefined;
}

/** Looks below `first` for the header of a table that has only text. */
function textHeader(rows: NumberedRow[], first: number): Guess {
  let index = first;
  while (
    index < rows.length - 2 && hasLabel(rows[index]!.cells) && !followsBlank(rows, index + 1)
  ) {
    if (++index > MAX_TITLE_ROWS) return { index: first };
  }
  const gaps = [...rows.keys()].filter((i) => i > first && followsBlank(rows, i));
  const [gap = Infinity] = gaps;
  const startsTable = (at: number): boolean =>
    isWide(rows[at + 1]?.cells ?? []) &&
    countFilled(rows[at]!.cells) >= countFilled(rows[first]!.cells);
  if (gaps.length !== 1 || gap > first + 6 || !startsTable(gap)) {
    return index > first && !hasLabel(rows[index]!.cells)
      ? { index, rival: first }
      : { index: first };
  }
  const isAfterNotes = rows.slice(first, gap).some(({ cells }) =>
    hasLabel(cells) || hasValues(cells)
  );
  return isAfterNotes ? { index: gap, rival: first } : { index: first, rival: gap };
}

/** Looks below `first` for a row that has names where the data has numbers or dates. */
function typedHeader(rows: NumberedRow[], first: number, typed: number[]): Guess {
  const all = rows.map(({ cells }) => cells);
  const isData = (row: Row = []): boolean =>
    isWide(row) && typed.filter((i) => isValue(row[i])).length * 2 >= typed.length;
  const isHeader = (at: number): boolean => {
    const [row, below] = [all[at]!, all.slice(at + 1)];
    const isName = (i: number): boolean =>
      isValue(row[i])
        ? isYear(row[i]) && !below.some((other) => isYear(other[i]))
        : !isMissingMarker(textOf(row[i])) && !below.some((other) => other[i] === row[i]);
    return typed.every(isName) && new Set(typed.map((i) => row[i])).size === typed.length;
  };
  const guess: Guess = { index: first };
  const top = all[first]!;
  for (let at = first + 1; at <= MAX_TITLE_ROWS && at < all.length - 1; at++) {
    const row = all[at]!;
    const isCandidate = isData(all[at + 1]) && countFilled(row) >= countFilled(top) &&
      !hasLabel(row) && JSON.stringify(row) !== JSON.stringify(top) && isHeader(at);
    if (!isCandidate) continue;
    const dataAbove = all.slice(first + 1, at).filter(isData).length;
    const isAfterNotes = followsBlank(rows, at) || (isNote(top) && !isNote(row)) ||
      (!dataAbove && typed.length > 1);
    const isLikely = isAfterNotes && dataAbove <= MAX_DATA_LIKE_NOTES &&
      dataAbove < all.slice(at + 1).filter(isData).length;
    if (isLikely) Object.assign(guess, { index: at, rival: first });
    else if (!dataAbove || isAfterNotes) guess.rival ??= at;
  }
  return guess;
}

export function guessHeader(rows: NumberedRow[]): Guess {
  const full = firstFullRow(rows.map(({ cells }) => cells));
  if (rows.length < 2 || !isWide(rows[full]!.cells)) return { index: full };
  const start = rows.slice(0, full + TYPED_ROWS);
  const typed = valueColumns(start.slice(full + 1).map(({ cells }) => cells));
  const guess = typed.length ? typedHeader(start, full, typed) : textHeader(rows, full);
  const narrow = guess.index === full ? narrowHeader(rows, full, typed) : undefined;
  return narrow === undefined ? guess : { index: narrow, rival: full };
}
