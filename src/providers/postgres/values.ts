// Converts between Postgres's text forms and JSON.

import { parse as parsePostgresArray } from "postgres-array";
import { invalidValue } from "../../contract/errors.ts";
import { exactNumber } from "../../contract/json.ts";
import type { Json } from "../../contract/values.ts";
import { isDecimal } from "../../kit/rows/compare.ts";
import { type Bind, bindFor, type Column, type Comparison, quote } from "../../kit/sql/database.ts";
import { shortestFloat } from "../../kit/sql/floats.ts";
import { jsonOrText } from "../../kit/sql/json_cell.ts";

export type Decoder = (text: string) => Json;

/** A domain over `base`, or an array of `base` if there is a delimiter. */
export interface DerivedType {
  base: number;
  delimiter?: string;
}

// Every transaction sets ISO dates and UTC. "infinity" and years BC keep the server's form.
function timestamp(text: string): string {
  if (text[10] !== " " || text.endsWith("C")) return text;
  return `${text.slice(0, 10)}T${text.endsWith("+00") ? `${text.slice(11, -3)}Z` : text.slice(11)}`;
}

/** Checks whether lowercase text could occur in a boolean or timestamp only as `read` shows it. */
export function mayBeReformatted(text: string): boolean {
  return "true".includes(text) || "false".includes(text) || /^[-\d:.]*(t[\d:.]*z?|z)$/.test(text);
}

/** Decoders by type OID. Built-in OIDs are the same on every server. */
const DECODERS: Record<number, Decoder> = {
  16: (text) => text === "t",
  17: (text) => Uint8Array.fromHex(text.slice(2)).toBase64(),
  20: (text) => text.length < 16 ? Number(text) : exactNumber(text),
  21: Number,
  23: Number,
  26: Number,
  114: jsonOrText,
  700: exactNumber,
  701: exactNumber,
  1114: timestamp,
  1184: timestamp,
  1700: exactNumber,
  3802: jsonOrText,
};

function shortened(shorten: (value: number) => number): Decoder {
  return (text) =>
    Number(text) && isFinite(Number(text)) ? shorten(Number(text)) : exactNumber(text);
}

/** Before version 12, 0.1 is printed as 0.100000000000000006. */
const LONG_FLOATS: Record<number, Decoder> = {
  700: shortened(shortestFloat),
  701: shortened(Number),
};

export function decoderFor(
  oid: number,
  derived: Map<number, DerivedType>,
  hasLongFloats = false,
): Decoder {
  if (hasLongFloats && LONG_FLOATS[oid]) return LONG_FLOATS[oid];
  const { base, delimiter } = derived.get(oid) ?? {};
  if (base === undefined) return DECODERS[oid] ?? String;
  const inner = decoderFor(base, derived, hasLongFloats);
  return delimiter ? (text) => parseArray(text, delimiter, inner) : inner;
}

/** Parses an array literal into nested arrays. Returns any other text unchanged. */
export function parseArray(text: string, delimiter: string, decode: Decoder): Json {
  // Lower bounds other than 1 appear as a prefix, as in [0:1]={a,b}.
  if (!/^((\[[-\d:]+\])+=)?\{.*\}$/s.test(text)) return text;
  if (delimiter === ",") return parsePostgresArray(text, decode);
  // The library supports only commas. Boxes contain commas and are delimited by semicolons.
  const swap = (text: string): string =>
    text.split(",").map((part) => part.replaceAll(delimiter, ",")).join(delimiter);
  return parsePostgresArray(swap(text), (item) => decode(swap(item)));
}

function arrayText(items: Json[], element: Pick<Column, "format">): string {
  const parts = items.map((item) => {
    if (item === null) return "NULL";
    if (Array.isArray(item) && element.format !== "json") return arrayText(item, element);
    return `"${toText(item, element)!.replace(/["\\]/g, "\\$&")}"`;
  });
  return `{${parts.join(",")}}`;
}

/** Converts a JSON value to Postgres's input format. This is the inverse of the decoders. */
export function toText(
  value: Json,
  { format, itemFormat }: Pick<Column, "format" | "itemFormat">,
): string | null {
  if (value === null) return null;
  if (format === "array" && Array.isArray(value)) return arrayText(value, { format: itemFormat });
  if (format !== "bytes") {
    return typeof value === "string" && format !== "json" ? value : JSON.stringify(value);
  }
  try {
    return `\\x${Uint8Array.fromBase64(value as string).toHex()}`;
  } catch {
    throw invalidValue("A bytea value must be base64");
  }
}

/** Returns the column and a bound value, which the server converts to the column's type. */
function operands(column: Column, text: string, bind: Bind): [string, string] {
  const { name, type, format, baseType = type } = column;
  const value = format === "bytes" && /^[\w+/]*={0,2}$/.test(text) ? toText(text, column) : text;
  // These types have no equality operator, or one that compares only their sizes.
  const asText = /^(json|xml|point|box|circle|path)$/.test(baseType);
  return [`${quote(name)}${asText ? "::text" : ""}`, bindFor(column, value, bind)];
}

export function equals(column: Column, text: string, bind: Bind): string {
  return operands(column, text, bind).join(" = ");
}

/** Returns a cast for a value that the column's own type would truncate or reject. */
function widerType(type: string, operator: Comparison, text: string): string {
  if (operator !== "=" && /^(smallint|integer|bigint)$/.test(type) && isDecimal(text)) {
    return /^-?\d{1,18}$/.test(text) ? "::bigint" : "::numeric";
  }
  // A date would drop the time, and a timestamp the offset. Every transaction's zone is UTC.
  const hasTime = /\d[T ]\d\d?:\d/i.test(text);
  return hasTime && /^(date|timestamp.* without time zone)$/.test(type) ? "::timestamptz" : "";
}

export function compares(column: Column, operator: Comparison, text: string, bind: Bind): string {
  // An array may be given as `read` shows it.
  const items = column.format === "array" && text.startsWith("[") && jsonOrText(text);
  const [own, value] = operands(column, Array.isArray(items) ? toText(items, column)! : text, bind);
  return `${own} ${operator} ${value}${widerType(column.baseType ?? column.type, operator, text)}`;
}
