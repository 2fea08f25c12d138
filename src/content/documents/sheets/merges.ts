// Copies the value of merged cells to each row that they cover.

import type { Merge } from "../../tables/header.ts";
import { isYear, type NumberedRow } from "../../tables/header_guess.ts";
import { textOf } from "../../tables/cells.ts";
import { parseNumber } from "../../tables/meaning/numbers.ts";
import { toAsciiForms } from "../../tables/meaning/spelling.ts";

const MERGED_NUMBERS =
  "A number that is merged over several rows is only in the first, so that it is added up once.";
const COPIED_NUMBERS =
  "A merged number that looks like a year, or is in the first column, is repeated in each of its rows, so a sum of that column counts it more than once.";

/** Returns the index of the first row whose number is at least `number`. */
function indexFrom(rows: NumberedRow[], number: number): number {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (rows[middle]!.number < number) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * Fills in the rows, and returns any notice. Amounts are not copied, but a year or a number in the
 * table's first column is a label.
 *
 * @param onCopy called with the size of each copy.
 */
export function fillMergedRows(
  rows: NumberedRow[],
  merges: Merge[],
  firstColumn: number,
  onCopy: (size: number) => void,
): string | undefined {
  const notices = new Set<string>();
  for (const { top, bottom, left } of merges) {
    const start = indexFrom(rows, top);
    const value = rows[start]?.number === top ? rows[start].cells[left] : undefined;
    if (value === undefined || !(rows[start + 1]?.number! <= bottom)) continue;
    const text = textOf(value);
    if (parseNumber(toAsciiForms(text.slice(0, 64)))) {
      const isLabel = left === firstColumn || isYear(value);
      notices.add(isLabel ? COPIED_NUMBERS : MERGED_NUMBERS);
      if (!isLabel) continue;
    }
    for (let i = start + 1; i < rows.length && rows[i]!.number <= bottom; i++) {
      rows[i]!.cells[left] = value;
      onCopy(text.length + 4);
    }
  }
  return [...notices].join(" ") || undefined;
}
