// Replaces values with keyed hashes. It is loaded only for `mask`, since node:crypto is slow to load.

import { createHmac } from "node:crypto";
import { plainNumbers } from "../../../contract/json.ts";
import type { Json } from "../../../contract/values.ts";
import { cellText } from "../../rows/shortened.ts";
import type { Batch, Column } from "../database.ts";

const MASK_DIGITS = 16;

export interface Masker {
  /** Masks the non-null cells of `columns`. The batch's rows are modified in place. */
  mask<T extends Batch>(batch: T, columns: Column[]): T;
  /** For ordering rows by masked columns. Unlike the key, it is sent to the database. */
  salt: string;
}

/** Returns the text to hash, without the formatting that differs between engines and types. */
function canonicalText(value: Json, { type, baseType = type }: Column): string {
  if (typeof value === "string") {
    return /^(character(\(|$)|bpchar)/.test(baseType) ? value.replace(/(?<! ) +$/, "") : value;
  }
  const text = cellText(plainNumbers(value) as Json);
  // A number that is too long for a double still has its trailing zeros.
  return /^-?\d+\.\d+$/.test(text) ? text.replace(/\.0+$|(?<=[1-9])0+$/, "") : text;
}

function maskBatch<T extends Batch>(batch: T, columns: Column[], key: string): T {
  const decoders = [...batch.decoders];
  for (const column of columns) {
    const at = batch.names.indexOf(column.name);
    if (at < 0) continue;
    for (const row of batch.rows) {
      if (row[at] === null) continue;
      const text = canonicalText(batch.decoders[at]!(row[at] as never), column);
      const digest = createHmac("sha256", key).update(text).digest("hex");
      row[at] = `masked:${digest.slice(0, MASK_DIGITS)}`;
    }
    decoders[at] = String;
  }
  return { ...batch, decoders };
}

export function createMasker(key: string): Masker {
  return {
    mask: (batch, columns) => maskBatch(batch, columns, key),
    salt: createHmac("sha256", "row order").update(key).digest("hex"),
  };
}
