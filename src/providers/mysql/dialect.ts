// MySQL and MariaDB syntax for Bridge's own statements, under the modes that session.ts sets.

import { type Column, type Database, quote, type Syntax } from "../../kit/sql/database.ts";
import { STANDARD_SYNTAX } from "../../kit/sql/syntax.ts";
import { isOlder } from "../../kit/sql/versions.ts";
import { compares, equals, familyOf, newValue, toCell, wasAltered } from "./columns.ts";
import { GROUP_SYNTAX } from "./groups.ts";

/** Returns the column's character set if its text may not round-trip through Unicode. */
function legacyCharset({ collation = "" }: Column): string | undefined {
  return /^(?!utf|ucs2|latin1_)([a-z\d]+)_/.exec(collation)?.[1];
}

function cursorCell(column: Column): string {
  const name = quote(column.name);
  // ENUM and SET sort by number, but compare with a string as text.
  if (familyOf(column) === "choice") return `CAST(${name} AS UNSIGNED)`;
  return legacyCharset(column) ? `CAST(${name} AS BINARY)` : name;
}

/** Checks for INSERT ... RETURNING. Only MariaDB has it, since 10.5, and not for UPDATE. */
function returnsInserts(version: string): boolean {
  return version.includes("MariaDB") && !isOlder(version, "10.5");
}

function syntaxFor(version: () => string): Syntax {
  return {
    ...STANDARD_SYNTAX,
    // IS NULL would also match a zero date.
    nullTest: (expression, isNull) => `${expression} ${isNull ? "<=> NULL" : "IS NOT NULL"}`,
    nullsLast: (expression, direction) => `${expression} IS NULL, ${expression}${direction}`,
    concat: (...parts) => `CONCAT(${parts.join(", ")})`,
    indexesRowComparison: false,
    cursorCell,
    cursorValue(column, cell, bind): string {
      const charset = cell instanceof Uint8Array && legacyCharset(column);
      return charset
        ? `CONVERT(${bind(cell)} USING ${charset}) COLLATE ${column.collation}`
        : bind(cell);
    },
    newValue,
    noValues: "() VALUES ()",
    hasReturning: (change) => change === "insert" && returnsInserts(version()),
  };
}

function lower(expression: string): string {
  return `LOWER(CONVERT(${expression} USING utf8mb4) COLLATE utf8mb4_bin)`;
}

/** Builds a condition for times and floats, which `read` formats differently from the server. */
function formatMismatch(column: Column, text: string): string | undefined {
  const differs = /^(float|double)/.test(column.type)
    ? /^[-+\d.e]+$/.test(text)
    : /^(datetime|timestamp)/.test(column.type) && /^[-\d:.]*(t[\d:.]*z?|z)$/.test(text);
  return differs ? "TRUE" : undefined;
}

type Catalog = "tables" | "columnNames" | "table" | "details" | "statistics" | "survey";
type Operations = Catalog | "select" | "query" | "transaction" | "check" | "close";

/** Returns the dialect. `version` returns the version of the most recently used server. */
export function dialect(version: () => string): Omit<Database, Operations> {
  return {
    syntax: syntaxFor(version),
    groups: GROUP_SYNTAX,
    placeholder: () => "?",
    equals,
    compares,
    lowered: (column) =>
      column.format === "bytes"
        ? "''"
        : lower(`CONCAT(${quote(column.name)}${familyOf(column) === "bit" ? " + 0" : ""})`),
    // LOWER also folds non-ASCII letters, so apply it to both sides.
    contains: (whole, part) =>
      `INSTR(CAST(${whole} AS BINARY), CAST(${lower(part)} AS BINARY)) > 0`,
    formatMismatch,
    isBinary: ({ name, format }) => format === "bytes" ? `LENGTH(${quote(name)}) > 0` : undefined,
    storedBytes: ({ name }) => `CAST(${quote(name)} AS BINARY)`,
    rawText: {
      select: (column) =>
        familyOf(column) === "text" && column.collation
          ? `CAST(${quote(column.name)} AS BINARY)`
          : undefined,
      value: ({ collation = "" }, bytes, bind) =>
        `CONVERT(${bind(bytes)} USING ${collation.split("_")[0]})`,
    },
    asResult: (column) =>
      familyOf(column) === "bit" ? `CAST(${quote(column.name)} AS UNSIGNED)` : undefined,
    toCell,
    wasAltered,
    noLimit: "LIMIT 18446744073709551615",
    rowLock: "FOR UPDATE",
  };
}
