// Translates a read's filters to SQL, with every value bound as a parameter.

import { invalidValue } from "../../contract/errors.ts";
import type { Condition, ReadRequest } from "../../contract/provider.ts";
import { foldCase, foldsInto } from "../rows/letter_case.ts";
import { type Bind, type Column, type Database, quote, type Table } from "./database.ts";
import { isMasked } from "./protected_columns.ts";
import { columnOf } from "./select.ts";

/** Builds the `~` test. Engines agree only on ASCII case, so other letters use `replace`. */
function containsTest(db: Database, column: Column, text: string, bind: Bind): string {
  const part = foldCase(text);
  // The engine formats booleans and timestamps differently from `read`, so this would never match.
  const reformatted = !column.isText && /[a-z]/.test(part) &&
    db.formatMismatch(column, part) === "TRUE" &&
    /^(bool|timestamp|datetime)/i.test(column.baseType ?? column.type);
  if (reformatted || column.format === "bytes") {
    throw invalidValue(
      `Cannot use "~" with this value on column "${column.name}"`,
      "Use =, < or > instead.",
    );
  }
  const whole = foldsInto(part).reduce(
    (text, [from, to]) => `replace(${text}, ${bind(from)}, ${bind(to)})`,
    db.lowered(column),
  );
  return `${db.syntax.nullTest(quote(column.name), false)} AND ${db.contains(whole, bind(part))}`;
}

/** Joins conditions with OR, as a balanced tree because SQLite limits expression depth. */
export function anyOf(given: (string | undefined)[]): string {
  const tests = given.filter(Boolean);
  if (tests.length < 2) return `(${tests[0] ?? "FALSE"})`;
  const half = tests.length >> 1;
  return `(${anyOf(tests.slice(0, half))} OR ${anyOf(tests.slice(half))})`;
}

function toSql(db: Database, table: Table, condition: Condition, bind: Bind): string {
  const { column: name, operator, values } = condition;
  if (operator === "is null" || operator === "is not null") {
    if (!isMasked(table, name)) columnOf(table, name);
    return db.syntax.nullTest(quote(name), operator === "is null");
  }
  const column = columnOf(table, name);
  const [value = ""] = values;
  switch (operator) {
    case "in":
      return anyOf(values.map((value) => db.compares(column, "=", value, bind)));
    case "!=":
      return `NOT (${db.compares(column, "=", value, bind)})`;
    case "~":
      return containsTest(db, column, value, bind);
    default:
      return db.compares(column, operator, value, bind);
  }
}

export function filterTests(
  db: Database,
  table: Table,
  { where, conditions = [] }: ReadRequest,
  bind: Bind,
): string[] {
  return [
    ...where.map(([name, value]) => db.compares(columnOf(table, name), "=", value, bind)),
    ...conditions.map((test) => toSql(db, table, test, bind)),
  ];
}

/** Returns a notice if a `~` value looks copied from `read`'s JSON, and so may not match. */
export function jsonMatchNotice(
  table: Table,
  { conditions = [] }: ReadRequest,
): string | undefined {
  const nested = conditions.find(({ column, operator, values }) =>
    operator === "~" && /[",:[\]{}]/.test(values[0]!) &&
    /json|array/.test(columnOf(table, column).format ?? "")
  );
  return nested &&
    `"~" matches the database's text form of ${nested.column}, whose spaces and brackets differ from the output of read.`;
}
