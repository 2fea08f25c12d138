// Converts the server's values to cells and JSON, and cells to parameters.

import type { ConnectionOptions, FieldPacket } from "mysql2";
import { exactNumber, isExactNumber } from "../../contract/json.ts";
import type { Json } from "../../contract/values.ts";
import type { Batch, Cell } from "../../kit/sql/database.ts";
import { databaseError } from "../../kit/sql/errors.ts";
import { shortestFloat } from "../../kit/sql/floats.ts";
import { jsonOrText } from "../../kit/sql/json_cell.ts";
import { mysql2 } from "./mysql2_library.ts";
import { shifted, toIso } from "./times.ts";

/** A value as mysql2 returns it with `EXACT_VALUES`. */
export type RawCell = string | number | Uint8Array | null;

const { Types, TypedParameter } = mysql2;
const BINARY_FLAG = 128;
/** A `decimals` of this or more means that the column has no fixed scale. */
const NOT_FIXED = 31;

/** Stops mysql2 from converting values to doubles, dates and objects, which all lose data. */
export const EXACT_VALUES: ConnectionOptions = {
  rowsAsArray: true,
  // Its generated parsers reject a column named __proto__.
  disableEval: true,
  supportBigNumbers: true,
  bigNumberStrings: true,
  dateStrings: true,
  jsonStrings: true,
  timezone: "Z",
  typeCast: (field, usual) =>
    field.type === "GEOMETRY" || field.type === "VECTOR" ? field.buffer() : usual(),
};

interface Reader {
  toCell?(raw: never): Cell;
  decode(cell: never): Json;
}

const INTEGER: Reader = { toCell: BigInt, decode: (cell: bigint) => exactNumber(String(cell)) };
const DECIMAL: Reader = { decode: (text: string) => exactNumber(text.replace(/^0+(?=\d)/, "")) };
const PLAIN: Reader = {
  decode: (cell: string | Uint8Array) => typeof cell === "string" ? cell : cell.toBase64(),
};

/**
 * Decodes a BIT value. A BIT column arrives as bytes, but a computed one may arrive as digits.
 * MariaDB flags that case. MySQL does not, and may also corrupt the bytes, so the value is accepted
 * only if exactly one interpretation fits.
 */
function bitsOf(raw: Uint8Array, field: FieldPacket, isMariadb: boolean): bigint {
  const { flags, columnLength = 0, schema, name } = field;
  const text = String.fromCharCode(...raw);
  const digits = /^\d+$/.test(text) ? BigInt(text) : undefined;
  const bytes = BigInt(`0x0${raw.toHex()}`);
  const isWhole = raw.length === Math.ceil(columnLength / 8);
  if (isMariadb) return Number(flags) & BINARY_FLAG || !isWhole ? digits ?? bytes : bytes;
  if (schema) return bytes;
  const [value, other] = [isWhole ? bytes : undefined, digits]
    .filter((form) => form !== undefined && form < 2n ** BigInt(columnLength));
  if (value !== undefined && other === undefined) return value;
  throw databaseError(
    `MySQL returned the computed BIT "${name}" in an ambiguous format`,
    "Use query, and select it with CAST(… AS UNSIGNED).",
  );
}

export function isJson({ columnType, extendedFormat }: FieldPacket): boolean {
  return columnType === Types.JSON || extendedFormat === "json";
}

interface ServerInfo {
  isMariadb: boolean;
  /** The session's offset from UTC, in minutes. */
  offset?: number;
}

function readerFor(field: FieldPacket, { isMariadb, offset = 0 }: ServerInfo): Reader {
  if (isJson(field)) return { decode: jsonOrText };
  const { columnType, decimals } = field;
  switch (columnType) {
    case Types.TINY:
    case Types.SHORT:
    case Types.INT24:
    case Types.LONG:
    case Types.LONGLONG:
    case Types.YEAR:
      return INTEGER;
    case Types.BIT:
      return { ...INTEGER, toCell: (raw: Uint8Array) => bitsOf(raw, field, isMariadb) };
    case Types.DECIMAL:
    case Types.NEWDECIMAL:
      return DECIMAL;
    case Types.FLOAT:
    case Types.DOUBLE:
      if (decimals < NOT_FIXED) return { decode: (n: number) => exactNumber(n.toFixed(decimals)) };
      return { decode: columnType === Types.FLOAT ? shortestFloat : Number };
    case Types.DATETIME:
      return { decode: (text: string) => toIso(text, "") };
    case Types.TIMESTAMP:
      return {
        toCell: (text: string) => shifted(text, -offset) ?? text,
        decode: (text: string) => toIso(text, "Z"),
      };
    default:
      return PLAIN;
  }
}

/** Builds a batch, converting `rows` in place. */
export function toBatch(fields: FieldPacket[], rows: RawCell[][], server: ServerInfo): Batch {
  const readers = fields.map((field) => readerFor(field, server));
  const cells: Cell[][] = rows;
  for (const [i, { toCell }] of readers.entries()) {
    if (!toCell) continue;
    for (const row of cells) if (row[i] !== null) row[i] = toCell(row[i] as never);
  }
  return {
    names: fields.map(({ name }) => name),
    rows: cells,
    decoders: readers.map(({ decode }) => decode),
  };
}

/** Parses an integer that fits a signed or unsigned BIGINT. */
export function toInteger(text: string): bigint | undefined {
  const value = /^[-+]?\d{1,30}$/.test(text) ? BigInt(text) : undefined;
  return value !== undefined && value >= -(2n ** 63n) && value < 2n ** 64n ? value : undefined;
}

/** Returns the number of decimal places, if the number fits a DECIMAL. */
export function scaleOf(text: string): number | undefined {
  const [, whole, fraction = ""] = /^[-+]?(\d+)(?:\.(\d{1,30}))?$/.exec(text) ?? [];
  return whole && whole.length + fraction.length <= 65 ? fraction.length : undefined;
}

/**
 * Types a bigint, which mysql2 would send as a string. BIT, YEAR and ENUM read those differently.
 */
export function toParameter(cell: Cell): unknown {
  if (typeof cell !== "bigint") return cell;
  return cell < 2n ** 63n ? TypedParameter.LONGLONG(cell) : TypedParameter.LONGLONG.unsigned(cell);
}

/** Converts a `query` parameter. Numbers stay exact, and arrays and objects are sent as JSON. */
export function toQueryParameter(value: Json): unknown {
  if (value === null || typeof value === "string") return value;
  if (typeof value === "boolean") return toParameter(BigInt(value));
  const text = JSON.stringify(value);
  if (typeof value !== "number" && !isExactNumber(value)) return text;
  const integer = toInteger(text);
  if (integer !== undefined) return toParameter(integer);
  return scaleOf(text) === undefined ? Number(text) : TypedParameter.NEWDECIMAL(text);
}
