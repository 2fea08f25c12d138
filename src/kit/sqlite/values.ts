// Converts between SQLite's values and JSON.

import { BridgeError } from "../../contract/errors.ts";
import { exactNumber } from "../../contract/json.ts";
import type { Json } from "../../contract/values.ts";
import { isDecimal, isNumber } from "../rows/compare.ts";
import { type Bind, type Cell, type Column, type Comparison, quote } from "../sql/database.ts";

const INFINITE = /^-?Infinity$/;

export function decode(cell: NonNullable<Cell>): Json {
  if (typeof cell === "string") return cell;
  return cell instanceof Uint8Array ? cell.toBase64() : exactNumber(String(cell));
}

/** Any other value in a BOOLEAN column is shown as it is stored. */
export function decodeBoolean(cell: NonNullable<Cell>): Json {
  return cell === 0n || cell === 1n ? cell === 1n : decode(cell);
}

/** Booleans and reals are not shown as SQLite spells them. */
export function respells({ name, holds }: Column, text: string): string | undefined {
  if (holds === "boolean" && ("true".includes(text) || "false".includes(text))) return "TRUE";
  const isReal = /^[-+\d.e]+$/.test(text) || "-infinity".includes(text);
  return isReal ? `typeof(${quote(name)}) = 'real'` : undefined;
}

/** A whole number binds as an integer, which a double would not. */
function toNumber(text: string): bigint | number | undefined {
  if (/^-?\d{1,19}$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text)) {
    return BigInt(text);
  }
  return /^-?\d+(\.\d+)?(e[-+]?\d+)?$/i.test(text) ? Number(text) : undefined;
}

function toBytes(text: string): Uint8Array | undefined {
  try {
    return Uint8Array.fromBase64(text);
  } catch {
    return undefined;
  }
}

export function toCell(value: Json, { holds, type = "" }: Partial<Column> = {}): Cell {
  if (value === null) return null;
  if (typeof value === "boolean") return BigInt(value);
  if (typeof value === "string") {
    const cell = holds === "bytes" ? toBytes(value) : value;
    if (cell === undefined) throw new BridgeError("invalid_value", "A BLOB value must be base64");
    return cell;
  }
  const text = JSON.stringify(value);
  return isNumber(value) && !/char|clob|text/i.test(type) ? toNumber(text)! : text;
}

/** A column converts text to its own type, unless it has none. Then each reading is tried. */
export function equals({ name, type, holds }: Column, text: string, bind: Bind): string {
  const untyped = holds === "bytes" || /^(any)?$/i.test(type);
  const readings = [
    text,
    untyped ? toNumber(text) : undefined,
    holds === "bytes" ? toBytes(text) : undefined,
    holds === "boolean" && /^(true|false)$/.test(text) ? BigInt(text === "true") : undefined,
  ];
  return `${quote(name)} IN (${
    readings.filter((cell) => cell !== undefined).map(bind).join(", ")
  })`;
}

/** The other cells that `read` shows as this text, or that SQL would call by it. */
function otherReadings({ type, isText }: Column, text: string): Cell[] {
  if (isText && !/^(any)?$/i.test(type)) return [];
  if (INFINITE.test(text)) return [Number(text)];
  if (/^(true|false)$/.test(text)) return [BigInt(text === "true")];
  const bytes = toBytes(text);
  return bytes?.length && bytes.toBase64() === text ? [bytes] : [];
}

/**
 * Numbers are compared with numbers, and text with text. By itself SQLite puts every text above every
 * number, and in a DATETIME column would take "2026" for a number, which all dates are above.
 */
export function compares(column: Column, operator: Comparison, text: string, bind: Bind): string {
  const { type, holds } = column;
  const name = quote(column.name);
  if (operator === "=") {
    const others = otherReadings(column, text);
    const plain = equals(column, text, bind);
    return others.length ? `(${plain} OR ${name} IN (${others.map(bind).join(", ")}))` : plain;
  }
  const test = (value: Cell, kinds: string, left = name): string =>
    `(${left} ${operator} ${bind(value)} AND typeof(${name}) IN (${kinds}))`;
  if (holds === "boolean" && /^(true|false)$/.test(text)) text = text === "true" ? "1" : "0";
  const bytes = holds === "bytes" && !isDecimal(text) && toBytes(text);
  if (bytes) return `(${test(bytes, "'blob'")} OR ${test(text, "'text'")})`;
  const isNumeric = /int|real|floa|doub|num|dec|bool/i.test(type);
  if (isNumeric && INFINITE.test(text)) return test(Number(text), "'integer', 'real'");
  // Schemas also keep dates in such columns.
  if (isNumeric && !isDecimal(text) && !/^\d{4}-\d\d/.test(text)) {
    throw new BridgeError(
      "invalid_value",
      `Column "${column.name}" can only be compared with a number`,
    );
  }
  if (!isDecimal(text) || (/char|clob|text/i.test(type) && !/int/i.test(type))) {
    return test(text, "'text'");
  }
  const asNumber = test(toNumber(text) ?? Number(text), "'integer', 'real'");
  // The plus sign keeps the column from converting the value.
  return isNumeric ? asNumber : `(${asNumber} OR ${test(text, "'text'", `+${name}`)})`;
}
