// Standard SQL syntax for Bridge's own statements. An engine may override parts of it.

import { bindFor, quote, type Syntax } from "./database.ts";

export const STANDARD_SYNTAX: Syntax = {
  // Plain IS NULL would test the fields of a composite value.
  nullTest: (expression, isNull) => `${expression} IS ${isNull ? "NOT " : ""}DISTINCT FROM NULL`,
  nullsLast: (expression, direction) => `${expression}${direction} NULLS LAST`,
  sortedSelect: (table, selected, clauses) =>
    `SELECT ${selected.join(", ")} FROM ${table.sql}${clauses}`,
  concat: (...parts) => parts.join(" || "),
  indexesRowComparison: true,
  cursorCell: ({ name }) => quote(name),
  cursorValue: bindFor,
  newValue: (_column, cell, bind) => bind(cell),
  noValues: "DEFAULT VALUES",
  hasReturning: () => true,
};
