// Checks whether columns can be compared for equality as they are stored.

import type { ColumnValues } from "./column_values.ts";

function styleOf({ isSpelled, entries, report, timeForm, error }: ColumnValues): string {
  return JSON.stringify([isSpelled || !!error, entries.size ? report.description : null, timeForm]);
}

/**
 * Checks whether a value may also be among the cells that have no entry, such as 20 and "20,00".
 */
function mayBePlain({ kind, convention }: ColumnValues, value: string): boolean {
  return kind !== "number" || convention !== "," || /^-?\d{1,3}$/.test(value);
}

/** Returns true if equal values have the same text in all these columns, or if they are one. */
export function spellAlike(first: ColumnValues[], second: ColumnValues[]): boolean {
  const all = [...new Set([...first, ...second])];
  if (all.length < 2) return true;
  if (new Set(all.map(styleOf)).size > 1) return false;
  const hasPlain = all.some(({ hasPlain }) => hasPlain);
  const spellings = new Map<string, string>();
  for (const column of all) {
    for (const [text, value] of column.entries) {
      if (typeof value !== "string") continue;
      if ((spellings.get(value) ?? text) !== text || (hasPlain && mayBePlain(column, value))) {
        return false;
      }
      spellings.set(value, text);
    }
  }
  return true;
}
