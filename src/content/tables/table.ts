// The common interface of all tabular file formats.

import type { Stream } from "../../contract/provider.ts";
import type { Json, JsonObject, Metadata } from "../../contract/values.ts";

export type Column = { name: string; type: string };

export interface RowsOptions {
  after?: Json;
  /** The columns that are needed. Others may be omitted. */
  only?: string[];
  /** How many rows are likely to be read. */
  expected: number;
}

export interface FileTable {
  columns: Column[];
  /** Whether `columns` was inferred from the first rows, so that later rows may have more. */
  sampled?: boolean;
  /** Its `notice` grows as rows are read. */
  metadata: Pick<Metadata, "separator" | "titles" | "sheet" | "notice">;
  rows(wanted: RowsOptions): Stream<JsonObject>;
  count(): Promise<number>;
}
