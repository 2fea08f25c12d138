// Splits a PDF page into regions in reading order: columns of prose, and text that spans them.

import type { Piece } from "./pieces.ts";

// A column of prose has at least `MIN_LINES` lines of at least `MIN_LINE_LENGTH` characters.
const MIN_LINES = 3;
const MIN_LINE_LENGTH = 20;
const MAX_DEPTH = 6;

/**
 * Tells prose from a table column: lines of prose fill the width, and cells are short or ragged.
 */
function isProse(pieces: Piece[]): boolean {
  const long = pieces.filter(({ text }) => text.length >= MIN_LINE_LENGTH);
  const widths = long.map(({ left, right }) => right - left).sort((a, b) => a - b);
  const full = widths.filter((width) => width >= widths[Math.floor(widths.length * 0.8)]! * 0.75);
  const unfinished = long.filter(({ text }) => !/^\p{Lu}/u.test(text));
  return full.length >= MIN_LINES && full.length * 3 >= pieces.length &&
    unfinished.length * 4 >= long.length;
}

/** Returns the x positions at which several long lines start, from left to right. */
function marginsOf(pieces: Piece[]): number[] {
  const starts = pieces.filter(({ text }) => text.length >= MIN_LINE_LENGTH).map(({ left }) => left)
    .sort((a, b) => a - b);
  const margins: number[] = [];
  for (const [i, start] of starts.entries()) {
    const isShared = starts[i + MIN_LINES - 1]! - start < 2;
    if (isShared && start - (margins.at(-1) ?? starts[0]!) > 20) margins.push(start);
  }
  return margins;
}

/** Splits the pieces into columns at `x`. Returns undefined if no columns meet there. */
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

/** Returns the regions in reading order, each sorted from top to bottom. */
export function regionsOf(pieces: Piece[], level = 0): Piece[][] {
  const sorted = pieces.toSorted((a, b) => a.y - b.y);
  for (const margin of level < MAX_DEPTH ? marginsOf(sorted) : []) {
    const regions = splitAt(sorted, margin - 2, level);
    if (regions) return regions;
  }
  return sorted.length ? [sorted] : [];
}
