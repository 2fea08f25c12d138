// Normalises a point's values and computes its version.

import { fingerprint } from "../../content/hash.ts";
import { compareText } from "../../content/order.ts";
import { isObject } from "../../contract/json.ts";
import type { Json } from "../../contract/values.ts";
import { isNumber } from "../rows/compare.ts";
import type { FullPoint } from "./store.ts";

/**
 * Copies a value, converting exact numbers to doubles. For vectors and scores, which are floats.
 */
export function toDoubles<T>(value: T): T {
  return JSON.parse(JSON.stringify(value));
}

/**
 * Serialises JSON with sorted keys, because servers do not preserve key order. `round` is called
 * with each number and its key.
 */
export function canonicalJson(value: Json, round?: (n: number, key: string) => number): string {
  const write = (item: Json | undefined, key: string): string => {
    if (Array.isArray(item)) return `[${item.map((part) => write(part, key))}]`;
    if (isObject(item)) {
      const keys = Object.keys(item).sort(compareText);
      return `{${keys.map((name) => `${JSON.stringify(name)}:${write(item[name], name)}`)}}`;
    }
    const text = JSON.stringify(item);
    return round && isNumber(item) ? String(round(Number(text), key)) : text;
  };
  return write(value, "");
}

/** Hashes a point. Vectors are rounded to 32-bit floats, so server formatting does not matter. */
export function versionOf({ payload, vectors }: FullPoint): string {
  const stored = canonicalJson(vectors, (n, key) => key === "indices" ? n : Math.fround(n));
  return fingerprint(canonicalJson(payload) + stored);
}
