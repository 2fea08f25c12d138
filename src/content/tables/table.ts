// The common interface of all tabular file formats.

import { isObject } from "../../contract/json.ts";
import type { Stream } from "../../contract/provider.ts";
import type { Json, JsonObject, Metadata } from "../../contract/values.ts";
import type { Row } from "./cells.ts";
import type { HeaderRows } from "./header.ts";
import type { Locales } from "./meaning/table_reader.ts";

export type Column = { name: string; type: string };

/** The caller's choices about how to read a file as a table. */
export interface TableOptions extends Locales {
  /** A sheet's name, or a JSON Pointer. */
  part?: string;
  header?: HeaderRows;
  separator?: string;
}

export interface RowsOptions {
  after?: Json;
  /** The columns that are needed. Others may be omitted. */
  only?: string[];
  /** How many rows are likely to be read. */
  expected: number;
}

/** A batch of rows as arrays, which are much faster to make than objects. */
export interface Grid {
  /** A later batch may have more names, after the same first ones. */
  names: string[];
  rows: Row[];
  /**
   * For each column, whether its plain decimals are shown as numbers, although they are text here.
   */
  numeric?: boolean[];
}

export interface FileTable {
  columns: Column[];
  /** Whether `columns` was inferred from the first rows, so that later rows may have more. */
  sampled?: boolean;
  /** Set if it has no rows to show its columns, and so any name is accepted as one. */
  hasUnknownColumns?: boolean;
  /** Its `notice` grows as rows are read. */
  metadata: Pick<Metadata, "separator" | "titles" | "sheet" | "notice">;
  rows(wanted: RowsOptions): Stream<JsonObject>;
  /** Yields every row with all its columns, if the format stores rows as lists of cells. */
  grids?(): AsyncIterable<Grid>;
  count(): Promise<number>;
}

/** Returns a row's own property, or else the nested field that a dotted name leads to. */
export function cellOf(row: JsonObject, name: string): Json | undefined {
  if (Object.hasOwn(row, name)) return row[name];
  for (let dot = name.indexOf("."); dot >= 0; dot = name.indexOf(".", dot + 1)) {
    const head = name.slice(0, dot);
    const parent = Object.hasOwn(row, head) ? row[head] : undefined;
    const rest = name.slice(dot + 1);
    const isParent = Array.isArray(parent) ? /^\d/.test(rest) : isObject(parent);
    const cell = isParent ? cellOf(parent as JsonObject, rest) : undefined;
    if (cell !== undefined) return cell;
  }
}
