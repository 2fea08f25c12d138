// Splits a PDF's page into regions in reading order: columns of prose, and what runs across them.

import type { Piece } from "./pieces.ts";

// A column of prose has at least so many lines, each of so many characters.
const MIN_LINES = 3;
const LONG_LINE = 20;
const MAX_LEVELS = 6;

/** The cells of a table's column are short or ragged, and the lines of prose fill theirs. */
function isProse(pieces: Piece[]): boolean {
  const long = pieces.filter(({ text }) => text.length >= LONG_LINE);
  const widths = long.map(({ left, right }) => right - left).sort((a, b) => a - b);
  const full = widths.filter((width) => width >= widths[Math.floor(widths.length * 0.8)]! * 0.75);
  const unfinished = long.filter(({ text }) => !/^\p{Lu}/u.test(text));
  return full.length >= MIN_LINES && full.length * 3 >= pieces.length &&
    unfinished.length * 4 >= long.length;
}

/** Where many long lines start, from the left. */
function marginsOf(pieces: Piece[]): number[] {
  const starts = pieces.filter(({ text }) => text.length >= LONG_LINE).map(({ left }) => left)
    .sort((a, b) => a - b);
  const margins: number[] = [];
  for (const [i, start] of starts.entries()) {
    const isShared = starts[i + MIN_LINES - 1]! - start < 2;
    if (isShared && start - (margins.at(-1) ?? starts[0]!) > 20) margins.push(start);
  }
  return margins;
}

/** Undefined if there are no columns that meet at `x`. */
function splitAt(pieces: Piece[], x: number, level: number): Piece[][] | undefined {
  const crosses = ({ left, right }: Piece): boolean => left < x && right > x;
  const bands: Piece[][] = [];
  for (const piece of pieces) {
    const band = bands.at(-1);
    if (band && crosses(band[0]!) === crosses(piece)) band.push(piece);
    else bands.push([piece]);
  }
  const regions: Piece[][] = [];
  let across: Piece[] = [];
  for (const band of bands) {
    const [left, right] = [band.filter((p) => p.left < x), band.filter((p) => p.left >= x)];
    if (!isProse(left) || !isProse(right)) across = across.concat(band);
    else {
      regions.push(...[across, left, right].flatMap((part) => regionsOf(part, level + 1)));
      across = [];
    }
  }
  return regions.length ? [...regions, ...regionsOf(across, level + 1)] : undefined;
}

/** Each region's pieces are sorted from the top. */
export function regionsOf(pieces: Piece[], level = 0): Piece[][] {
  const sorted = pieces.toSorted((a, b) => a.y - b.y);
  for (const margin of level < MAX_LEVELS ? marginsOf(sorted) : []) {
    const regions = splitAt(sorted, margin - 2, level);
    if (regions) return regions;
  }
  return sorted.length ? [sorted] : [];
}
