// Positions on a PDF page, and the transformations between them.

export type Point = [x: number, y: number];
export type Matrix = [a: number, b: number, c: number, d: number, e: number, f: number];

export const IDENTITY: Matrix = [1, 0, 0, 1, 0, 0];

/** A horizontal extent. */
export interface Span {
  left: number;
  right: number;
}

/** A rectangle in the frame of some text: lines run left to right, and y increases downwards. */
export interface Box extends Span {
  top: number;
  bottom: number;
}

/** Something on a line of text, in the same frame as a `Box`. */
export interface Placed extends Span {
  /** The position of the baseline. */
  y: number;
  /** The font size. */
  size: number;
}

/** Returns the transformation that applies `inner` and then `outer`. */
export function multiply(outer: Matrix, inner: ArrayLike<number>): Matrix {
  const [a, b, c, d] = outer;
  const [e, f] = transform(outer, inner[4]!, inner[5]!);
  const [p, q, r, s] = [inner[0]!, inner[1]!, inner[2]!, inner[3]!];
  return [a * p + c * q, b * p + d * q, a * r + c * s, b * r + d * s, e, f];
}

export function transform(matrix: Matrix, x: number, y: number): Point {
  return [matrix[0] * x + matrix[2] * y + matrix[4], matrix[1] * x + matrix[3] * y + matrix[5]];
}

/** Returns the transformation from page space to the frame of text that runs at `degrees`. */
export function frameAt(degrees: number): Matrix {
  const [cos, sin] = [Math.cos(degrees * Math.PI / 180), Math.sin(degrees * Math.PI / 180)];
  return [cos, sin, sin, -cos, 0, 0];
}

export function boxAround(points: Point[], frame: Matrix = IDENTITY): Box {
  const box = { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity };
  for (const point of points) {
    const [x, y] = transform(frame, ...point);
    [box.left, box.right] = [Math.min(box.left, x), Math.max(box.right, x)];
    [box.top, box.bottom] = [Math.min(box.top, y), Math.max(box.bottom, y)];
  }
  return box;
}

export function spanOf(spans: Span[]): Span {
  return {
    left: spans.reduce((min, { left }) => Math.min(min, left), Infinity),
    right: spans.reduce((max, { right }) => Math.max(max, right), -Infinity),
  };
}

export function widthOf({ left, right }: Span): number {
  return right - left;
}

export function heightOf({ top, bottom }: Box): number {
  return bottom - top;
}

export function centerOf({ left, right }: Span): number {
  return (left + right) / 2;
}

export function overlaps(a: Span, b: Span): boolean {
  return a.left < b.right && b.left < a.right;
}

export function onOneLine(a: Placed, b: Placed): boolean {
  return Math.abs(a.y - b.y) < Math.max(a.size, b.size) * 0.55;
}

/** Returns the horizontal gap as a multiple of the font size. It is negative for an overlap. */
export function gapBetween(a: Placed, b: Placed): number {
  return (Math.max(a.left, b.left) - Math.min(a.right, b.right)) / Math.max(a.size, b.size);
}

/** Returns the items whose key is from `low` to `high`. They must be sorted by that key. */
export function rangeOf<T>(items: T[], key: (item: T) => number, low: number, high: number): T[] {
  let [start, end] = [0, items.length];
  while (start < end) {
    const middle = (start + end) >> 1;
    if (key(items[middle]!) < low) start = middle + 1;
    else end = middle;
  }
  while (end < items.length && key(items[end]!) <= high) end++;
  return items.slice(start, end);
}
