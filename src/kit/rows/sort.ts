// Sorts rows in memory. It scans every row, but keeps only those of the next page.

import { invalidCursor } from "../../contract/errors.ts";
import { isObject, jsonSize } from "../../contract/json.ts";
import type { Positioned, Stream } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { compareCells, isNumber } from "./compare.ts";
import { cellText } from "./shortened.ts";

// Maximum number of characters of a text that a cursor stores.
const MAX_CELL_LENGTH = 200;
const SPARE_ROWS = 256;

export interface Sortable {
  row: JsonObject;
  /** The sort key. Rows with equal keys keep their order. */
  cells: (Json | undefined)[];
}

export interface SortOptions {
  /** The direction for each cell of the key. Nulls sort last in both directions. */
  descending: boolean[];
  after?: Json;
  /** The number of rows, and of bytes, that fill a page. */
  maxRows: number;
  maxBytes: number;
}

/** Parses a position: a row's mark, and how many rows with that mark were already returned. */
function parsePosition(after: Json | undefined): [mark: Json[] | undefined, given: number] {
  if (after === undefined) return [undefined, 0];
  const { mark, given } = isObject(after) ? after : {} as JsonObject;
  if (!Array.isArray(mark) || !Number.isSafeInteger(given)) throw invalidCursor();
  return [mark, Number(given)];
}

/** Returns a sort key, truncated within its first long cell. Marks sort like their rows. */
function markOf(cells: Json[]): { mark: Json[]; cut: boolean } {
  for (const [i, cell] of cells.entries()) {
    if (typeof cell !== "string" || cell.length < MAX_CELL_LENGTH) continue;
    const start = [...cell.slice(0, MAX_CELL_LENGTH * 2)].slice(0, MAX_CELL_LENGTH);
    if (start.length < MAX_CELL_LENGTH) continue;
    return { mark: [...cells.slice(0, i), start.join("")], cut: true };
  }
  return { mark: cells, cut: false };
}

export async function* sortRows(
  batches: AsyncIterable<Sortable[]>,
  { descending, after, maxRows, maxBytes }: SortOptions,
): Stream<JsonObject> {
  type Kept = { row: JsonObject; cells: Json[]; bytes: number };
  function compare(a: Json[], b: Json[]): number {
    for (let i = 0; i < Math.min(a.length, b.length); i++) {
      const order = a[i] === null || b[i] === null
        ? Number(a[i] === null) - Number(b[i] === null)
        : compareCells(a[i]!, b[i]!) * (descending[i] ? -1 : 1);
      if (order) return order;
    }
    return 0;
  }
  const [start, given] = parsePosition(after);
  // Rows that share a truncated mark differ after it, so they must be sorted again to find which
  // were already returned.
  const repeated = start && markOf(start).cut ? given : 0;
  let toSkip = given - repeated;
  let kept: Kept[] = [];
  let worst: Kept | undefined;
  let addedBytes = 0;

  function trim(): void {
    kept.sort((a, b) => compare(a.cells, b.cells));
    let end = repeated;
    for (let bytes = 0; end < kept.length && end - repeated < maxRows && bytes <= maxBytes;) {
      bytes += kept[end++]!.bytes;
    }
    // Keep one extra row, to show that there is another page.
    kept = kept.slice(0, end + 1);
    [worst, addedBytes] = [kept[end], 0];
  }

  for await (const batch of batches) {
    for (const { row, cells: own } of batch) {
      const cells = own.map((cell) => cell == null ? null : isNumber(cell) ? cell : cellText(cell));
      const order = start ? compare(markOf(cells).mark, start) : 1;
      if (order < 0 || (order === 0 && toSkip-- > 0)) continue;
      if (worst && compare(cells, worst.cells) >= 0) continue;
      const bytes = jsonSize(row);
      kept.push({ row, cells, bytes });
      if ((addedBytes += bytes) > maxBytes || kept.length > (repeated + maxRows) * 2 + SPARE_ROWS) {
        trim();
      }
    }
  }
  trim();

  let [last, count] = [start, given - repeated];
  const rows = kept.map(({ row, cells }): Positioned<JsonObject> => {
    const { mark } = markOf(cells);
    count = last && compare(mark, last) === 0 ? count + 1 : 1;
    last = mark;
    return { value: row, position: { mark, given: count } };
  });
  // Some rows that were already returned may have been deleted since.
  yield rows.filter((_, i) => i >= repeated || compare(markOf(kept[i]!.cells).mark, start!) > 0);
}
