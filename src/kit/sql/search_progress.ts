// The cursor of a search through every table. It marks the finished tables, because an order that
// comes from estimates may be another on the next page.

import { fingerprint } from "../../content/hash.ts";
import { compareText } from "../../content/order.ts";
import { BridgeError, invalidCursor } from "../../contract/errors.ts";
import type { Json } from "../../contract/values.ts";
import type { SurveyedTable } from "./database.ts";
import { tablePath } from "./paths.ts";
import { parseScanPosition, type ScanPosition } from "./search_table.ts";

export interface Progress {
  /** The tables that are left: one that was begun, with its place, and then the smallest first. */
  left: { table: SurveyedTable; place?: ScanPosition }[];
  /** Marks the first of them as finished, and removes it. */
  finish(): void;
  /** The position of a place in the first of them; without one, of its start. */
  position(place?: Json): Json;
}

function bySize(a: SurveyedTable, b: SurveyedTable): number {
  return (a.estimate ?? Number.MAX_VALUE) - (b.estimate ?? Number.MAX_VALUE) ||
    compareText(tablePath(a), tablePath(b));
}

/** `tables` are oldest first, so one that is made between two pages moves no other's mark. */
export function openProgress(tables: SurveyedTable[], after: Json | undefined): Progress {
  const sealOf = (count: number): string =>
    fingerprint(tables.slice(0, count).map(tablePath).join()).slice(-8);
  const seal = sealOf(tables.length);
  if (after !== undefined && !Array.isArray(after)) throw invalidCursor();
  const [count, sealed, marks, begun, place] = after ?? [tables.length, seal, "0"];
  if (typeof marks !== "string" || !/^[\da-f]+$/.test(marks)) throw invalidCursor();
  if (sealed !== sealOf(Number(count))) {
    throw new BridgeError("conflict", "A table was dropped or renamed since the last page", {
      suggestion: "Search again without the cursor.",
    });
  }
  let finished = BigInt(`0x${marks}`);
  const indexes = new Map(tables.map((table, i) => [table, i]));
  const left: Progress["left"] = tables
    .filter((_, i) => i !== begun && !(finished >> BigInt(i) & 1n))
    .sort(bySize).map((table) => ({ table }));
  if (begun !== undefined) {
    if (typeof begun !== "number" || !tables[begun]) throw invalidCursor();
    left.unshift({
      table: tables[begun],
      place: place === undefined ? place : parseScanPosition(place),
    });
  }
  return {
    left,
    finish: () => void (finished |= 1n << BigInt(indexes.get(left.shift()!.table)!)),
    position: (place) => [
      tables.length,
      seal,
      finished.toString(16),
      indexes.get(left[0]!.table)!,
      ...place ? [place] : [],
    ],
  };
}
