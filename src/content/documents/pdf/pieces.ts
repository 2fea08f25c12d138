// Merges the text items of a PDF page into pieces: runs along a line that have no wide gap.

/** Positioned text, rotated so that lines run left to right and `y` increases down the page. */
export interface Piece {
  text: string;
  left: number;
  right: number;
  /** The position of the baseline. */
  y: number;
  size: number;
  /** The index in the file's drawing order. */
  order: number;
}

export interface TextItem {
  str: string;
  dir: string;
  width: number;
  height: number;
  /** The matrix from text space to page space, where the y axis points up. */
  transform: number[];
}

// As multiples of the font size.
const WORD_GAP = 0.15;
const CELL_GAP = 1.2;

export function onOneLine(a: Piece, b: Piece): boolean {
  return Math.abs(a.y - b.y) < Math.max(a.size, b.size) * 0.55;
}

export function gapBetween(a: Piece, b: Piece): number {
  return (Math.max(a.left, b.left) - Math.min(a.right, b.right)) / Math.max(a.size, b.size);
}

export function merged(a: Piece, b: Piece): Piece {
  const [first, second] = b.right <= a.left + a.size / 2 && b.left < a.left ? [b, a] : [a, b];
  const { y, size } = b.text.length > a.text.length ? b : a;
  return {
    text: first.text + (gapBetween(a, b) > WORD_GAP ? " " : "") + second.text,
    left: Math.min(a.left, b.left),
    right: Math.max(a.right, b.right),
    y,
    size,
    order: Math.min(a.order, b.order),
  };
}

/** Returns the writing direction in degrees. Vertical text runs downwards with upright glyphs. */
function angleOf({ transform: [a = 1, b = 0], dir }: TextItem): number {
  return Math.round((Math.atan2(b, a) * 180 / Math.PI + (dir === "ttb" ? 270 : 360)) / 15) % 24 *
    15;
}

function lengthOf(items: TextItem[]): number {
  return items.reduce((sum, { str }) => sum + str.length, 0);
}

function piecesAlong(angle: number, items: TextItem[]): Piece[] {
  const [cos, sin] = [Math.cos(angle * Math.PI / 180), Math.sin(angle * Math.PI / 180)];
  const isMirrored = lengthOf(items.filter(({ dir }) => dir === "rtl")) * 2 > lengthOf(items);
  const pieces: Piece[] = [];
  for (
    const { str: text, dir, width, height, transform: [, , c = 0, d = 0, x = 0, y = 0] } of items
  ) {
    const length = dir === "ttb" ? height : width;
    const start = isMirrored ? -(x * cos + y * sin) - length : x * cos + y * sin;
    const size = Math.hypot(c, d) || 1;
    const piece = {
      text,
      left: start,
      right: start + length,
      y: x * sin - y * cos,
      size,
      order: 0,
    };
    const last = pieces.at(-1);
    if (last && onOneLine(last, piece) && gapBetween(last, piece) < CELL_GAP) {
      pieces[pieces.length - 1] = merged(last, piece);
    } else pieces.push({ ...piece, order: pieces.length });
  }
  return pieces.map((piece) => ({ ...piece, text: piece.text.trim().replace(/ {2,}/g, " ") }));
}

/** Returns the pieces for each writing direction, the most common direction first. */
export function piecesOf(items: TextItem[]): Piece[][] {
  return [...Map.groupBy(items.filter(({ str }) => str.trim()), angleOf)]
    .sort(([, a], [, b]) => lengthOf(b) - lengthOf(a))
    .map(([angle, group]) => piecesAlong(angle, group));
}
