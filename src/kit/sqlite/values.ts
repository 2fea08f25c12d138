// Converts between SQLite's values and JSON.

import { invalidValue } from "../../contract/errors.ts";
import { exactNumber } from "../../contract/json.ts";
import type { Json } from "../../contract/values.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import { isDecimal, isNumber } from "../rows/compare.ts";
import { type Bind, type Cell, type Column, type Comparison, quote } from "../sql/database.ts";

const INFINITE = /^-?Infinity$/;

export function decode(cell: NonNullable<Cell>): Json {
  if (typeof cell === "string") return cell;
  return cell instanceof Uint8Array ? cell.toBase64() : exactNumber(String(cell));
}

/** Decodes 0 and 1 in a BOOLEAN column as booleans, and any other value as stored. */
export function decodeBoolean(cell: NonNullable<Cell>): Json {
  return cell === 0n || cell === 1n ? cell === 1n : decode(cell);
}

/** Builds a condition for booleans and reals, which `read` formats differently from SQLite. */
export function formatMismatch({ name, format }: Column, text: string): string | undefined {
  if (format === "boolean" && ("true".includes(text) || "false".includes(text))) return "TRUE";
  const isReal = /^[-+\d.e]+$/.test(text) || "-infinity".includes(text);
  return isReal ? `typeof(${quote(name)}) = 'real'` : undefined;
}

/** Parses a number. Integers become bigints, because a double would be bound as REAL. */
function toNumber(text: string): bigint | number | undefined {
  if (/^-?\d{1,19}$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text)) {
    return BigInt(text);
  }
  return /^-?\d+(\.\d+)?(e[-+]?\d+)?$/i.test(text) ? Number(text) : undefined;
}

function toBytes(text: string): Uint8Array | undefined {
  return orUndefined(() => Uint8Array.fromBase64(text));
}

export function toCell(value: Json, { format, type = "" }: Partial<Column> = {}): Cell {
  if (value === null) return null;
  if (typeof value === "boolean") return BigInt(value);
  if (typeof value === "string") {
    const cell = format === "bytes" ? toBytes(value) : value;
    if (cell === undefined) throw invalidValue("A BLOB value must be base64");
    return cell;
  }
  const text = JSON.stringify(value);
  return isNumber(value) && !/char|clob|text/i.test(type) ? toNumber(text)! : text;
}

/** Builds a key condition. An untyped column does not convert text, so each type is tried. */
export function equals({ name, type, format }: Column, text: string, bind: Bind): string {
  const untyped = format === "bytes" || /^(any)?$/i.test(type);
  const candidates = [
    text,
    untyped ? toNumber(text) : undefined,
    format === "bytes" ? toBytes(text) : undefined,
    format === "boolean" && /^(true|false)$/.test(text) ? BigInt(text === "true") : undefined,
  ];
  return `${quote(name)} IN (${
    candidates.filter((cell) => cell !== undefined).map(bind).join(", ")
  })`;
}

/** Returns other values that `text` may mean: an infinity, a boolean or base64 bytes. */
function otherCandidates({ type, isText }: Column, text: string): Cell[] {
  if (isText && !/^(any)?$/i.test(type)) return [];
  if (INFINITE.test(text)) return [Number(text)];
  if (/^(true|false)$/.test(text)) return [BigInt(text === "true")];
  const bytes = toBytes(text);
  return bytes?.length && bytes.toBase64() === text ? [bytes] : [];
}

/**
 * Builds a filter that compares numbers with numbers and text with text. By default, SQLite sorts
 * all text above all numbers, and a DATETIME column converts "2026" to a number, so every date
 * would be greater.
 */
export function compares(column: Column, operator: Comparison, text: string, bind: Bind): string {
  const { type, format } = column;
  const name = quote(column.name);
  if (operator === "=") {
    const others = otherCandidates(column, text);
    const plain = equals(column, text, bind);
    return others.length ? `(${plain} OR ${name} IN (${others.map(bind).join(", ")}))` : plain;
  }
  const test = (value: Cell, kinds: string, left = name): string =>
    `(${left} ${operator} ${bind(value)} AND typeof(${name}) IN (${kinds}))`;
  if (format === "boolean" && /^(true|false)$/.test(text)) text = text === "true" ? "1" : "0";
  const bytes = format === "bytes" && !isDecimal(text) && toBytes(text);
  if (bytes) return `(${test(bytes, "'blob'")} OR ${test(text, "'text'")})`;
  const isNumeric = /int|real|floa|doub|num|dec|bool/i.test(type);
  if (isNumeric && INFINITE.test(text)) return test(Number(text), "'integer', 'real'");
  // Some schemas store dates in numeric columns.
  if (isNumeric && !isDecimal(text) && !/^\d{4}-\d\d/.test(text)) {
    throw invalidValue(`Column "${column.name}" can only be compared with a number`);
  }
  if (!isDecimal(text) || (/char|clob|text/i.test(type) && !/int/i.test(type))) {
    return test(text, "'text'");
  }
  const asNumber = test(toNumber(text) ?? Number(text), "'integer', 'real'");
  // The unary plus stops SQLite from applying the column's affinity to the value.
  return isNumeric ? asNumber : `(${asNumber} OR ${test(text, "'text'", `+${name}`)})`;
}
