// Lays out a table as fixed-width text that keeps the positions that its cells have on the page.

import stringWidth from "string-width";
import { resolveMarks } from "../formatting.ts";
import { fenced } from "../markdown.ts";
import type { Line, Piece } from "./pieces.ts";

// The width of a character as a multiple of the font size. Real text is a little narrower.
const CHARACTER_WIDTH = 0.6;
const MAX_GAP = 40;
const CELL_GAP = 2;

interface Cell {
  text: string;
  width: number;
  /** The edges on the page, rounded so that aligned cells share them. */
  left: number;
  right: number;
  /** The cell before it in its row. */
  previous?: Cell;
}

function cellsOf(row: Line): Cell[] {
  let previous: Cell | undefined;
  return row.map((piece: Piece) => {
    const text = resolveMarks(piece.text);
    const left = Math.max(Math.round(piece.left), (previous?.right ?? -Infinity) + 1);
    const right = Math.max(Math.round(piece.right), left + 1);
    return previous = { text, width: stringWidth(text), left, right, previous };
  });
}

/**
 * Maps each edge to a character column. The edges keep their order, so text is never put under a
 * cell that it is not under on the page.
 */
function columnsOf(cells: Cell[], unit: number): Map<number, number> {
  const [starts, ends] = [
    Map.groupBy(cells, ({ left }) => left),
    Map.groupBy(cells, ({ right }) => right),
  ];
  const edges = [...new Set([...starts.keys(), ...ends.keys()])].sort((a, b) => a - b);
  const columns = new Map<number, number>();
  let column = 0;
  for (const [i, edge] of edges.entries()) {
    column += Math.min((edge - (edges[i - 1] ?? edge)) / unit, MAX_GAP);
    for (const { left, width } of ends.get(edge) ?? []) {
      column = Math.max(column, columns.get(left)! + width);
    }
    for (const { previous } of starts.get(edge) ?? []) {
      if (previous) column = Math.max(column, columns.get(previous.right)! + CELL_GAP);
    }
    columns.set(edge, Math.round(column));
  }
  return columns;
}

export function alignedText(lines: Line[]): string {
  const rows = lines.map(cellsOf);
  const cells = rows.flat();
  const sizes = lines.flat().map(({ size }) => size).sort((a, b) => a - b);
  const columns = columnsOf(cells, sizes[sizes.length >> 1]! * CHARACTER_WIDTH);
  const shared = new Map<string, number>();
  for (const key of cells.flatMap(({ left, right }) => [`<${left}`, `>${right}`])) {
    shared.set(key, (shared.get(key) ?? 0) + 1);
  }
  const startOf = ({ left, right, width }: Cell): number => {
    const [first, last] = [columns.get(left)!, columns.get(right)! - width];
    const bias = shared.get(`>${right}`)! - shared.get(`<${left}`)!;
    return bias > 0 ? last : bias < 0 || !first ? first : (first + last) >> 1;
  };
  const texts = rows.map((row) =>
    row.map((cell) => {
      const end = cell.previous ? startOf(cell.previous) + cell.previous.width : 0;
      return " ".repeat(startOf(cell) - end) + cell.text;
    }).join("")
  );
  return fenced(texts.join("\n"));
}
