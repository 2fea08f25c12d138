// Warns about table data that would silently make a comparison or a sum wrong.

import type { Json, JsonObject } from "../../contract/values.ts";

const NUMBER_AS_TEXT = /^\s*[-+(]?\p{Sc}?\s?\p{Nd}[\p{Nd}.,'\s．]*[%)\p{Sc}]?\s*$/u;

/** Returns a row inspector that calls `warn` once for each column with a number stored as text. */
export function numberAsTextChecker(
  columns: string[],
  warn: (notice: string) => void,
): (row: JsonObject) => void {
  const pending = new Set(columns);
  return (row) => {
    for (const name of pending) {
      const cell = row[name];
      if (typeof cell !== "string" || cell.length > 40 || !NUMBER_AS_TEXT.test(cell)) continue;
      pending.delete(name);
      warn(
        `Column ${name} has numbers stored as text, such as "${cell}". They are compared as text, and sums will be wrong.`,
      );
    }
  };
}

export function totalRowNotice(last: JsonObject = {}): string | undefined {
  const isLabel = (cell?: Json): boolean =>
    typeof cell === "string" && /^\s*(grand )?(totals?|sum)\W*$/i.test(cell);
  return Object.values(last).some(isLabel)
    ? "The last row appears to be a total of the other rows."
    : undefined;
}
