// Evaluates filters in memory, with the same results as a database.

import { compareText } from "../../content/order.ts";
import type { Condition } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { compareDecimals, isDecimal, isNumber } from "./compare.ts";
import { foldCase } from "./letter_case.ts";
import { cellText } from "./shortened.ts";

/** Compares a cell with a filter's value. Returns NaN if only the cell is a number. */
function compareWith(cell: Json, text: string): number {
  if (!isNumber(cell)) return compareText(cellText(cell), text);
  return isDecimal(text) ? compareDecimals(cellText(cell), text) : NaN;
}

/** Evaluates `column=text`. A null cell equals the text "null". */
export function isEqual(cell: Json | undefined, text: string): boolean {
  return isNumber(cell) ? compareWith(cell!, text) === 0 : cellText(cell) === text;
}

export function matchesCondition(cell: Json | undefined, { operator, values }: Condition): boolean {
  if (cell == null) return operator === "is null";
  const [value = ""] = values;
  switch (operator) {
    case "is null":
      return false;
    case "is not null":
      return true;
    case "in":
      return values.some((value) => isEqual(cell, value));
    case "~":
      return foldCase(cellText(cell)).includes(foldCase(value));
    case "!=":
      return !isEqual(cell, value);
    case "<":
      return compareWith(cell, value) < 0;
    case "<=":
      return compareWith(cell, value) <= 0;
    case ">":
      return compareWith(cell, value) > 0;
    case ">=":
      return compareWith(cell, value) >= 0;
  }
}

/** Tests a list: any item must match, or every item for `!=`. An empty list counts as null. */
export function matchesItems(items: Json[], condition: Condition): boolean {
  const present = items.filter((item) => item !== null);
  if (!present.length) return matchesCondition(null, condition);
  const test = (item: Json): boolean => matchesCondition(item, condition);
  return condition.operator === "!=" ? present.every(test) : present.some(test);
}
