// JSON whose numbers keep their digits, and its size in bytes.

import { LIMITS } from "./limits.ts";
import type { ExactNumber, Json, JsonObject } from "./values.ts";

const Raw = JSON as unknown as {
  rawJSON(text: string): ExactNumber;
  isRawJSON(value: unknown): value is ExactNumber;
  parse(
    text: string,
    reviver: (key: string, value: Json, context: { source: string }) => Json,
  ): Json;
};

/**
 * Tells an {@linkcode ExactNumber} from other values. Needs no permission.
 *
 * @example
 * ```ts
 * import { isExactNumber } from "@bridge/core";
 * import assert from "node:assert/strict";
 *
 * const toBigInt = (id: unknown) => BigInt(isExactNumber(id) ? id.rawJSON : id as number);
 * assert.equal(toBigInt(42), 42n);
 * ```
 */
export function isExactNumber(value: unknown): value is ExactNumber {
  return Raw.isRawJSON(value);
}

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value) &&
    !isExactNumber(value);
}

/** A value that prints as this JSON text, and that no walk of a value looks into. */
export function rawJson(text: string): ExactNumber {
  return Raw.rawJSON(text);
}

// Up to 15 digits, with no zero to spare. Telling that is far quicker than printing the number.
const PRINTS_BACK = /^(?!-0$)-?(?:0|[1-9]\d{0,8})(?:\.\d{0,5}[1-9])?$/;

/** A number that prints as `text`. Text that is no JSON number, such as `NaN`, stays text. */
export function exactNumber(text: string): number | ExactNumber | string {
  const value = Number(text);
  if (PRINTS_BACK.test(text) || (Number.isFinite(value) && String(value) === text)) return value;
  return /^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?$/.test(text) ? Raw.rawJSON(text) : text;
}

// A reviver is slow, so it runs only if some number might not print back as it was written.
const MAY_LOSE_DIGITS = /\d[\d.]{15}|\d[eE]|\.\d*0(?!\d)|-0(?![\d.])|\.0{6}/;

/** Parses JSON, keeping each number's digits. Throws on bad syntax and on too deep a nesting. */
export function parseExact(text: string): Json {
  if (text.length > LIMITS.jsonDepth && isTooDeep(text)) {
    throw new RangeError(`it is nested deeper than ${LIMITS.jsonDepth} levels`);
  }
  if (!MAY_LOSE_DIGITS.test(text)) return JSON.parse(text);
  return Raw.parse(
    text,
    (_key, value, { source }) => typeof value === "number" ? exactNumber(source) : value,
  );
}

function isTooDeep(text: string): boolean {
  let depth = 0;
  let inString = false;
  for (let i = 0; i < text.length; i++) {
    const char = text[i];
    if (inString) {
      if (char === "\\") i++;
      else if (char === '"') inString = false;
    } else if (char === '"') inString = true;
    else if (char === "]" || char === "}") depth--;
    else if ((char === "[" || char === "{") && ++depth > LIMITS.jsonDepth) return true;
  }
  return false;
}

/** Turns exact numbers that a double does hold, such as `19.90`, into plain ones, in a copy that is JSON throughout. */
export function plainNumbers(value: unknown): unknown {
  if (typeof value === "number" && !Number.isFinite(value)) return String(value);
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Date) return value.toJSON();
  if (Array.isArray(value)) return value.map(plainNumbers);
  if (isExactNumber(value)) {
    const double = Number(value.rawJSON);
    const same = Number.isFinite(double) &&
      significant(String(double)) === significant(value.rawJSON);
    return same ? double : value;
  }
  return Object.fromEntries(
    Object.entries(value).filter(([, v]) => v !== undefined).map(([k, v]) => [k, plainNumbers(v)]),
  );
}

function significant(number: string): string {
  return number.replace(/[eE].*|[-.]/g, "").replace(/^0+/, "").replace(/(?<!0)0+$/, "");
}

/** The bytes that a text takes in UTF-8. */
export function byteLength(text: string): number {
  if (!/[\u0080-\uffff]/.test(text)) return text.length;
  let bytes = text.length;
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit >= 0x80) bytes += unit < 0x800 || (unit >= 0xd800 && unit < 0xe000) ? 1 : 2;
  }
  return bytes;
}

/** The bytes that a value takes as compact JSON: the measure of every budget. */
export function jsonSize(value: unknown): number {
  return byteLength(JSON.stringify(value));
}

/** A copy in which every string, however deep, has passed through `change`. */
export function mapStrings<T>(value: T, change: (text: string) => string): T {
  if (typeof value === "string") return change(value) as T;
  if (Array.isArray(value)) return value.map((item) => mapStrings(item, change)) as T;
  if (!isObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([k, v]) => [k, mapStrings(v, change)])) as T;
}
