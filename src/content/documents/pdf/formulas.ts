// Converts the fractions and square roots on a PDF page to TeX. Both are drawn with a bar.

import { resolveMarks } from "../formatting.ts";
import { type Box, centerOf, rangeOf, spanOf, widthOf } from "./geometry.ts";
import type { Glyph } from "./glyphs.ts";
import type { Rules } from "./rules.ts";
import { lineText, runsOf } from "./runs.ts";

// In points.
const MAX_BAR_LENGTH = 300;
const MAX_REACH = 30;

/** Some glyphs, and the one that replaces them. */
interface Formula {
  parts: Glyph[];
  glyph: Glyph;
}

function texOf(glyphs: Glyph[], rules: Rules): string {
  const runs = runsOf(glyphs.toSorted((a, b) => a.left - b.left), rules);
  return resolveMarks(lineText(runs)).replace(/\$(\\.*?\})\$/g, "$1");
}

/** Returns the distance of a glyph's baseline below a bar, as a multiple of its font size. */
function depthOf({ y, size }: Glyph, bar: Box): number {
  return (y - bar.top) / size;
}

function within(glyphs: Glyph[], bar: Box, minDepth: number, maxDepth: number): Glyph[] {
  return glyphs.filter((glyph) =>
    centerOf(glyph) > bar.left && centerOf(glyph) < bar.right &&
    depthOf(glyph, bar) > minDepth && depthOf(glyph, bar) < maxDepth
  );
}

function rootAt(bar: Box, near: Glyph[], rules: Rules): Formula | undefined {
  const sign = near.find((glyph) =>
    glyph.text === "√" && Math.abs(glyph.right - bar.left) < glyph.size * 0.3 &&
    Math.abs(depthOf(glyph, bar) - 0.6) < 0.9
  );
  const inside = sign ? within(near, bar, 0.3, 1.6).filter((glyph) => glyph !== sign) : [];
  if (!sign || !inside.length) return undefined;
  const main = inside.reduce((a, b) => b.size > a.size ? b : a);
  const text = `$\\sqrt{${texOf(inside, rules)}}$`;
  return { parts: [sign, ...inside], glyph: { ...main, text, left: sign.left, right: bar.right } };
}

/**
 * A fraction must continue a line of text that is level with its bar. Without that it cannot be
 * told from an underlined amount above a total.
 */
function fractionAt(bar: Box, near: Glyph[], rules: Rules): Formula | undefined {
  const [above, below] = [within(near, bar, -1.1, -0.05), within(near, bar, 0.5, 1.5)];
  if (!above.length || !below.length) return undefined;
  const { size } = above[0]!;
  const spans = [spanOf(above), spanOf(below)];
  const fits = spans.every((span) => Math.abs(centerOf(span) - centerOf(bar)) < size * 0.25) &&
    Math.abs(widthOf(bar) - Math.max(...spans.map(widthOf))) < size * 0.6;
  const neighbour = fits && near.find((glyph) =>
    Math.abs(depthOf(glyph, bar) - 0.3) < 0.15 &&
    Math.abs(Math.max(glyph.left - bar.right, bar.left - glyph.right) / glyph.size - 0.35) < 0.45
  );
  if (!neighbour || rules.crossing(bar.left - 1, bar.right + 1, neighbour).length) return undefined;
  const text = `$\\frac{${texOf(above, rules)}}{${texOf(below, rules)}}$`;
  const glyph = { ...neighbour, text, left: bar.left, right: bar.right };
  return { parts: [...above, ...below], glyph };
}

/**
 * Returns the glyphs with each formula replaced by one.
 *
 * @param sorted the same glyphs, from top to bottom.
 */
export function withFormulas(glyphs: Glyph[], sorted: Glyph[], rules: Rules): Glyph[] {
  // A formula takes the place of its first glyph, and its other glyphs map to undefined.
  const replaced = new Map<Glyph, Glyph | undefined>();
  const originals = new Map<Glyph, Glyph>();
  const current = (glyph: Glyph): Glyph | [] =>
    replaced.has(glyph) ? replaced.get(glyph) ?? [] : glyph;
  // Shorter bars come first, since they may be inside a larger formula.
  const bars = rules.horizontal.filter((bar) => widthOf(bar) < MAX_BAR_LENGTH)
    .sort((a, b) => widthOf(a) - widthOf(b));
  for (const bar of bars) {
    const near = rangeOf(sorted, ({ y }) => y, bar.top - MAX_REACH, bar.top + MAX_REACH)
      .filter(({ text, left, right }) =>
        text !== " " && right > bar.left - MAX_REACH && left < bar.right + MAX_REACH
      )
      .flatMap(current);
    const formula = rootAt(bar, near, rules) ?? fractionAt(bar, near, rules);
    if (!formula) continue;
    const parts = formula.parts.map((part) => originals.get(part) ?? part);
    for (const part of parts) replaced.set(part, undefined);
    replaced.set(parts[0]!, formula.glyph);
    originals.set(formula.glyph, parts[0]!);
  }
  return replaced.size ? glyphs.flatMap(current) : glyphs;
}
