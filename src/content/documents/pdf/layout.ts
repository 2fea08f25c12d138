// Converts what a PDF page draws to Markdown. Each paragraph is joined into one line, so that a
// search finds a phrase wherever it was wrapped.

import { blocks, heading, picture } from "../markdown.ts";
import { regionsOf } from "./columns.ts";
import type { Drawing } from "./drawing.ts";
import { withFormulas } from "./formulas.ts";
import {
  type Box,
  boxAround,
  frameAt,
  type Matrix,
  multiply,
  overlaps,
  type Placed,
  spanOf,
} from "./geometry.ts";
import { type Glyph, withoutDuplicates } from "./glyphs.ts";
import { withIcons } from "./icons.ts";
import { BULLET, type Line, linesOf, merged, type Piece, piecesOf } from "./pieces.ts";
import { markStruck, Rules } from "./rules.ts";
import { isRightToLeft, runsOf } from "./runs.ts";
import { mayBeRow, tableAround, tableText } from "./tables.ts";
import { continuesParagraph, type Join, joiner, joinWrappedCells } from "./wrapping.ts";

/** Markdown, and the position of its first line. */
interface Block extends Placed {
  text: string;
}

/** The text that runs in one direction. */
interface Layer {
  frame: Matrix;
  pieces: Piece[];
  rules: Rules;
}

function layerOf(angle: number, drawn: Glyph[], { lines, icons }: Drawing): Layer {
  const frame = frameAt(angle);
  const rules = new Rules(lines, frame);
  let glyphs = withoutDuplicates(drawn);
  if (rules.horizontal.length) {
    const sorted = glyphs.toSorted((a, b) => a.y - b.y);
    markStruck(sorted, rules);
    glyphs = withFormulas(glyphs, sorted, rules);
  }
  const runs = runsOf(withIcons(glyphs, icons.map((icon) => boxAround(icon, frame))), rules);
  if (!isRightToLeft(runs, 0.5)) return { frame, rules, pieces: piecesOf(runs, rules) };
  // Mirror the page, so that its columns and cells are read from the right.
  const mirrored = multiply([-1, 0, 0, 1, 0, 0], frame);
  const mirroredRules = new Rules(lines, mirrored);
  const flipped = runs.map((run) => ({
    ...run,
    left: -run.right,
    right: -run.left,
    isMirrored: true,
  }));
  return { frame: mirrored, rules: mirroredRules, pieces: piecesOf(flipped, mirroredRules) };
}

function paragraphsOf(lines: Line[], margin: number, bodySize: number, join: Join): Block[] {
  const paragraphs: Piece[][] = [];
  for (const line of lines.map(merged)) {
    const last = paragraphs.at(-1)?.at(-1);
    if (last && continuesParagraph(last, line, margin)) paragraphs.at(-1)!.push(line);
    else paragraphs.push([line]);
  }
  return paragraphs.map((lines) => {
    const text = lines.map(({ text }) => text).reduce(join);
    const scale = lines[0]!.size / bodySize;
    const isHeading = scale > 1.15 && text.length < 200;
    return {
      ...lines[0]!,
      text: isHeading ? heading(scale > 1.6 ? 1 : 2, text) : text.replace(BULLET, "- "),
    };
  });
}

function regionBlocks(region: Piece[], rules: Rules, bodySize: number, join: Join): Block[] {
  const lines = linesOf(joinWrappedCells(region, rules, join), rules);
  const { right: margin } = spanOf(region);
  const result: Block[][] = [];
  let done = 0;
  for (const [i, line] of lines.entries()) {
    if (i < done || !mayBeRow(line, lines[i + 1])) continue;
    const [start, end] = tableAround(lines, i, done);
    if (start === end) continue;
    const rows = lines.slice(start, end);
    const table = { ...rows[0]![0]!, ...spanOf(rows.flat()), text: tableText(rows, rules) };
    result.push(paragraphsOf(lines.slice(done, start), margin, bodySize, join), [table]);
    done = end;
  }
  return [...result.flat(), ...paragraphsOf(lines.slice(done), margin, bodySize, join)];
}

/** Returns the font size that most characters have. */
function bodySizeOf(pieces: Piece[]): number {
  const counts = new Map<number, number>();
  for (const { size, text } of pieces) counts.set(size, (counts.get(size) ?? 0) + text.length);
  return [...counts].reduce((best, pair) => pair[1] > best[1] ? pair : best, [1, 0])[0];
}

function layerBlocks({ pieces, rules }: Layer, bodySize: number, join: Join): Block[] {
  const result: Block[] = [];
  for (const region of regionsOf(pieces)) {
    const [first, ...rest] = regionBlocks(region, rules, bodySize, join);
    const last = result.at(-1);
    // A sentence may continue in the next column.
    if (last && /^[^#|].*[\p{L},-]$/u.test(last.text) && /^\p{Ll}/u.test(first!.text)) {
      last.text = join(last.text, first!.text);
    } else result.push(first!);
    for (const block of rest) result.push(block);
  }
  return result;
}

/** Puts each picture before the first text below its top, preferably in the same column. */
function withPictures(texts: Block[], pictures: Box[]): string[] {
  const before = Map.groupBy(
    pictures,
    (box) =>
      texts.find((block) => block.y > box.top && overlaps(block, box)) ??
        texts.find(({ y }) => y > box.top),
  );
  const marks = (block?: Block): string[] => (before.get(block) ?? []).map(() => picture(""));
  return [...texts.flatMap((block) => [...marks(block), block.text]), ...marks()];
}

export function pageText(drawing: Drawing): string {
  const [main, ...others] = [...drawing.glyphs].sort(([, a], [, b]) => b.length - a.length)
    .map(([angle, glyphs]) => layerOf(angle, glyphs, drawing));
  const pieces = main?.pieces ?? [];
  const [bodySize, join] = [bodySizeOf(pieces), joiner(pieces.map(({ text }) => text).join(" "))];
  const pictures = drawing.pictures.map((corners) => boxAround(corners, main?.frame));
  return blocks([
    ...withPictures(main ? layerBlocks(main, bodySize, join) : [], pictures),
    ...others.flatMap((layer) => layerBlocks(layer, bodySize, join)).map(({ text }) => text),
  ]);
}
