// Rectangle geometry for the visibility checks.

export type Span = readonly [start: number, end: number];

/** In CSS pixels from the document's top left corner. */
export interface Rectangle {
  x: Span;
  y: Span;
}

export const NO_SPAN: Span = [Infinity, -Infinity];
export const NOWHERE: Rectangle = { x: NO_SPAN, y: NO_SPAN };

export function lengthOf([start, end]: Span): number {
  return end - start;
}

/** Intersects two spans. If they are disjoint, the result's length is minus their distance. */
export function overlap(a: Span, b: Span): Span {
  return [Math.max(a[0], b[0]), Math.min(a[1], b[1])];
}

/** Tests whether two rectangles overlap by more than `min` pixels on both axes. */
export function intersects(a: Rectangle, b: Rectangle, min = 0): boolean {
  return lengthOf(overlap(a.x, b.x)) > min && lengthOf(overlap(a.y, b.y)) > min;
}

export function union(a: Rectangle, b: Rectangle): Rectangle {
  const span = (a: Span, b: Span): Span => [Math.min(a[0], b[0]), Math.max(a[1], b[1])];
  return { x: span(a.x, b.x), y: span(a.y, b.y) };
}
