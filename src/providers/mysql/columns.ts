// Parses a caller's values by column type. The server would read "abc" as 0, with only a warning.

import { parseExact } from "../../contract/json.ts";
import type { Json } from "../../contract/values.ts";
import { isDecimal } from "../../kit/rows/compare.ts";
import {
  type Bind,
  type Cell,
  type Column,
  type Comparison,
  quote,
} from "../../kit/sql/database.ts";
import { MistypedValue } from "../../kit/sql/errors.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import { isZero, toDatetime, toDuration } from "./times.ts";
import { scaleOf, toInteger } from "./values.ts";

/** Groups of types that are handled the same way, matched by name prefix. */
const FAMILIES = {
  integer: /^(tiny|small|medium|big)?int\b/,
  bit: /^bit\b/,
  year: /^year\b/,
  decimal: /^decimal\b/,
  float: /^float\b/,
  double: /^double\b/,
  datetime: /^date(time)?\b/,
  timestamp: /^timestamp\b/,
  duration: /^time\b/,
  choice: /^(enum|set)\b/,
  bytes: /^((var)?binary|\w*blob|vector)\b/,
  geometry: /^(geom\w+|(multi)?(point|linestring|polygon))\b/,
  uuid: /^uuid\b/,
  inet: /^inet[46]\b/,
};
export type Family = keyof typeof FAMILIES | "text";

export function familyOf({ type }: Pick<Column, "type">): Family {
  return Object.entries(FAMILIES).find(([, name]) => name.test(type))?.[0] as Family ?? "text";
}

function isAddress(text: string, { type }: Column): boolean {
  if (type === "inet4") return /^((25[0-5]|2[0-4]\d|1?\d?\d)(\.(?!$)|$)){4}$/.test(text);
  return /^[\da-f:.]+$/i.test(text) && URL.canParse(`http://[${text}]`);
}

function finite(value: number): number | undefined {
  return Number.isFinite(value) ? value : undefined;
}

function parse(column: Column, text: string): Cell | undefined {
  const family = familyOf(column);
  // BOOLEAN is an alias for TINYINT(1).
  if (/^(true|false)$/.test(text) && /^(integer|bit)$/.test(family)) return BigInt(text === "true");
  switch (family) {
    case "bit":
    case "year":
      return text.startsWith("-") ? undefined : toInteger(text);
    case "integer":
    case "decimal":
      return toInteger(text) ?? (isDecimal(text) ? text : undefined);
    case "float":
      return isDecimal(text) ? finite(Math.fround(Number(text))) : undefined;
    case "double":
      return isDecimal(text) ? finite(Number(text)) : undefined;
    case "datetime":
    case "timestamp":
      return toDatetime(text);
    case "duration":
      return toDuration(text);
    case "bytes":
    case "geometry":
      return orUndefined(() => Uint8Array.fromBase64(text));
    case "uuid":
      return /^[\da-f](-?[\da-f]){31}$/i.test(text) ? text : undefined;
    case "inet":
      return isAddress(text, column) ? text : undefined;
    default:
      return column.format === "json" ? orUndefined(() => (parseExact(text), text)) : text;
  }
}

function cellOf(column: Column, text: string): Cell {
  const cell = parse(column, text);
  if (cell !== undefined) return cell;
  const form = column.format === "bytes"
    ? "base64"
    : column.format === "json"
    ? "JSON"
    : column.type;
  throw new MistypedValue(`"${column.name}" expects ${form}`);
}

/** Converts a JSON value to a cell. This is the inverse of the decoders. */
export function toCell(value: Json, column: Column): Cell {
  if (value === null) return null;
  const isPlainText = typeof value === "string" && column.format !== "json";
  if (column.format === "bytes" && !isPlainText) {
    throw new MistypedValue(`"${column.name}" expects base64`);
  }
  return cellOf(column, isPlainText ? value : JSON.stringify(value));
}

/** Binds a value to store. A TIMESTAMP is converted from UTC, as writes use the server's zone. */
export function newValue(column: Column, cell: Cell, bind: Bind): string {
  return familyOf(column) === "timestamp" && typeof cell === "string" && !isZero(cell)
    ? `COALESCE(CONVERT_TZ(${bind(cell)}, '+00:00', @@time_zone), ${bind(cell)})`
    : bind(cell);
}

function operand(column: Column, cell: Cell, bind: Bind): string {
  if (typeof cell !== "string") return bind(cell);
  if (/^(integer|decimal)$/.test(familyOf(column))) {
    const scale = scaleOf(cell);
    // As a string, it might be compared as a double.
    return scale === undefined ? bind(cell) : `CAST(${bind(cell)} AS DECIMAL(65, ${scale}))`;
  }
  // A constant in a view has the same coercibility as a bound string, so their collations would
  // conflict. CONVERT is for MySQL 5.7, which treats a bare placeholder as binary.
  return column.collation?.startsWith("utf8mb4_")
    ? `CONVERT(${bind(cell)} USING utf8mb4) COLLATE ${column.collation}`
    : bind(cell);
}

export function equals(column: Column, text: string, bind: Bind): string {
  const cell = cellOf(column, text);
  const family = familyOf(column);
  if (family === "integer" && typeof cell === "string") {
    throw new MistypedValue(`"${column.name}" expects ${column.type}`);
  }
  const name = quote(column.name);
  const test = `${name} = ${(family === "timestamp" ? newValue : operand)(column, cell, bind)}`;
  // An index lookup coerces the value, such as 26 to the year 2026, so compare the number too.
  return /^(bit|year)$/.test(family) ? `${test} AND ${name} + 0 = ${bind(cell)}` : test;
}

export function compares(column: Column, operator: Comparison, text: string, bind: Bind): string {
  const cell = cellOf(column, text);
  const name = quote(column.name);
  if (column.format === "json") {
    // MariaDB stores JSON verbatim, including whitespace.
    return column.type === "json"
      ? `${name} ${operator} CAST(${bind(cell)} AS JSON)`
      : `JSON_COMPACT(${name}) ${operator} JSON_COMPACT(${operand(column, cell, bind)})`;
  }
  const family = familyOf(column);
  const own = /^(bit|year)$/.test(family)
    ? `${name} + 0`
    : family === "geometry"
    ? `CAST(${name} AS BINARY)`
    : name;
  return `${own} ${operator} ${operand(column, cell, bind)}`;
}

/** Detects silent changes: even strict mode drops fractional seconds and pads BINARY(n). */
export function wasAltered(column: Column, given: Json, stored: Json): boolean {
  if (given === null) return stored !== null && !column.identity;
  if (!/^(datetime|timestamp|duration|bytes)$/.test(familyOf(column))) return false;
  return String(parse(column, String(given))) !== String(parse(column, String(stored)));
}
