// The standard's way to say what Bridge's own statements need, which an engine may override.

import { bindFor, quote, type Syntax } from "./database.ts";

export const STANDARD_SYNTAX: Syntax = {
  // Plain IS NULL would look into the fields of a composite value.
  nullTest: (expression, isNull) => `${expression} IS ${isNull ? "NOT " : ""}DISTINCT FROM NULL`,
  nullsLast: (expression, direction) => `${expression}${direction} NULLS LAST`,
  sortedSelect: (table, selected, clauses) =>
    `SELECT ${selected.join(", ")} FROM ${table.sql}${clauses}`,
  concat: (...parts) => parts.join(" || "),
  seeksByRow: true,
  cursorCell: ({ name }) => quote(name),
  cursorValue: bindFor,
  newValue: (_column, cell, bind) => bind(cell),
  noValues: "DEFAULT VALUES",
  hasReturning: () => true,
};
