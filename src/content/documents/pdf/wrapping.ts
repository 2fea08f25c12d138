// Detects wrapped text on a PDF page and joins it, so that a search finds a phrase across lines.

import { gapBetween, overlaps, rangeOf, spanOf, widthOf } from "./geometry.ts";
import { BULLET, cellsOf, NUMBER, type Piece } from "./pieces.ts";
import type { Rules } from "./rules.ts";

const HYPHENS = ["-", "\u2010", "\u00ad"];
const UNSPACED = /[\p{sc=Han}\p{sc=Hira}\p{sc=Kana}\p{sc=Thai}ー、。，]/u;
// A line with more characters than this is prose, and not a short value.
const LONG_LINE = 30;

export type Join = (before: string, after: string) => string;

/**
 * Returns a function that joins wrapped lines. It removes a trailing hyphen before a lowercase
 * letter, unless the hyphenated word also appears elsewhere on the page.
 */
export function joiner(pageText: string): Join {
  const lowerCase = pageText.toLowerCase();
  return (before, after) => {
    const stem = HYPHENS.includes(before.at(-1)!) && /(\p{L}+).$/u.exec(before.slice(-40))?.[1];
    if (!stem) {
      const isTight = UNSPACED.test(before.at(-1)!) && UNSPACED.test(after[0]!);
      return `${before}${isTight ? "" : " "}${after}`;
    }
    const ending = /^\p{Ll}+/u.exec(after)?.[0];
    const belongs = !ending || lowerCase.includes(`${stem}-${ending}`.toLowerCase());
    return (belongs ? before : before.slice(0, -1)) + after;
  };
}

export function isNumeric({ text }: Piece): boolean {
  return /\d/.test(text) && !/\p{L}{2}/u.test(text);
}

function isJustBelow(above: Piece, below: Piece): boolean {
  const drop = (below.y - above.y) / above.size;
  return drop > 0.6 && drop < 1.8 && Math.abs(below.size / above.size - 1) < 0.1 &&
    gapBetween(above, below) < 0;
}

function startsLower({ text }: Piece): boolean {
  return /^\p{Ll}/u.test(text) && !NUMBER.test(text);
}

/** Checks that the first word of `next` would not have fit between `line` and `margin`. */
function isFull(line: Piece, next: Piece, margin: number): boolean {
  const word = UNSPACED.test(next.text[0]!) ? 1 : next.text.split(" ", 1)[0]!.length;
  return line.right + widthOf(next) * (word + 2) / next.text.length >= margin;
}

/** Checks whether `next` continues the paragraph that `line` is in. */
export function continuesParagraph(line: Piece, next: Piece, margin: number): boolean {
  if (!isJustBelow(line, next) || BULLET.test(next.text)) return false;
  if (startsLower(next)) {
    return isFull(line, next, margin) ||
      (line.text.length > LONG_LINE && /[\p{L},-]$/u.test(line.text));
  }
  const endsClause = /[.:;!?]$/.test(line.text);
  return isFull(line, next, margin) && widthOf(line) > line.size * 10 &&
    !(endsClause && (NUMBER.test(next.text) || Math.abs(next.left - line.left) > line.size / 2));
}

/** Pieces that are drawn one after another, each just below the last, like a cell's lines. */
type Stack = Piece[];

function stacksOf(region: Piece[], rules: Rules): Stack[] {
  const isOneText = (piece: Piece): boolean =>
    cellsOf(piece).length === 1 || /(\p{Ll}{2,}[ ,.]+){4}/u.test(piece.text);
  const stacks: Stack[] = [];
  for (const piece of region.toSorted((a, b) => a.order - b.order)) {
    const last = stacks.at(-1)?.at(-1);
    const continues = last && isJustBelow(last, piece) && !(isNumeric(last) && isNumeric(piece)) &&
      !rules.isBetween(last, piece) && isOneText(last) && isOneText(piece);
    if (continues) stacks.at(-1)!.push(piece);
    else stacks.push([piece]);
  }
  return stacks;
}

/** Checks for two stacks in one column, or for two that end and start on different lines. */
function areSeveralRows(stacks: Stack[]): boolean {
  const isAbove = (a: Stack, [b]: Stack): boolean => b!.y - a.at(-1)!.y > b!.size * 0.9;
  return stacks.some((a) =>
    stacks.some((b) => a !== b && (overlaps(a[0]!, b[0]!) || isAbove(a, b)))
  );
}

/** Checks whether the lines of a row are closer to each other than to the rows around it. */
function isSetApart(row: Piece[], leading: number, region: Piece[]): boolean {
  const ys = row.map(({ y }) => y);
  const [top, bottom, { size }] = [Math.min(...ys), Math.max(...ys), row[0]!];
  const around = rangeOf(region, ({ y }) => y, top - size * 3.5, bottom + size * 3.5)
    .filter((piece) => !row.includes(piece));
  const hasOtherRow = around.some((piece, i) => i > 0 && piece.y - around[i - 1]!.y < size * 0.9);
  return hasOtherRow && around.every(({ y }) => Math.max(top - y, y - bottom) > leading * 1.12);
}

/** Returns how many of a stack's first lines read as prose. Short ones could be separate rows. */
function wrappedLength(stack: Stack): number {
  const width = Math.max(...stack.map(widthOf));
  const end = stack.findIndex((next, i) => {
    const line = stack[i - 1];
    if (!line) return false;
    const isPhrase = /[ ,-]/.test(line.text) || UNSPACED.test(line.text);
    const isLong = line.text.length > (startsLower(next) ? LONG_LINE * 2 / 3 : LONG_LINE);
    return isNumeric(next) || !(isPhrase && isLong && isFull(line, next, line.left + width));
  });
  return end < 0 ? stack.length : end;
}

/**
 * Joins the lines of wrapped table cells, and moves each cell to the baseline of its row. Lines
 * that might be rows of their own are left apart.
 *
 * @param region from top to bottom.
 */
export function joinWrappedCells(region: Piece[], rules: Rules, join: Join): Piece[] {
  const stacks = stacksOf(region, rules);
  const stackOf = new Map(stacks.flatMap((stack) => stack.map((piece) => [piece, stack])));
  return stacks.flatMap((stack) => {
    const [first, second] = stack as [Piece, Piece?];
    if (!second) return stack;
    const level = rangeOf(
      region,
      ({ y }) => y,
      first.y - first.size / 2,
      stack.at(-1)!.y + first.size / 2,
    );
    const beside = [...new Set(level.map((piece) => stackOf.get(piece)!))].filter((other) =>
      other !== stack
    );
    if (!beside.length || areSeveralRows(beside)) return stack;
    const row = [stack, ...beside];
    const length = isSetApart(row.flat(), second.y - first.y, region)
      ? stack.length
      : wrappedLength(stack);
    const [shortest] = row.reduce((a, b) => b.length < a.length ? b : a);
    const lines = stack.slice(0, length);
    if (length === 1) return stack;
    const y = shortest!.y <= lines.at(-1)!.y + first.size / 2 ? shortest!.y : first.y;
    const text = lines.map(({ text }) => text).reduce(join);
    return [{ ...first, ...spanOf(lines), text, y, isWrapped: true }, ...stack.slice(length)];
  }).sort((a, b) => a.y - b.y);
}
