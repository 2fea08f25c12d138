// Groups the text of a PDF page into pieces, which have no wide gap, and those into lines.

import { gapBetween, onOneLine, type Placed, spanOf } from "./geometry.ts";
import type { Rules } from "./rules.ts";
import { lineText, type Run } from "./runs.ts";

export const BULLET = /^[•◦▪‣●○■□◆❖➢–*\uf0a7\uf0b7-]\s+(?!\d+([.,]\d+)*\s*$)/;
export const NUMBER = /^\(?(\d{1,3}(\.\d+)*|[a-z]|[ivx]{2,4})[.)]\s/;

// As a multiple of the font size.
const CELL_GAP = 1.2;

export interface Piece extends Placed {
  text: string;
  runs: Run[];
  /** The index in the file's drawing order. */
  order: number;
  /** Whether `text` includes further lines, which `runs` does not. */
  isWrapped?: boolean;
}

/** The pieces on one baseline, from left to right. */
export type Line = Piece[];

export function isListItem(text: string): boolean {
  return BULLET.test(text) || NUMBER.test(text);
}

/** Returns the run that sets the baseline and size of text: the longest that is not a script. */
function mainRun(a: Run, b: Run): Run {
  const [small, large] = a.size < b.size ? [a, b] : [b, a];
  if (small.size < large.size * 0.93 && small.text.length < large.text.length + 8) return large;
  return b.text.length > a.text.length ? b : a;
}

function pieceOf(runs: Run[], order: number): Piece {
  const { y, size } = runs.reduce(mainRun);
  return { text: lineText(runs), runs, order, y, size, ...spanOf(runs) };
}

export function piecesOf(runs: Run[], rules: Rules): Piece[] {
  const groups: Run[][] = [];
  let [main, extent] = [runs[0]!, runs[0] as Placed];
  for (const run of runs) {
    const continues = groups.length > 0 && onOneLine(main, run) &&
      gapBetween(extent, run) < CELL_GAP && !rules.isBeside(extent, run);
    if (continues) groups.at(-1)!.push(run);
    else groups.push([run]);
    main = continues ? mainRun(main, run) : run;
    extent = continues ? { y: main.y, size: main.size, ...spanOf([extent, run]) } : run;
  }
  return groups.map(pieceOf);
}

/** Joins pieces that are on one line. */
export function merged(pieces: Piece[]): Piece {
  if (pieces.length === 1) return pieces[0]!;
  const order = Math.min(...pieces.map(({ order }) => order));
  const whole = pieceOf(pieces.flatMap(({ runs }) => runs), order);
  if (!pieces.some(({ isWrapped }) => isWrapped)) return whole;
  return { ...whole, text: pieces.map(({ text }) => text).join(" "), isWrapped: true };
}

/** Splits a piece at every gap that is wider than a space, since that may be between two cells. */
export function cellsOf(piece: Piece): Piece[] {
  if (piece.isWrapped || piece.runs.length === 1) return [piece];
  const groups: Run[][] = [];
  let right = -Infinity;
  for (const run of piece.runs.toSorted((a, b) => a.left - b.left)) {
    if ((run.left - right) / piece.size > run.maxSpace) groups.push([]);
    groups.at(-1)!.push(run);
    right = Math.max(right, run.right);
  }
  return groups.map((runs) => pieceOf(runs, piece.order));
}

/** @param pieces from top to bottom. */
export function linesOf(pieces: Piece[], rules: Rules): Line[] {
  const lines: Line[] = [];
  let main: Piece | undefined;
  for (const piece of pieces) {
    const continues = main && onOneLine(main, piece);
    if (continues) lines.at(-1)!.push(piece);
    else lines.push([piece]);
    if (!continues || piece.size > main!.size * 1.1 && main!.text.length < 8) main = piece;
  }
  return lines.map((line) =>
    line.sort((a, b) => a.left - b.left).reduce<Line>((cells, piece) => {
      const last = cells.at(-1);
      const isLabel = cells.length === 1 && last!.text.length < 8 && isListItem(`${last!.text} `);
      const joins = last && (isLabel || gapBetween(last, piece) < 0.5) &&
        !rules.isBeside(last, piece);
      cells.push(joins ? merged([cells.pop()!, piece]) : piece);
      return cells;
    }, [])
  );
}
