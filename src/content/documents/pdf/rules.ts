// Finds the horizontal and vertical lines on a PDF page that are between or through text.

import {
  type Box,
  boxAround,
  centerOf,
  heightOf,
  type Matrix,
  overlaps,
  type Placed,
  type Point,
  rangeOf,
  spanOf,
  widthOf,
} from "./geometry.ts";
import type { Glyph } from "./glyphs.ts";

// In points.
const MAX_SLOPE = 0.7;
const MIN_LENGTH = 1.5;
// The heights above the baseline at which a line strikes text, as multiples of the font size.
const [MIN_STRIKE, MAX_STRIKE] = [0.15, 0.48];
const MAX_OVERHANG = 1.5;

export class Rules {
  /** From top to bottom. */
  readonly horizontal: Box[];
  /** From left to right. */
  readonly vertical: Box[];

  constructor(lines: [Point, Point][], frame: Matrix) {
    const boxes = lines.map((line) => boxAround(line, frame));
    const isStraight = (length: number, slope: number): boolean =>
      length >= MIN_LENGTH && slope <= MAX_SLOPE;
    this.horizontal = boxes.filter((box) => isStraight(widthOf(box), heightOf(box)))
      .sort((a, b) => a.top - b.top);
    this.vertical = boxes.filter((box) => isStraight(heightOf(box), widthOf(box)))
      .sort((a, b) => a.left - b.left);
  }

  /** Returns the vertical lines from `left` to `right` that pass a line of text. */
  crossing(left: number, right: number, { y, size }: Placed): Box[] {
    return rangeOf(this.vertical, (rule) => rule.left, left, right)
      .filter(({ top, bottom }) => top < y - size * 0.6 && bottom > y);
  }

  /** Checks for a vertical line between two texts on one line. */
  isBeside(a: Placed, b: Placed): boolean {
    if (!this.vertical.length) return false;
    const [left, right] = [Math.min(a.right, b.right), Math.max(a.left, b.left)];
    return this.crossing(left - a.size / 20, right + a.size / 20, a).length > 0;
  }

  /** Checks for a horizontal line between two texts that is wider than an underline. */
  isBetween(above: Placed, below: Placed): boolean {
    return rangeOf(this.horizontal, (rule) => rule.top, above.y, below.y - below.size / 2)
      .some((rule) =>
        overlaps(rule, above) && (rule.left < above.left - 1 || rule.right > above.right + 1)
      );
  }
}

/**
 * Marks the glyphs that a line passes through. The line must start and end near them, which the
 * grid of a chart does not.
 *
 * @param glyphs from top to bottom.
 */
export function markStruck(glyphs: Glyph[], { horizontal }: Rules): void {
  const maxSize = glyphs.reduce((max, { size }) => Math.max(max, size), 0);
  for (const { left, right, top } of horizontal) {
    const onLine = rangeOf(glyphs, ({ y }) => y, top, top + maxSize * MAX_STRIKE)
      .filter(({ y, size }) => y - top >= size * MIN_STRIKE && y - top <= size * MAX_STRIKE);
    const crossed = onLine.filter((glyph) => centerOf(glyph) > left && centerOf(glyph) < right);
    const ends = spanOf(crossed);
    const overhang = Math.max(ends.left - left, right - ends.right);
    if (crossed.length && overhang <= crossed[0]!.size * MAX_OVERHANG) {
      for (const glyph of crossed) glyph.struck = true;
    }
  }
}
