// Notices what would make a comparison or a sum over a file's rows wrong without a sign of it.

import type { Json, JsonObject } from "../../contract/values.ts";

const NUMBER_AS_TEXT = /^\s*[-+(]?\p{Sc}?\s?\p{Nd}[\p{Nd}.,'\s．]*[%)\p{Sc}]?\s*$/u;

/** Gives a function that sees rows, and says once for each of these columns that it has such a cell. */
export function numbersAsText(
  columns: string[],
  say: (notice: string) => void,
): (row: JsonObject) => void {
  const unsaid = new Set(columns);
  return (row) => {
    for (const name of unsaid) {
      const cell = row[name];
      if (typeof cell !== "string" || cell.length > 40 || !NUMBER_AS_TEXT.test(cell)) continue;
      unsaid.delete(name);
      say(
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
