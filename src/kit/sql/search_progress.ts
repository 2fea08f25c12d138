// The cursor of a whole-database search. It records which tables are finished, because their order
// depends on estimates that can change between pages.

import { fingerprint } from "../../content/hash.ts";
import { compareText } from "../../content/order.ts";
import { BridgeError, invalidCursor } from "../../contract/errors.ts";
import type { Json } from "../../contract/values.ts";
import type { SurveyedTable } from "./database.ts";
import { tablePath } from "./paths.ts";
import { parseScanPosition, type ScanPosition } from "./search_table.ts";

export interface Progress {
  /** The remaining tables: the one in progress, with its position, and then smallest first. */
  left: { table: SurveyedTable; place?: ScanPosition }[];
  /** Marks the first remaining table as finished, and removes it. */
  finish(): void;
  /** Returns the cursor position for `place` in the first remaining table, or for its start. */
  position(place?: Json): Json;
}

function bySize(a: SurveyedTable, b: SurveyedTable): number {
  return (a.estimate ?? Number.MAX_VALUE) - (b.estimate ?? Number.MAX_VALUE) ||
    compareText(tablePath(a), tablePath(b));
}

/** Restores progress from a cursor. `tables` is oldest first, so a new table shifts no index. */
export function openProgress(tables: SurveyedTable[], after: Json | undefined): Progress {
  const digestOf = (count: number): string =>
    fingerprint(tables.slice(0, count).map(tablePath).join()).slice(-8);
  const digest = digestOf(tables.length);
  if (after !== undefined && !Array.isArray(after)) throw invalidCursor();
  const [count, savedDigest, bitmap, current, place] = after ?? [tables.length, digest, "0"];
  if (typeof bitmap !== "string" || !/^[\da-f]+$/.test(bitmap)) throw invalidCursor();
  if (savedDigest !== digestOf(Number(count))) {
    throw new BridgeError("conflict", "A table was dropped or renamed since the last page", {
      suggestion: "Search again without the cursor.",
    });
  }
  let finished = BigInt(`0x${bitmap}`);
  const indexes = new Map(tables.map((table, i) => [table, i]));
  const left: Progress["left"] = tables
    .filter((_, i) => i !== current && !(finished >> BigInt(i) & 1n))
    .sort(bySize).map((table) => ({ table }));
  if (current !== undefined) {
    if (typeof current !== "number" || !tables[current]) throw invalidCursor();
    left.unshift({
      table: tables[current],
      place: place === undefined ? place : parseScanPosition(place),
    });
  }
  return {
    left,
    finish: () => void (finished |= 1n << BigInt(indexes.get(left.shift()!.table)!)),
    position: (place) => [
      tables.length,
      digest,
      finished.toString(16),
      indexes.get(left[0]!.table)!,
      ...place ? [place] : [],
    ],
  };
}
