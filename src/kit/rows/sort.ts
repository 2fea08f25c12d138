// Sorts rows outside a database. It sees every row, but holds only those of the next page.

import { invalidCursor } from "../../contract/errors.ts";
import { isObject, jsonSize } from "../../contract/json.ts";
import type { Positioned, Stream } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { compareCells, isNumber } from "./compare.ts";
import { cellText } from "./shortened.ts";

// A cursor holds no more of a text than this many characters.
const MAX_CELL_LENGTH = 200;
const SPARE_ROWS = 256;

export interface Sortable {
  row: JsonObject;
  /** What it is sorted by. Rows with equal cells keep their order. */
  cells: (Json | undefined)[];
}

export interface SortOptions {
  /** For each cell. Nulls come last either way. */
  descending: boolean[];
  after?: Json;
  /** Rows and bytes that are enough for a page. */
  most: number;
  maxBytes: number;
}

/** A position is a row's mark, and how many rows with that mark have been given. */
function openPosition(after: Json | undefined): [mark: Json[] | undefined, given: number] {
  if (after === undefined) return [undefined, 0];
  const { mark, given } = isObject(after) ? after : {} as JsonObject;
  if (!Array.isArray(mark) || !Number.isSafeInteger(given)) throw invalidCursor();
  return [mark, Number(given)];
}

/** The cells up to the start of the first long one. Marks are in the same order as their rows. */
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
  { descending, after, most, maxBytes }: SortOptions,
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
  const [start, given] = openPosition(after);
  // Rows under a cut mark differ further on, so which of them were given shows only once they are sorted.
  const repeated = start && markOf(start).cut ? given : 0;
  let toPass = given - repeated;
  let kept: Kept[] = [];
  let worst: Kept | undefined;
  let addedBytes = 0;

  function trim(): void {
    kept.sort((a, b) => compare(a.cells, b.cells));
    let end = repeated;
    for (let bytes = 0; end < kept.length && end - repeated < most && bytes <= maxBytes;) {
      bytes += kept[end++]!.bytes;
    }
    // One more shows that a page does not end the rows.
    kept = kept.slice(0, end + 1);
    [worst, addedBytes] = [kept[end], 0];
  }

  for await (const batch of batches) {
    for (const { row, cells: own } of batch) {
      const cells = own.map((cell) => cell == null ? null : isNumber(cell) ? cell : cellText(cell));
      const order = start ? compare(markOf(cells).mark, start) : 1;
      if (order < 0 || (order === 0 && toPass-- > 0)) continue;
      if (worst && compare(cells, worst.cells) >= 0) continue;
      const bytes = jsonSize(row);
      kept.push({ row, cells, bytes });
      if ((addedBytes += bytes) > maxBytes || kept.length > (repeated + most) * 2 + SPARE_ROWS) {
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
  // Some of those that were given may have gone since.
  yield rows.filter((_, i) => i >= repeated || compare(markOf(kept[i]!.cells).mark, start!) > 0);
}
