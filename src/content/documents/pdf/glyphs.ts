// Positions the glyphs that a PDF page draws.

import { frameAt, IDENTITY, type Matrix, multiply, type Placed, transform } from "./geometry.ts";

// As multiples of the font size.
const MAX_LETTER_SPACING = 0.3;
const MAX_DUPLICATE_OFFSET = 0.12;
const MIN_DUPLICATE_OFFSET = 0.05;

export interface Glyph extends Placed {
  text: string;
  /** Whether it is the first of a drawing operation. */
  startsRun: boolean;
  struck: boolean;
}

/** A page's glyphs in drawing order, by their writing direction in degrees. */
export type Glyphs = Map<number, Glyph[]>;

export interface PdfFont {
  isVertical: boolean;
  /** The size of a unit of glyph width, as a multiple of the font size. */
  unit: number;
  /** Corrects the font size of a font whose glyphs are not about as high as that size. */
  heightScale: number;
  decode(text: string): string;
}

export interface TextState {
  /** From user space to page space. */
  matrix: Matrix;
  /** From text space to user space. */
  textMatrix: Matrix;
  font?: PdfFont;
  size: number;
  charSpacing: number;
  wordSpacing: number;
  scale: number;
  rise: number;
}

export const INITIAL_TEXT: TextState = {
  matrix: IDENTITY,
  textMatrix: IDENTITY,
  size: 0,
  charSpacing: 0,
  wordSpacing: 0,
  scale: 1,
  rise: 0,
};

/** A glyph of pdf.js, or an adjustment of the position in thousandths of the font size. */
type Code = number | { unicode: string; width: number; isSpace: boolean; vmetric?: number[] };

/** Adds the glyphs that lie inside `view` to `glyphs`, and advances the text position. */
export function showText(codes: Code[], state: TextState, view: number[], glyphs: Glyphs): void {
  const { font, size, charSpacing, wordSpacing, scale, rise } = state;
  if (!font) return;
  const toPage = multiply(state.matrix, state.textMatrix);
  const [stepX, stepY] = font.isVertical ? [0, -1] : [scale, 0];
  const [dx, dy] = [toPage[0] * stepX + toPage[2] * stepY, toPage[1] * stepX + toPage[3] * stepY];
  const sign = size < 0 ? -1 : 1;
  const angle = Math.round(Math.atan2(dy * sign, dx * sign) * 180 / Math.PI / 15 + 24) % 24 * 15;
  const frame = frameAt(angle);
  const [originX, originY] = transform(toPage, 0, rise);
  const [[start, y], [step]] = [transform(frame, originX, originY), transform(frame, dx, dy)];
  const height = Math.abs(size) * Math.hypot(toPage[2], toPage[3]) * font.heightScale || 1;
  // In a short string, character spacing may stand for a space or for the gap between two cells.
  const isLetterSpaced = codes.length > 3 && Math.abs(charSpacing / size) < MAX_LETTER_SPACING;
  const [minX = 0, minY = 0, maxX = 0, maxY = 0] = view;
  const list = glyphs.get(angle) ?? [];
  const first = list.length;
  const direction = font.isVertical ? -1 : 1;
  let offset = 0;
  for (const code of codes) {
    if (typeof code === "number") {
      offset -= direction * code * size / 1000;
      continue;
    }
    const width = (font.isVertical ? -(code.vmetric?.[0] ?? -1000) : code.width) * font.unit * size;
    const [pageX, pageY] = [originX + dx * offset, originY + dy * offset];
    const isVisible = pageX + height >= minX && pageX <= maxX && pageY >= minY && pageY <= maxY;
    const text = font.decode(code.unicode);
    if (isVisible && text) {
      const left = start + step * offset;
      const right = left + step * (width + (isLetterSpaced ? charSpacing : 0));
      const startsRun = list.length === first;
      list.push({ text, left, right, y, size: height, startsRun, struck: false });
    }
    offset += width + direction * (charSpacing + (code.isSpace ? wordSpacing : 0));
  }
  if (list.length) glyphs.set(angle, list);
  state.textMatrix = multiply(state.textMatrix, [1, 0, 0, 1, stepX * offset, stepY * offset]);
}

/** Removes the copies of text that is drawn several times, slightly apart, to look bold. */
export function withoutDuplicates(glyphs: Glyph[]): Glyph[] {
  // The glyphs so far, in thin horizontal bands.
  const bands = new Map<number, { right: number; glyphs: Glyph[] }>();
  return glyphs.filter((glyph) => {
    const { text, left, right, y, size } = glyph;
    const maxY = size * MAX_DUPLICATE_OFFSET;
    const maxX = Math.min(maxY, Math.max((right - left) / 2, size * MIN_DUPLICATE_OFFSET));
    const key = Math.round(y / maxY);
    for (let near = -1; near <= 1; near++) {
      const band = bands.get(key + near);
      // Text mostly continues to the right of all earlier text on its line.
      if (!band || band.right < left + maxX) continue;
      const isCopy = band.glyphs.some((other) =>
        other.text === text && Math.abs(other.left - left) < maxX && Math.abs(other.y - y) < maxY
      );
      if (isCopy) return false;
    }
    const band = bands.get(key);
    if (!band) bands.set(key, { right, glyphs: [glyph] });
    else {
      band.right = Math.max(band.right, right);
      band.glyphs.push(glyph);
    }
    return true;
  });
}
