// Finds the tables on a PDF page. A table becomes Markdown only if each cell's column is certain.

import { table } from "../markdown.ts";
import { alignedText } from "./aligned_text.ts";
import { centerOf, overlaps, type Span, spanOf } from "./geometry.ts";
import { cellsOf, isListItem, type Line, type Piece } from "./pieces.ts";
import type { Rules } from "./rules.ts";
import { isNumeric } from "./wrapping.ts";

// The distance between baselines, as multiples of the font size.
const MIN_ROW_PITCH = 0.85;
const MAX_ROW_PITCH = 4;
const PITCH_TOLERANCE = 1.2;
// In characters.
const SHORT_CELL = 30;

/** Returns the horizontal ranges that the cells cover, from left to right. */
function rangesOf(cells: Span[]): Span[] {
  const ranges: Span[] = [];
  for (const { left, right } of cells.toSorted((a, b) => a.left - b.left)) {
    const last = ranges.at(-1);
    if (last && left < last.right) last.right = Math.max(last.right, right);
    else ranges.push({ left, right });
  }
  return ranges;
}

function isIn(range: Span, cell: Span): boolean {
  return cell.left >= range.left && cell.right <= range.right;
}

/** Tracks a table's columns and row spacing, to decide whether a line with one piece is a row. */
class TableShape {
  #ranges: Span[] = [];
  #size = 0;
  /** The largest distance between two rows. */
  #pitch = 0;

  add(line: Line, pitch: number): void {
    this.#ranges = rangesOf([...this.#ranges, ...line.flatMap(cellsOf)]);
    this.#size = Math.max(this.#size, line[0]!.size);
    if (pitch < this.#size * MAX_ROW_PITCH) this.#pitch = Math.max(this.#pitch, pitch);
  }

  /** Checks that a line is near, is no heading, and has no phrase across two columns. */
  fits([piece]: Line, distance: number): boolean {
    const isOneWord = piece!.text.length < SHORT_CELL && !piece!.text.includes(" ");
    const isInOneColumn = (cell: Piece): boolean =>
      isNumeric(cell) || this.#ranges.filter((range) => overlaps(range, cell)).length < 2;
    return distance < this.#size * MAX_ROW_PITCH && piece!.size < this.#size * 1.15 &&
      (isOneWord || cellsOf(piece!).every(isInOneColumn));
  }

  /** Checks for text that could be a caption or a paragraph, because it is all at the left. */
  isAtLeft([piece]: Line): boolean {
    return piece!.left < this.#ranges[0]!.right && cellsOf(piece!).length === 1 &&
      !isNumeric(piece!);
  }

  isInStep(distance: number): boolean {
    return distance <= (this.#pitch * PITCH_TOLERANCE || this.#size * 2.5);
  }
}

/** Checks for a line without wide gaps that is a list item or has a long text. */
function isProse([piece, other]: Line): boolean {
  return !other && (isListItem(piece!.text) ||
    cellsOf(piece!).some(({ text }) => text.length >= SHORT_CELL));
}

/** Checks for a line with wide gaps, or with narrow ones between short cells near a number. */
export function mayBeRow(line: Line, next: Line = []): boolean {
  if (line.length > 1) return true;
  const cells = cellsOf(line[0]!);
  return cells.length > 1 && !isProse(line) && [...cells, ...next].some(isNumeric);
}

/**
 * Returns the range of lines that form a table with the line at `first`, which may be a row.
 * A row has only one piece if one cell is filled, or if its cells are close together.
 *
 * @param min the first line that is not part of an earlier block.
 */
export function tableAround(
  lines: Line[],
  first: number,
  min: number,
): [start: number, end: number] {
  const distance = (i: number): number => lines[i]![0]!.y - lines[i - 1]![0]!.y;
  const shape = new TableShape();
  shape.add(lines[first]!, 0);
  let end = first + 1;
  for (; end < lines.length; end++) {
    const line = lines[end]!;
    if (line.length === 1) {
      if (!shape.fits(line, distance(end))) break;
      // A row of numbers shows that the table goes on, as it does after the title of a section.
      const next = lines[end + 1] ?? [];
      const goesOn = next.length > 1 && next.some(isNumeric) && shape.fits(line, distance(end + 1));
      if (shape.isAtLeft(line) && !goesOn && !shape.isInStep(distance(end))) break;
    }
    shape.add(line, distance(end));
  }
  let start = first;
  for (let i = first - 1; i >= min && shape.fits(lines[i]!, distance(i + 1)); i--) {
    const line = lines[i]!;
    if (isProse(line)) break;
    if (line.flatMap(cellsOf).length > 1) start = i;
  }
  const rows = lines.slice(start, end);
  const isRow = (line: Line): boolean =>
    line.length > 1 || !(shape.isAtLeft(line) || isProse(line));
  return rows.filter(isRow).length > 1 ? [start, end] : [first, first];
}

/** Returns the columns between a table's vertical lines, if those separate all its cells. */
function ruledColumns(rows: Line[], rules: Rules): Span[] | undefined {
  const cells = rows.flat();
  const { left, right } = spanOf(cells);
  const borders = rows.flatMap(([cell]) => rules.crossing(left, right, cell!)).map(centerOf);
  const edges = [left, ...new Set(borders.sort((a, b) => a - b)), right];
  const columns = edges.slice(1).map((right, i) => ({ left: edges[i]!, right }))
    .filter((column) => cells.some((cell) => isIn(column, cell)));
  return borders.length ? columns : undefined;
}

/**
 * Checks that each range of values is under a heading. Otherwise a left-aligned heading and its
 * right-aligned values, for example, could be taken for two columns.
 */
function hasClearHeadings(grid: (Piece | undefined)[][], width: number): boolean {
  const [header = [], ...body] = grid;
  const columns = Array.from({ length: width }, (_, i) => i);
  if (!columns.every((i) => i === 0 || header[i])) return false;
  // A first column may lack a heading, if its labels are clearly beside the next column's values.
  return !!header[0] || body.some((row) => row[0] && row[1]);
}

/** Returns the cells of each row by column, or undefined if one fits none or two share one. */
function gridOf(rows: Line[], columns: Span[]): Piece[][] | undefined {
  const grid: Piece[][] = [];
  for (const row of rows) {
    const cells: Piece[] = [];
    for (const cell of row) {
      const i = columns.findIndex((column) => isIn(column, cell));
      if (i < 0 || cells[i]) return undefined;
      cells[i] = cell;
    }
    grid.push(cells);
  }
  return grid;
}

function certainGrid(rows: Line[], rules: Rules): Piece[][] | undefined {
  const isStaggered = rows.some(([cell], i) =>
    i > 0 && cell!.y - rows[i - 1]![0]!.y < cell!.size * MIN_ROW_PITCH
  );
  if (isStaggered) return undefined;
  const ranges = rangesOf(rows.flat());
  const grid = gridOf(rows, ranges);
  if (grid && hasClearHeadings(grid, ranges.length)) return grid;
  // Lines may separate only groups of columns. Then two cells of a row share a column here.
  const ruled = ruledColumns(rows, rules);
  return ruled && gridOf(rows, ruled);
}

export function tableText(lines: Line[], rules: Rules): string {
  const rows = lines.map((line) => line.flatMap(cellsOf).sort((a, b) => a.left - b.left));
  const grid = certainGrid(rows, rules);
  return grid ? table(grid.map((row) => row.map(({ text }) => text))) : alignedText(rows);
}
