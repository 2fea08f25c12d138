// Converts the text of a PDF page to Markdown. Each paragraph is joined into one line, so that a
// search finds a phrase wherever it was wrapped.

import { blocks, heading, table } from "../markdown.ts";
import { regionsOf } from "./columns.ts";
import { gapBetween, merged, onOneLine, type Piece, piecesOf, type TextItem } from "./pieces.ts";

const BULLET = /^[•◦▪‣●○■□–*\uf0a7\uf0b7-]\s+/;
const NUMBER = /^\(?(\d{1,3}(\.\d+)*|[a-z]|[ivx]{2,4})[.)]\s/;
const HYPHENS = ["-", "\u2010", "\u00ad"];
const UNSPACED = /[\p{sc=Han}\p{sc=Hira}\p{sc=Kana}\p{sc=Thai}、。，]/u;

/** The pieces on one baseline, from left to right. */
type Line = Piece[];

type Join = (before: string, after: string) => string;

/**
 * Returns a function that joins wrapped lines. It removes a trailing hyphen before a lowercase
 * letter, unless the hyphenated word also appears elsewhere on the page.
 */
function joiner(pageText: string): Join {
  return (before, after) => {
    const stem = HYPHENS.includes(before.at(-1)!) && /(\p{L}+).$/u.exec(before.slice(-40))?.[1];
    if (!stem) {
      const isTight = UNSPACED.test(before.at(-1)!) && UNSPACED.test(after[0]!);
      return `${before}${isTight ? "" : " "}${after}`;
    }
    const ending = /^\p{Ll}+/u.exec(after)?.[0];
    const belongs = !ending || pageText.includes(`${stem}-${ending}`.toLowerCase());
    return (belongs ? before : before.slice(0, -1)) + after;
  };
}

function isJustBelow(above: Piece, below: Piece): boolean {
  const drop = (below.y - above.y) / above.size;
  return drop > 0.6 && drop < 1.8 && Math.abs(below.size / above.size - 1) < 0.1 &&
    gapBetween(above, below) < 0;
}

function startsLower({ text }: Piece): boolean {
  return /^\p{Ll}/u.test(text) && !NUMBER.test(text);
}

function linesOf(pieces: Piece[]): Line[] {
  const lines: Line[] = [];
  for (const piece of pieces) {
    const line = lines.at(-1);
    if (line && onOneLine(line[0]!, piece)) line.push(piece);
    else lines.push([piece]);
  }
  return lines.map((line) =>
    line.sort((a, b) => a.left - b.left).reduce<Line>((cells, piece) => {
      const last = cells.at(-1);
      const isLabel = cells.length === 1 && last!.text.length < 8 &&
        [BULLET, NUMBER].some((mark) => mark.test(`${last!.text} `));
      if (last && (isLabel || gapBetween(last, piece) < 0.5)) {
        cells.push(merged(cells.pop()!, piece));
      } else cells.push(piece);
      return cells;
    }, [])
  );
}

/**
 * Joins the lines of wrapped table cells. Tables are drawn cell by cell, so a cell's lines are
 * consecutive in drawing order.
 */
function joinWrappedCells(region: Piece[], join: Join): Piece[] {
  const inRows = new Set(linesOf(region).filter(({ length }) => length > 1).flat());
  const kept: Piece[] = [];
  let [last, inCell] = [undefined as Piece | undefined, false];
  for (const piece of region.toSorted((a, b) => a.order - b.order)) {
    const wraps = last && inCell && isJustBelow(last, piece) &&
      (startsLower(piece) || (last.text.length > 30 && !inRows.has(piece)));
    if (wraps) kept.push({ ...kept.at(-1)!, text: join(kept.pop()!.text, piece.text) });
    else [inCell] = [inRows.has(piece), kept.push(piece)];
    last = piece;
  }
  return kept.sort((a, b) => a.y - b.y);
}

/**
 * Formats a table, aligning each cell with the nearest column of the fullest row, so that empty
 * cells keep their position.
 */
function tableOf(rows: Line[]): string {
  const model = rows.reduce((best, row) => row.length > best.length ? row : best);
  return table(rows.map((row) => {
    const cells: string[] = [];
    for (const [i, cell] of row.entries()) {
      const room = model.slice(cells.length, model.length - (row.length - i) + 1);
      const gaps = room.map((column) => gapBetween(column, cell));
      cells[cells.length + Math.max(0, gaps.indexOf(Math.min(...gaps)))] = cell.text;
    }
    return cells;
  }));
}

/**
 * Checks whether `next` continues `line`, mainly by whether its first word would have fit there.
 */
function isWrapped(line: Piece, next: Piece, margin: number): boolean {
  if (!isJustBelow(line, next) || BULLET.test(next.text)) return false;
  const word = UNSPACED.test(next.text[0]!) ? 1 : next.text.split(" ", 1)[0]!.length;
  const isFull = line.right + (next.right - next.left) * (word + 2) / next.text.length >= margin;
  if (startsLower(next)) return isFull || (line.text.length > 30 && /[\p{L},-]$/u.test(line.text));
  const endsClause = /[.:;!?]$/.test(line.text);
  return isFull && line.right - line.left > line.size * 10 &&
    !(endsClause && (NUMBER.test(next.text) || Math.abs(next.left - line.left) > line.size / 2));
}

function regionBlocks(region: Piece[], bodySize: number, join: Join): string[] {
  const lines = linesOf(joinWrappedCells(region, join));
  const isRow = (i: number): boolean =>
    lines[i]?.length! > 1 && (lines[i - 1]?.length! > 1 || lines[i + 1]?.length! > 1);
  const whole = lines.map((line) => line.reduce(merged));
  const margin = whole.reduce((best, { right }) => Math.max(best, right), -Infinity);
  const texts: string[] = [];
  for (let start = 0, end = 1; start < lines.length; start = end++) {
    if (isRow(start)) {
      while (isRow(end)) end++;
      texts.push(tableOf(lines.slice(start, end)));
      continue;
    }
    while (end < lines.length && !isRow(end) && isWrapped(whole[end - 1]!, whole[end]!, margin)) {
      end++;
    }
    const text = whole.slice(start, end).map(({ text }) => text).reduce(join);
    const scale = whole[start]!.size / bodySize;
    const isHeading = scale > 1.15 && text.length < 200;
    texts.push(isHeading ? heading(scale > 1.6 ? 1 : 2, text) : text.replace(BULLET, "- "));
  }
  return texts;
}

/** Returns the font size that most characters have. */
function bodySizeOf(pieces: Piece[]): number {
  const counts = new Map<number, number>();
  for (const { size, text } of pieces) counts.set(size, (counts.get(size) ?? 0) + text.length);
  return [...counts].reduce((best, pair) => pair[1] > best[1] ? pair : best)[0];
}

export function pageText(items: TextItem[]): string {
  const join = joiner(items.map(({ str }) => str).join(" ").toLowerCase());
  const directions = piecesOf(items);
  const bodySize = directions.length && bodySizeOf(directions[0]!);
  const texts: string[] = [];
  for (const region of directions.flatMap((pieces) => regionsOf(pieces))) {
    const [first = "", ...rest] = regionBlocks(region, bodySize, join);
    // A sentence may continue in the next column.
    const runsOn = /^[^#|].*[\p{L},-]$/u.test(texts.at(-1) ?? "") && /^\p{Ll}/u.test(first);
    texts.push(runsOn ? join(texts.pop()!, first) : first, ...rest);
  }
  return blocks(texts);
}
