// Reads a caller's value as its column's type. The server would take "abc" for 0, with a mere warning.

import { parseExact } from "../../contract/json.ts";
import type { Json } from "../../contract/values.ts";
import { isDecimal } from "../../kit/rows/compare.ts";
import {
  type Bind,
  type Cell,
  type Column,
  type Comparison,
  MistypedValue,
  quote,
} from "../../kit/sql/database.ts";
import { blameValue } from "../../kit/sql/select.ts";
import { isZero, toDuration, toMoment } from "./times.ts";
import { scaleOf, toInteger } from "./values.ts";

/** Types that are treated alike, by the start of their names. */
const FAMILIES = {
  integer: /^(tiny|small|medium|big)?int\b/,
  bit: /^bit\b/,
  year: /^year\b/,
  decimal: /^decimal\b/,
  float: /^float\b/,
  double: /^double\b/,
  moment: /^date(time)?\b/,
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

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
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
  // BOOLEAN is another name for TINYINT(1).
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
    case "moment":
    case "timestamp":
      return toMoment(text);
    case "duration":
      return toDuration(text);
    case "bytes":
    case "geometry":
      return attempt(() => Uint8Array.fromBase64(text));
    case "uuid":
      return /^[\da-f](-?[\da-f]){31}$/i.test(text) ? text : undefined;
    case "inet":
      return isAddress(text, column) ? text : undefined;
    default:
      return column.holds === "json" ? attempt(() => (parseExact(text), text)) : text;
  }
}

function cellOf(column: Column, text: string): Cell {
  const cell = parse(column, text);
  if (cell !== undefined) return cell;
  const form = column.holds === "bytes" ? "base64" : column.holds === "json" ? "JSON" : column.type;
  throw new MistypedValue(`"${column.name}" expects ${form}`);
}

/** The reverse of the decoders. */
export function toCell(value: Json, column: Column): Cell {
  if (value === null) return null;
  const isSpelt = typeof value === "string" && column.holds !== "json";
  if (column.holds === "bytes" && !isSpelt) {
    throw new MistypedValue(`"${column.name}" expects base64`);
  }
  return cellOf(column, isSpelt ? value : JSON.stringify(value));
}

/** A TIMESTAMP is given in UTC, and a change runs in the server's own zone. */
export function newValue(column: Column, cell: Cell, bind: Bind): string {
  return familyOf(column) === "timestamp" && typeof cell === "string" && !isZero(cell)
    ? `COALESCE(CONVERT_TZ(${bind(cell)}, '+00:00', @@time_zone), ${bind(cell)})`
    : bind(cell);
}

function operand(column: Column, cell: Cell, bind: Bind): string {
  if (typeof cell !== "string") return bind(cell);
  if (/^(integer|decimal)$/.test(familyOf(column))) {
    const scale = scaleOf(cell);
    // As text, it might be compared as a double.
    return scale === undefined ? bind(cell) : `CAST(${bind(cell)} AS DECIMAL(65, ${scale}))`;
  }
  // A view's constant has no stronger claim to its collation than a bound text, so they would clash.
  // MySQL 5.7 takes a bare placeholder as binary, which has no such collation.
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
  // An index is searched for the value that would be stored, such as the year 2026 for 26.
  return /^(bit|year)$/.test(family) ? `${test} AND ${name} + 0 = ${bind(cell)}` : test;
}

export function compares(column: Column, operator: Comparison, text: string, bind: Bind): string {
  let cell: Cell;
  try {
    cell = cellOf(column, text);
  } catch (error) {
    throw blameValue(error);
  }
  const name = quote(column.name);
  if (column.holds === "json") {
    // MariaDB keeps JSON as it was typed, spaces and all.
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

/** Even in strict mode, the server drops a fraction of a second and pads BINARY(n) without a word. */
export function wasAltered(column: Column, given: Json, stored: Json): boolean {
  if (given === null) return stored !== null && !column.identity;
  if (!/^(moment|timestamp|duration|bytes)$/.test(familyOf(column))) return false;
  return String(parse(column, String(given))) !== String(parse(column, String(stored)));
}
