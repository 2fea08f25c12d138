// Stops a computation from mixing currencies, or percentages and other numbers.

import { invalidValue } from "../../../contract/errors.ts";
import type { Json } from "../../../contract/values.ts";
import type { ColumnReader } from "./column.ts";

/** The unit of the numbers so far: "" if they have none, and undefined if there were none. */
export type Unit = string | undefined;

/**
 * Returns the unit of the numbers so far, including the one that the reader has just read. An
 * amount without a currency is taken to have the others'.
 *
 * @throws `invalid_value` if the number has another unit.
 */
export function commonUnit(known: Unit, reader: ColumnReader, value: Json): Unit {
  const unit = reader.unit ?? "";
  if (unit === known || value === 0) return known;
  if (known === undefined) return unit;
  if (!(unit && known) && (unit || known) !== "%") return unit || known;
  throw invalidValue(
    `Column "${reader.name}" mixes ${known || "plain numbers"} and ${unit || "plain numbers"}`,
    "Filter the rows to one unit, or group them by it.",
  );
}
