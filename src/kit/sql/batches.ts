// Converts batches of rows to objects, and decides how large a batch is.

import type { JsonObject } from "../../contract/values.ts";
import type { Batch, Cell } from "./database.ts";

/** Collects all batches into one. Use it only for small results. */
export async function collectRows(batches: AsyncIterable<Batch>): Promise<Batch> {
  const all = await Array.fromAsync(batches);
  return { ...all.at(-1)!, rows: all.flatMap(({ rows }) => rows) };
}

/**
 * Returns the keys for a result's columns. Duplicate names get the suffixes `_2`, `_3` and so on.
 */
export function rowKeys(names: string[]): string[] {
  const taken = new Set<string>();
  return names.map((name) => {
    let key = name;
    for (let n = 2; taken.has(key) || (key !== name && names.includes(key)); n++) {
      key = `${name}_${n}`;
    }
    taken.add(key);
    return key;
  });
}

/** Returns a function that converts a row's first `count` columns to an object. */
export function rowMaker(
  { names, decoders, overrides }: Batch,
  count: number = names.length,
): (row: Cell[]) => JsonObject {
  const keys = rowKeys(names).slice(0, count);
  // Spreading a template is fast, and keeps a column named __proto__ an ordinary key.
  const template: JsonObject = Object.fromEntries(keys.map((key) => [key, null]));
  return (row) => {
    const object = { ...template };
    for (let i = 0; i < count; i++) {
      if (row[i] !== null) object[keys[i]!] = decoders[i]!(row[i] as never);
    }
    const texts = overrides?.get(row);
    if (texts) { for (const [i, text] of texts) if (i < count) object[keys[i]!] = text; }
    return object;
  };
}

/** A batch ends with the first row that takes it over this size. */
export const BATCH_BYTES = 4e6;

/** Estimates a row's size in memory. */
export function rowBytes(row: Cell[]): number {
  let bytes = 0;
  for (const cell of row) {
    bytes += 16 + (typeof cell === "string" || cell instanceof Uint8Array ? cell.length : 0);
  }
  return bytes;
}

/** Returns how many rows to fetch next, so that a batch of similar rows fits `BATCH_BYTES`. */
export function nextBatchSize(rows: Cell[][]): number {
  const bytes = rows.reduce((sum, row) => sum + rowBytes(row), 1);
  const fitting = Math.floor(rows.length * BATCH_BYTES / bytes);
  return Math.max(1, Math.min(rows.length * 16, 1024, fitting));
}
