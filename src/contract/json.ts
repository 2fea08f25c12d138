// Parses JSON without losing numeric precision, and measures its size in bytes.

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
 * Checks whether a value is an {@linkcode ExactNumber}. Requires no permissions.
 *
 * @param value Any value, such as a cell from `read`.
 * @returns True if the value is a number whose digits are in `rawJSON`.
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

// Numbers with up to 15 digits and no redundant zeros survive a round trip through a double.
// Matching this is much faster than formatting the number.
const ROUND_TRIPS = /^(?!-0$)-?(?:0|[1-9]\d{0,8})(?:\.\d{0,5}[1-9])?$/;

/**
 * Returns a number that serializes as exactly `text`. Text that is not a JSON number, such as
 * `NaN`, is returned unchanged.
 */
export function exactNumber(text: string): number | ExactNumber | string {
  const value = Number(text);
  if (ROUND_TRIPS.test(text) || (Number.isFinite(value) && String(value) === text)) return value;
  return /^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?$/.test(text) ? Raw.rawJSON(text) : text;
}

// A reviver is slow, so it is used only if some number might not survive a round trip.
const MAY_LOSE_DIGITS = /\d[\d.]{15}|\d[eE]|\.\d*0(?!\d)|-0(?![\d.])|\.0{6}/;

/**
 * Parses JSON and preserves each number's digits. Throws on invalid syntax or excessive nesting.
 */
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

/**
 * Returns a deep copy that contains only JSON values. Exact numbers that a double can represent,
 * such as `19.90`, become plain numbers.
 */
export function plainNumbers(value: unknown): unknown {
  if (typeof value === "number" && !Number.isFinite(value)) return String(value);
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Date) return value.toJSON();
  if (Array.isArray(value)) return value.map(plainNumbers);
  if (isExactNumber(value)) {
    const double = Number(value.rawJSON);
    const same = Number.isFinite(double) &&
      significantDigits(String(double)) === significantDigits(value.rawJSON);
    return same ? double : value;
  }
  return Object.fromEntries(
    Object.entries(value).filter(([, v]) => v !== undefined).map(([k, v]) => [k, plainNumbers(v)]),
  );
}

function significantDigits(number: string): string {
  return number.replace(/[eE].*|[-.]/g, "").replace(/^0+/, "").replace(/(?<!0)0+$/, "");
}

/** Returns the length of a string in UTF-8 bytes. */
export function byteLength(text: string): number {
  if (!/[\u0080-\uffff]/.test(text)) return text.length;
  let bytes = text.length;
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit >= 0x80) bytes += unit < 0x800 || (unit >= 0xd800 && unit < 0xe000) ? 1 : 2;
  }
  return bytes;
}

/** Returns the size of a value as compact JSON, which is how every budget is measured. */
export function jsonSize(value: unknown): number {
  return byteLength(JSON.stringify(value));
}

/** Returns a deep copy with `change` applied to every string value. */
export function mapStrings<T>(value: T, change: (text: string) => string): T {
  if (typeof value === "string") return change(value) as T;
  if (Array.isArray(value)) return value.map((item) => mapStrings(item, change)) as T;
  if (!isObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([k, v]) => [k, mapStrings(v, change)])) as T;
}
