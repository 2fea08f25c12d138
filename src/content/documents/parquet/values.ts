// Converts Parquet values without loss. The library would round decimals and truncate times to
// milliseconds, so those columns' logical types are hidden from it and converted here.

import type { ParquetParsers, SchemaElement, SchemaTree } from "hyparquet";
import { exactNumber, parseExact } from "../../../contract/json.ts";
import type { Json } from "../../../contract/values.ts";

const DIGITS: Record<string, number> = { MILLIS: 3, MICROS: 6, NANOS: 9 };

export type Convert = (value: unknown) => Json;

interface Leaf {
  type: string;
  /** Converts the raw value. Undefined if the library's own conversion is exact. */
  convert?: Convert;
}

function decimal(value: unknown, scale: number): Json {
  const unscaled = value instanceof Uint8Array
    ? BigInt.asIntN(value.length * 8, BigInt(`0x0${value.toHex()}`))
    : BigInt(value as bigint);
  const digits = String(unscaled).replace("-", "").padStart(scale + 1, "0");
  const text = scale > 0 ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits;
  return exactNumber(unscaled < 0 ? `-${text}` : text);
}

/** Formats a time since the epoch, in units of 10 ** -`digits` seconds, as ISO 8601. */
function timestamp(count: bigint, digits: number): string {
  const second = 10n ** BigInt(digits);
  const fraction = (count % second + second) % second;
  const whole = new Date(Number((count - fraction) / second) * 1000).toJSON();
  // Outside the range of `Date`, return the stored number.
  if (!whole) return String(count);
  return whole.slice(0, -5) + `.${String(fraction).padStart(digits, "0")}`.replace(/\.?0+$/, "");
}

/** Returns the shortest decimal that rounds to the same 32-bit float. */
function float(value: number): number {
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return Number(value.toPrecision(9));
}

function mapValues(object: unknown, converterFor: (key: string) => Convert): Json {
  const entries = Object.entries(object as object);
  return Object.fromEntries(entries.map(([key, value]) => [key, converterFor(key)(value)]));
}

function plain(value: unknown): Json {
  if (typeof value === "bigint") return exactNumber(String(value));
  if (typeof value === "number") return Number.isFinite(value) ? value : String(value);
  if (typeof value !== "object" || value === null) return (value ?? null) as Json;
  if (value instanceof Uint8Array) return value.toBase64();
  if (Array.isArray(value)) return value.map(plain);
  return mapValues(value, () => plain);
}

const strictText = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Decodes bytes as UTF-8 if possible, or else as base64. Older writers do not annotate text. */
function textOrBytes(bytes: Uint8Array, onBinary: () => void): string {
  try {
    if (!bytes.some((byte) => byte < 9)) return strictText.decode(bytes);
  } catch { /* not UTF-8 */ }
  onBinary();
  return bytes.toBase64();
}

function leafOf(element: SchemaElement, onBinary: () => void): Leaf {
  const { type, converted_type: older = "", logical_type: logical } = element;
  const name = logical?.type ?? older.replace(/_(MILLIS|MICROS)$/, "");
  const params = Object(logical);
  const digits = DIGITS[params.unit ?? older.split("_")[1]] ?? 3;
  const formatTime = (value: unknown): string => timestamp(BigInt(value as bigint), digits);
  const text = (value: unknown): string => textOrBytes(value as Uint8Array, onBinary);
  switch (name) {
    case "DECIMAL":
      return {
        type: "decimal",
        convert: (value) => decimal(value, params.scale ?? element.scale ?? 0),
      };
    case "DATE":
      return { type: "date", convert: (days) => dateOf(Number(days)) };
    case "TIME":
      return { type: "time", convert: (value) => formatTime(value).slice(11) };
    case "TIMESTAMP": {
      const zone = params.isAdjustedToUTC === false ? "" : "Z";
      return { type: "timestamp", convert: (value) => formatTime(value) + zone };
    }
    case "JSON":
      return { type: "json", convert: (value) => parseExact(text(value)) };
    case "ENUM":
      return { type: "text", convert: text };
    case "BSON":
    case "INTERVAL":
      return { type: "bytes", convert: plain };
  }
  if (type === "FLOAT") return { type: "float", convert: (value) => plain(float(value as number)) };
  if (type === "BYTE_ARRAY" && !name) return { type: "text or bytes", convert: text };
  if (type === "INT96") return { type: "timestamp" };
  if (/^(UTF8|STRING)$/.test(name)) return { type: "text" };
  if (/^INT/.test(type!)) return { type: "integer" };
  return { type: (name || type!).toLowerCase().replace("fixed_len_byte_array", "bytes") };
}

function dateOf(days: number): string {
  return timestamp(BigInt(days) * 86400n, 0).replace(/T.*/, "");
}

/** Parsers for times whose type is not hidden: INT96, and those in a VARIANT or in map keys. */
export const PARSERS: Partial<ParquetParsers> = {
  timestampFromMilliseconds: (count) => timestamp(count, 3),
  timestampFromMicroseconds: (count) => timestamp(count, 6),
  timestampFromNanoseconds: (count) => timestamp(count, 9),
  dateFromDays: dateOf,
};

/**
 * Returns a column's type and the converter for its cells. Also removes from the schema the logical
 * types that the library would convert lossily.
 */
export function prepareColumn(node: SchemaTree, onBinary: () => void): Required<Leaf> {
  const { element, children } = node;
  // However a list is declared, it only adds a level of arrays.
  const each = (type: string, convert: Convert): Required<Leaf> => {
    const deep: Convert = (value) =>
      value == null ? null : Array.isArray(value) ? value.map(deep) : convert(value);
    return { type: element.repetition_type === "REPEATED" ? "array" : type, convert: deep };
  };
  if (!children.length) {
    const { type, convert } = leafOf(element, onBinary);
    if (convert) element.converted_type = element.logical_type = undefined;
    return each(type, convert ?? plain);
  }
  if (element.logical_type?.type === "VARIANT") return each("json", plain);
  const [{ children: inner }] = children as [SchemaTree];
  if (element.converted_type === "LIST" && children.length === 1 && inner.length < 2) {
    return each("array", prepareColumn(inner[0] ?? children[0]!, onBinary).convert);
  }
  if (element.converted_type === "MAP" && inner.length === 2) {
    if (!inner[0]!.children.length && !leafOf(inner[0]!.element, onBinary).convert) {
      const { convert } = prepareColumn(inner[1]!, onBinary);
      return each("object", (value) => mapValues(value, () => convert));
    }
    // JSON keys are strings, so a map with other keys is returned as a list of pairs.
    element.converted_type = undefined;
  }
  const byName = new Map(children.map((one) => [one.element.name, prepareColumn(one, onBinary)]));
  return each("object", (value) => mapValues(value, (key) => byName.get(key)?.convert ?? plain));
}
