// Converts what the server sends into cells and JSON, and cells into what it is sent.

import type { ConnectionOptions, FieldPacket } from "mysql2";
import { BridgeError } from "../../contract/errors.ts";
import { exactNumber, isExactNumber } from "../../contract/json.ts";
import type { Json } from "../../contract/values.ts";
import type { Batch, Cell } from "../../kit/sql/database.ts";
import { shortestFloat } from "../../kit/sql/floats.ts";
import { jsonOrText } from "../../kit/sql/json_cell.ts";
import { mysql2 } from "./mysql2_library.ts";
import { shifted, toIso } from "./times.ts";

/** A value as mysql2 gives it under `EXACT_VALUES`. */
export type RawCell = string | number | Uint8Array | null;

const { Types, TypedParameter } = mysql2;
const BINARY_FLAG = 128;
/** From here on, `decimals` says that a column has no fixed number of them. */
const NOT_FIXED = 31;

/** Keeps mysql2 from making doubles, dates and objects of values, each of which loses something. */
export const EXACT_VALUES: ConnectionOptions = {
  rowsAsArray: true,
  // Its generated parsers refuse a column named __proto__.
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
 * A column of BIT comes as bytes, and one that is computed from it may come as digits. MariaDB marks
 * those. MySQL does not, and may also garble the bytes, so its value is taken only if one form fits.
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
  throw new BridgeError(
    "database_error",
    `MySQL returned the computed BIT "${name}" in an ambiguous format`,
    {
      suggestion: "Use query, and select it with CAST(… AS UNSIGNED).",
    },
  );
}

export function isJson({ columnType, extendedFormat }: FieldPacket): boolean {
  return columnType === Types.JSON || extendedFormat === "json";
}

interface Sender {
  isMariadb: boolean;
  /** By how many minutes the session's clock is ahead of UTC. */
  offset?: number;
}

function readerFor(field: FieldPacket, { isMariadb, offset = 0 }: Sender): Reader {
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

/** It changes `rows` in place. */
export function toBatch(fields: FieldPacket[], rows: RawCell[][], sender: Sender): Batch {
  const readers = fields.map((field) => readerFor(field, sender));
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

/** A whole number that fits BIGINT, signed or not. */
export function toInteger(text: string): bigint | undefined {
  const value = /^[-+]?\d{1,30}$/.test(text) ? BigInt(text) : undefined;
  return value !== undefined && value >= -(2n ** 63n) && value < 2n ** 64n ? value : undefined;
}

/** The digits after the point, of a number that DECIMAL can hold. */
export function scaleOf(text: string): number | undefined {
  const [, whole, fraction = ""] = /^[-+]?(\d+)(?:\.(\d{1,30}))?$/.exec(text) ?? [];
  return whole && whole.length + fraction.length <= 65 ? fraction.length : undefined;
}

/** mysql2 would send a bigint as text, which BIT, YEAR and ENUM read otherwise than a number. */
export function toParameter(cell: Cell): unknown {
  if (typeof cell !== "bigint") return cell;
  return cell < 2n ** 63n ? TypedParameter.LONGLONG(cell) : TypedParameter.LONGLONG.unsigned(cell);
}

/** One of the `params` of `query`. Numbers keep their digits, and lists and objects go as JSON. */
export function callersParameter(value: Json): unknown {
  if (value === null || typeof value === "string") return value;
  if (typeof value === "boolean") return toParameter(BigInt(value));
  const text = JSON.stringify(value);
  if (typeof value !== "number" && !isExactNumber(value)) return text;
  const integer = toInteger(text);
  if (integer !== undefined) return toParameter(integer);
  return scaleOf(text) === undefined ? Number(text) : TypedParameter.NEWDECIMAL(text);
}
