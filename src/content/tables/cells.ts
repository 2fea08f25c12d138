// Measures rows of cells, and derives column names and types from them.

import { isExactNumber } from "../../contract/json.ts";
import type { Json } from "../../contract/values.ts";

export type Row = (Json | undefined)[];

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

export function countFilled(row: Row): number {
  return row.filter(isFilled).length;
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

/** Copies a string, because a part of a larger one keeps all of that in memory. */
export function detached<T>(value: T): T {
  return typeof value === "string" && value.length > 12 ? ` ${value}`.slice(1) as T : value;
}
