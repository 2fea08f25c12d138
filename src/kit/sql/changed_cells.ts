// Decides which cells a write sets, so that writing a row back loses no data.

import { BridgeError } from "../../contract/errors.ts";
import { exactNumber, plainNumbers } from "../../contract/json.ts";
import type { WriteRequest } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { isNumber } from "../rows/compare.ts";
import { cellText, listWarning, withoutShortened } from "../rows/shortened.ts";
import type { Cell, Database, Table } from "./database.ts";
import { mayBeInvalid } from "./notices.ts";
import { columnOf } from "./select.ts";

/** Serializes a value with normalized numbers, so that 1.10 equals 1.1. */
function valueText(value: Json | undefined): string {
  return JSON.stringify(plainNumbers(value ?? null));
}

/**
 * Checks whether a cell is unchanged. A client may send a JSON document's 1.10 back as 1.1, and
 * storing that would rewrite the document's text.
 */
function isUnchanged(given: Json | undefined, stored: Json | undefined): boolean {
  const text = JSON.stringify(given);
  return text === JSON.stringify(stored) || (!isNumber(stored) && text === valueText(stored));
}

/** Checks whether `given` is `stored` with its numbers rounded to doubles. */
function isRounded(given: Json | undefined, stored: Json | undefined): boolean {
  const text = valueText(given);
  return text !== valueText(stored) && text === JSON.stringify(JSON.parse(valueText(stored)));
}

/**
 * Returns the cells that differ from the stored row. Setting only these lets a row be written back
 * as it was read, even if it has generated columns.
 *
 * @throws `conflict` if a cell looks shortened or rounded, unless the request has `overwrite`.
 */
export function changesTo(
  db: Database,
  table: Table,
  stored: JsonObject,
  given: JsonObject,
  request: WriteRequest,
): { changes: JsonObject; warnings: (string | undefined)[] } {
  const { content, warning } = withoutShortened(given, stored, request);
  const names = Object.keys(content).filter((name) =>
    !isUnchanged(content[name], stored[name]) && !table.key.includes(name)
  );
  const rounded = names.filter((name) => isRounded(content[name], stored[name]));
  if (rounded.length && !request.overwrite) {
    throw new BridgeError(
      "conflict",
      `Writing a rounded copy of the stored number would lose digits: ${rounded.join(", ")}`,
      { suggestion: "Omit the column, or pass overwrite to store the value anyway." },
    );
  }
  const replaced = names.filter((name) =>
    mayBeInvalid(db, stored[name]) && mayBeInvalid(db, content[name])
  );
  return {
    changes: Object.fromEntries(names.map((name) => [name, content[name]])),
    warnings: [
      warning,
      listWarning("Stored as given, but the value looks like the previous number rounded", rounded),
      listWarning("Any bytes that were not UTF-8 have been replaced with U+FFFD", replaced),
    ],
  };
}

/**
 * Warns when text replaces bytes. Any SQLite column can store bytes, but a string is decoded as
 * base64 only if the column's type is binary.
 */
export function retypedWarning(binary: string[], cells: Map<string, Cell>): string | undefined {
  const names = binary.filter((name) => typeof cells.get(name) === "string");
  return listWarning(
    "Stored as text instead of bytes, because the column's type is not binary",
    names,
  );
}

/** Warns about values that a column's type or a trigger changed, ignoring formatting. */
export function alteredWarning(
  db: Database,
  table: Table,
  given: JsonObject,
  stored: JsonObject,
): string | undefined {
  const altered = Object.entries(given).filter(([name, value]) => {
    const kept = stored[name];
    if (db.wasAltered?.(columnOf(table, name), value ?? null, kept ?? null)) return true;
    if (isNumber(kept) && (isNumber(value) || typeof value === "string")) {
      return valueText(exactNumber(cellText(value))) !== valueText(kept);
    }
    // char(n) pads with spaces.
    return columnOf(table, name).isText && typeof value === "string" &&
      value.trimEnd() !== cellText(kept).trimEnd();
  });
  return listWarning(
    "The database stored a different value from the one given",
    altered.map(([name]) => name),
  );
}
