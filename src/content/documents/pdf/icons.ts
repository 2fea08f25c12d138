// Marks the small drawings and pictures in a PDF's lines of text, such as check boxes and ticks.

import { picture } from "../markdown.ts";
import {
  type Box,
  centerOf,
  gapBetween,
  heightOf,
  overlaps,
  rangeOf,
  widthOf,
} from "./geometry.ts";
import type { Glyph } from "./glyphs.ts";

// In points.
const [MIN_SIZE, MAX_SIZE] = [5, 24];
const MAX_ASPECT_RATIO = 1.5;
// As multiples of the font size. A smaller shape is a bullet.
const [MIN_HEIGHT, MAX_HEIGHT] = [0.55, 2.2];
/** A page with more shapes of this size has a chart, or letters that are drawn as outlines. */
const MAX_SHAPES = 1000;

export function hasIconSize(box: Box): boolean {
  const sides = [widthOf(box), heightOf(box)];
  const [short, long] = [Math.min(...sides), Math.max(...sides)];
  return short >= MIN_SIZE && long <= MAX_SIZE && long <= short * MAX_ASPECT_RATIO;
}

/** Keeps only the largest of the shapes that make up each icon. */
function distinct(shapes: Box[]): Box[] {
  const icons: Box[] = [];
  for (const shape of shapes.toSorted((a, b) => heightOf(b) - heightOf(a))) {
    const touches = (icon: Box): boolean =>
      overlaps(icon, shape) && icon.top < shape.bottom && shape.top < icon.bottom;
    if (!icons.some(touches)) icons.push(shape);
  }
  return icons;
}

/** Returns the nearest glyph on an icon's line, unless the icon is a frame around text. */
function neighbourOf(icon: Box, sorted: Glyph[]): Glyph | undefined {
  const [height, middle] = [heightOf(icon), (icon.top + icon.bottom) / 2];
  const onLine = rangeOf(sorted, ({ y }) => y, middle, middle + height / MIN_HEIGHT)
    .filter(({ text, y, size }) => text !== " " && y - middle < size * 0.8);
  if (onLine.some((glyph) => centerOf(glyph) > icon.left && centerOf(glyph) < icon.right)) return;
  const distance = (glyph: Glyph): number => gapBetween(glyph, { ...glyph, ...icon });
  return onLine.filter(({ size }) => height >= size * MIN_HEIGHT && height <= size * MAX_HEIGHT)
    .sort((a, b) => distance(a) - distance(b))[0];
}

/** Returns the glyphs with a mark for each icon, next to the nearest glyph in drawing order. */
export function withIcons(glyphs: Glyph[], shapes: Box[]): Glyph[] {
  if (!shapes.length || shapes.length > MAX_SHAPES) return glyphs;
  const sorted = glyphs.toSorted((a, b) => a.y - b.y);
  const byNeighbour = Map.groupBy(distinct(shapes), (icon) => neighbourOf(icon, sorted));
  return glyphs.flatMap((glyph) => {
    const marks = byNeighbour.get(glyph)?.map(({ left, right }): Glyph => (
      { ...glyph, text: picture(""), left, right, startsRun: true, struck: false }
    ));
    return marks ? [glyph, ...marks].sort((a, b) => a.left - b.left) : glyph;
  });
}
