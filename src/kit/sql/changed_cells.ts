// Decides which cells a write sets, so that a row that is written back loses nothing.

import { BridgeError } from "../../contract/errors.ts";
import { exactNumber, plainNumbers } from "../../contract/json.ts";
import type { WriteRequest } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { isNumber } from "../rows/compare.ts";
import { cellText, withoutShortened } from "../rows/shortened.ts";
import type { Cell, Database, Table } from "./database.ts";
import { mayBeInvalid } from "./notices.ts";
import { columnOf } from "./select.ts";

function naming(words: string, names: string[]): string | undefined {
  return names.length ? `${words}: ${names.join(", ")}.` : undefined;
}

/** The same for 1.10 and 1.1. */
function valueText(value: Json | undefined): string {
  return JSON.stringify(plainNumbers(value ?? null));
}

/** A client gives a document's 1.10 back as 1.1. Storing that would rewrite the document's text. */
function isUnchanged(given: Json | undefined, stored: Json | undefined): boolean {
  const text = JSON.stringify(given);
  return text === JSON.stringify(stored) || (!isNumber(stored) && text === valueText(stored));
}

/** Whether `given` is what a client makes of `stored` if it reads every number as a double. */
function isRounded(given: Json | undefined, stored: Json | undefined): boolean {
  const text = valueText(given);
  return text !== valueText(stored) && text === JSON.stringify(JSON.parse(valueText(stored)));
}

/**
 * The cells that differ from the stored row. Setting only those lets a row be written back as it was
 * read, generated columns and all.
 *
 * @throws `conflict` for a cell that seems to have lost a part on its way, unless told to overwrite.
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
      `Writing these values would lose precision, because they look like the stored numbers rounded: ${
        rounded.join(", ")
      }`,
      { suggestion: "Omit these columns, or pass overwrite to store the values anyway." },
    );
  }
  const replaced = names.filter((name) =>
    mayBeInvalid(db, stored[name]) && mayBeInvalid(db, content[name])
  );
  return {
    changes: Object.fromEntries(names.map((name) => [name, content[name]])),
    warnings: [
      warning,
      naming("Stored as given, but the value looks like the previous number rounded", rounded),
      naming("Any bytes that were not UTF-8 have been replaced with U+FFFD", replaced),
    ],
  };
}

/** Any column of SQLite can hold bytes, but only a column's type says that a string is base64. */
export function retypedWarning(binary: string[], cells: Map<string, Cell>): string | undefined {
  const names = binary.filter((name) => typeof cells.get(name) === "string");
  return naming("Stored as text instead of bytes, because the column's type is not binary", names);
}

/** Names the numbers and texts that a column's type, or a trigger, has changed. Not mere spellings. */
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
  return naming(
    "The database stored a different value from the one given",
    altered.map(([name]) => name),
  );
}
