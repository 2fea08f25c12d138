// Finds the header among a table's first rows, and derives column names and types.

import { isExactNumber } from "../../contract/json.ts";
import type { Json } from "../../contract/values.ts";

const MAX_TITLE_ROWS = 30;

type Row = (Json | undefined)[];

export interface Header {
  /** The header's index among the non-blank rows. */
  index: number;
  /** The text of each row above it. */
  titles?: string[];
  notice?: string;
}

export function isFilled(cell: Json | undefined): boolean {
  return cell != null && (typeof cell !== "string" || cell.trim() !== "");
}

export function textOf(cell: Json | undefined): string {
  return typeof cell === "string" ? cell : cell == null ? "" : JSON.stringify(cell);
}

/** Returns a row's width, excluding trailing empty cells. */
export function extentOf(row: Row): number {
  return row.findLastIndex(isFilled) + 1;
}

/** Returns the most frequent number. The largest wins a tie. */
export function mostFrequent(numbers: number[]): number {
  const groups = [...Map.groupBy(numbers, (number) => number)];
  return groups.sort(([a, as], [b, bs]) => bs.length - as.length || b - a)[0]?.[0] ?? 0;
}

function countFilled(row: Row): number {
  return row.filter(isFilled).length;
}

/** Checks whether any cell looks like a number or a date. */
function hasValues(row: Row = []): boolean {
  return row.some((cell) => /^[-+]?\d[\d\s.,:/T-]*$/.test(textOf(cell).trim()));
}

function headerIndex(rows: Row[]): number {
  const isWide = (row: Row): boolean => countFilled(row) > 1;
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

/** Finds the header: the first row that is as wide as the data. */
export function findHeader(rows: Row[]): Header {
  const index = headerIndex(rows);
  const titles = rows.slice(0, index).map((row) => row.filter(isFilled).map(textOf).join(" "));
  const notice = "The header contains numbers. If there is no header, it is the first data row.";
  return { index, ...(index > 0 && { titles }), ...(hasValues(rows[index]) && { notice }) };
}

/**
 * Returns column names that are unique ignoring case, as SQL requires. An empty name becomes
 * `column_<position>`.
 */
export function distinctNames(cells: Row): string[] {
  const given = Array.from(cells, (cell) => textOf(cell).trim().replace(/\s*[\r\n]\s*/g, " "));
  const reserved = new Set(given.map((name) => name.toLowerCase()));
  const taken = new Set<string>();
  const repeats = new Map<string, number>();
  return given.map((own, i) => {
    const base = own || `column_${i + 1}`;
    let name = base;
    while (taken.has(name.toLowerCase()) || (name !== own && reserved.has(name.toLowerCase()))) {
      repeats.set(base, (repeats.get(base) ?? 1) + 1);
      name = `${base}_${repeats.get(base)}`;
    }
    taken.add(name.toLowerCase());
    return name;
  });
}

/** Returns the JSON type shared by a column's non-null cells, or "mixed". */
export function typeOf(cells: Row): string {
  const types = new Set(
    cells.filter((cell) => cell != null).map((cell) =>
      isExactNumber(cell) ? "number" : Array.isArray(cell) ? "array" : typeof cell
    ),
  );
  const [only = "string"] = types;
  return types.size > 1 ? "mixed" : only === "string" ? "text" : only;
}
