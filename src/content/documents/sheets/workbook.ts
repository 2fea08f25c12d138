// The sheets and cells that the XLSX, XLS and ODS readers produce.

import type { Json } from "../../../contract/values.ts";
import type { Merge } from "../../tables/header.ts";
import type { NumberedRow } from "../../tables/header_guess.ts";
import { checkSize } from "../extract.ts";
import { formatted, resolveMarks, type TextFormat, withoutLetterScripts } from "../formatting.ts";
import { quote } from "../markdown.ts";
import { numeral } from "../numerals.ts";

export const MAX_COLUMNS = 16_384;

export interface SheetRow extends NumberedRow {
  isHidden: boolean;
  /** The columns whose whole cell is struck through. Their values are not marked. */
  struck?: number[];
  /** The spelling of cells as column names, where that differs, such as `m2` for `m^2`. */
  asNames?: string[];
}

export interface SheetGrid {
  /** The rows that are not blank, as sparse arrays. */
  rows: SheetRow[];
  merges: Merge[];
  isHiddenColumn(index: number): boolean;
  /** Whether a formula has no stored result. */
  uncalculated: boolean;
  /** Returns the text of the sheet's comments, text boxes and charts. Adds to `omissions`. */
  overlays(omissions: Set<string>): Promise<string[]>;
}

export interface Tab {
  name: string;
  hidden: boolean;
  read(): Promise<SheetGrid>;
}

export interface Workbook {
  tabs: Tab[];
  /** Whether it has a Power Pivot data model. */
  hasModel?: boolean;
}

/** A part of a cell's text. Without a format of its own, it has the cell's. */
export interface Run {
  text: string;
  format?: TextFormat;
}

export type CellContent = { value: Json; runs?: undefined } | { runs: Run[] };

/** Stores a cell in its row, and returns the length of its text. */
export function setCell(
  row: SheetRow,
  column: number,
  content: CellContent,
  cellFormat: TextFormat = {},
): number {
  if (!content.runs) {
    if (content.value === null) return 0;
    row.cells[column] = content.value;
    if (cellFormat.struck) (row.struck ??= []).push(column);
    return typeof content.value === "string" ? content.value.length : 0;
  }
  const filled = content.runs.filter(({ text }) => text.trim());
  const isStruck = filled.length > 0 && filled.every(({ format = cellFormat }) => format.struck);
  const marked = content.runs.map(({ text, format = cellFormat }) =>
    formatted(text, isStruck ? { ...format, struck: false } : format)
  ).join("");
  const text = resolveMarks(marked);
  if (text !== marked) (row.asNames ??= [])[column] = resolveMarks(withoutLetterScripts(marked));
  return setCell(row, column, { value: text || null }, { struck: isStruck });
}

/** Limits the total size of cells, because a small file can repeat one long text in all of them. */
export function textCounter(): (length: number) => void {
  let size = 0;
  return (length) => checkSize("The workbook's text", size += length);
}

export function cellComment(cell: string | undefined, text: string): string {
  return quote(`Comment on ${cell}: ${text}`);
}

/** Formats a cell's position as in `B3`. Columns count from 0, and rows from 1. */
export function cellName(column: number, row: number): string {
  return `${numeral(column + 1, "A")}${row}`;
}
