// Handles the ways in which a copy of a database's columns differs from the original, so that a
// statement gets the right answer, an error or a specific notice.

import { BridgeError, invalidValue } from "../../contract/errors.ts";
import { isExactNumber, plainNumbers } from "../../contract/json.ts";
import { addNotice, joinNotices } from "../../contract/notices.ts";
import type { KnownMetadata } from "../../contract/provider.ts";
import type { JsonObject } from "../../contract/values.ts";
import { listWarning } from "../../kit/rows/shortened.ts";
import type { Column } from "../../kit/sql/database.ts";
import { mentionsIn } from "../../kit/sql/mentions.ts";
import type { EncodedColumn } from "./table_encoder.ts";

const FRACTIONAL = /^(real|float|double|numeric|decimal)(?!\(\d+(,0)?\))[^[]*$/i;
const PADDED = /^character\(\d+\)$/;
const TIMESTAMP = /^(timestamp|datetime)[^[]*$/;
const JSON_TYPE = /^jsonb?$/;
/** The start of a value in SQLite's own form, with a space between the date and the time. */
const SPACED_TIME = String.raw`(?:'\d{4}-\d\d-\d\d \d|datetime\s*\(|current_timestamp\b)`;

export interface CopiedColumns {
  /** The columns that are loaded. */
  used: Column[];
  /** All the table's columns, including hidden ones. */
  all: Column[];
  /** `read` returns stored values unchanged, whatever the declared types are. */
  isUntyped: boolean;
  /** In a join, times are compared by meaning. */
  isJoin: boolean;
}

function namesOfType({ used }: CopiedColumns, type: RegExp): string[] {
  return used.filter((column) => !column.masked && type.test(column.type)).map(({ name }) => name);
}

function timestampsOf(columns: CopiedColumns): string[] {
  return columns.isUntyped || columns.isJoin ? [] : namesOfType(columns, TIMESTAMP);
}

/** Returns the source of a pattern for a reference to a column. */
function reference(name: string): string {
  return String.raw`(?<!\w)(?:"?\w+"?\.)?"?${RegExp.escape(name)}"?`;
}

/** Throws if the statement would certainly give a wrong result on the copy. */
export function checkStatement(statement: string, columns: CopiedColumns): void {
  const has = (source: string): boolean => new RegExp(source, "i").test(statement);
  if (
    has(String.raw`\b_?rowid_?\b`) && !columns.all.some(({ name }) => /^_?rowid_?$/i.test(name))
  ) {
    throw new BridgeError("database_error", "no such column: rowid", {
      suggestion: "A copy does not have the original rowids. Use the primary key's column.",
    });
  }
  for (const { name } of columns.used.filter(({ masked }) => masked)) {
    if (!has(String.raw`\b(sum|total|avg)\s*\(\s*(distinct\s+)?${reference(name)}\s*\)`)) continue;
    throw new BridgeError("not_allowed", `Column "${name}" is masked, so it cannot be added up`);
  }
  for (const name of timestampsOf(columns)) {
    const operator = String.raw`(?:[<>=!]+|between(?:\s+'[^']*'\s+and)?)`;
    if (!has(String.raw`${reference(name)}\s*${operator}\s*${SPACED_TIME}`)) continue;
    throw invalidValue(
      `Column "${name}" has a "T" between the date and the time, and the other value has a space`,
      `Compare datetime(${name}) instead.`,
    );
  }
}

export function columnNotice(statement: string, columns: CopiedColumns): string {
  const mentions = mentionsIn(statement);
  const hidden = columns.all.filter(({ hidden, name }) =>
    hidden && (mentions(name) || mentions("natural"))
  );
  const masked = columns.used.filter(({ masked }) => masked);
  return joinNotices(
    listWarning("Hidden, so not used by this statement", hidden.map(({ name }) => name)),
    listWarning("Masked, so only comparable with other masks", masked.map(({ name }) => name)),
    listWarning(
      "Text such as 2026-01-02T03:04:05, so use julianday() to compare or sort exactly",
      timestampsOf(columns).filter(mentions),
    ),
  );
}

/** Applies what the declared types say to the columns that are being loaded. */
export function applyTypes(columns: CopiedColumns, loaded: EncodedColumn[]): void {
  const fractional = namesOfType(columns, FRACTIONAL);
  const padded = columns.isUntyped ? [] : namesOfType(columns, PADDED);
  for (const column of loaded) {
    // Whole numbers in it would otherwise be divided as integers.
    if (fractional.includes(column.name)) column.types.real = true;
    if (padded.includes(column.name)) column.isPadded = true;
  }
}

/** Returns a function that prepares a row for loading, in place. */
export function rowConverter(
  columns: CopiedColumns,
  metadata: KnownMetadata,
): (row: JsonObject) => JsonObject {
  const documents = columns.isUntyped ? [] : namesOfType(columns, JSON_TYPE);
  const decimals = namesOfType(columns, FRACTIONAL);
  return (row) => {
    // A JSON string must keep its quotes for SQLite's JSON functions.
    for (const name of documents) if (row[name] != null) row[name] = JSON.stringify(row[name]);
    for (const name of decimals) {
      const cell = row[name];
      // One such value would otherwise make the whole column text.
      if (!isExactNumber(cell) || !/\.\d*[1-9]/.test(cell.rawJSON)) continue;
      if (isExactNumber(plainNumbers(cell))) {
        addNotice(metadata, `Column ${name} was rounded to 15 digits.`);
      }
      row[name] = Number(cell.rawJSON);
    }
    return row;
  };
}
