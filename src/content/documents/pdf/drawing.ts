// Follows a page's drawing operations to find its glyphs, straight lines and pictures.
//
// The text extraction of pdf.js has no positions for single glyphs and no lines. Those are needed
// to detect struck text, text that is drawn twice, and the borders of table cells.

import { boxAround, IDENTITY, type Matrix, multiply, type Point, transform } from "./geometry.ts";
import { type Glyphs, INITIAL_TEXT, type PdfFont, showText, type TextState } from "./glyphs.ts";
import { hasIconSize } from "./icons.ts";
import type * as Library from "./pdfjs_library.ts";

// In points. A filled shape that is thinner than this is a line.
const MAX_LINE_WIDTH = 3;
const MAX_LINES = 20_000;
// The commands in a path of pdf.js, and the number of coordinates that each takes.
const [LINE, CLOSE] = [1, 4];
const COORDINATES = [2, 2, 6, 4, 0];
const UNIT_SQUARE: Point[] = [[0, 0], [1, 0], [1, 1], [0, 1]];

/** In page space, where the y axis points up. */
export interface Drawing {
  glyphs: Glyphs;
  lines: [Point, Point][];
  /** The corners of each. */
  pictures: Point[][];
  /** The points of each shape or picture that has the size of an icon. */
  icons: Point[][];
  /** The number of shapes that are filled or stroked. */
  shapes: number;
}

export interface PageOperations {
  fnArray: number[];
  argsArray: unknown[];
  /** The visible area: left, bottom, right and top. */
  view: number[];
  fontOf(id: string): PdfFont | undefined;
  /** Whether pdf.js dropped any image from the operations, to avoid decoding it. */
  hasDroppedImages: boolean;
}

interface State extends TextState {
  leading: number;
  /** The start of the current line of text. */
  lineMatrix: Matrix;
}

type Handlers = Partial<Record<keyof typeof Library.OPS, (...args: never[]) => unknown>>;

/** Splits a path into runs of straight segments. */
function polylinesOf(path: ArrayLike<number>, matrix: Matrix): Point[][] {
  const polylines: Point[][] = [];
  for (let at = 0; at < path.length;) {
    const command = path[at]!;
    at += 1 + (COORDINATES[command] ?? 0);
    const last = polylines.at(-1);
    const point = command === CLOSE ? last?.[0] : transform(matrix, path[at - 2]!, path[at - 1]!);
    if (last && point && (command === LINE || command === CLOSE)) last.push(point);
    else if (point) polylines.push([point]);
  }
  return polylines;
}

/** Returns the centre line of a filled shape, if it is a thin horizontal or vertical bar. */
function barOf(corners: Point[]): [Point, Point][] {
  const { left, right, top, bottom } = boxAround(corners);
  const [width, height] = [right - left, bottom - top];
  if (Math.min(width, height) > Math.min(MAX_LINE_WIDTH, Math.max(width, height) / 2)) return [];
  const [x, y] = [left + width / 2, top + height / 2];
  return width > height ? [[[left, y], [right, y]]] : [[[x, top], [x, bottom]]];
}

export function drawingOf(page: PageOperations, OPS: typeof Library.OPS): Drawing {
  const drawing: Drawing = { glyphs: new Map(), lines: [], pictures: [], icons: [], shapes: 0 };
  const saved: State[] = [];
  let state: State = { ...INITIAL_TEXT, leading: 0, lineMatrix: IDENTITY };
  let previous: number | undefined;
  const corners = (): Point[] => UNIT_SQUARE.map((point) => transform(state.matrix, ...point));
  const save = (): number => saved.push({ ...state });
  const restore = (): State => state = saved.pop() ?? state;
  const startLine = (matrix: Matrix): Matrix => state.textMatrix = state.lineMatrix = matrix;
  const moveText = (x: number, y: number): Matrix =>
    startLine(multiply(state.lineMatrix, [1, 0, 0, 1, x, y]));
  const setFont = (id: string, size: number): State =>
    Object.assign(state, { font: page.fontOf(id), size });

  function paintPath(operation: number, [path]: [ArrayLike<number> | null]): void {
    if (operation === OPS.endPath || !path || drawing.lines.length > MAX_LINES) return;
    drawing.shapes++;
    const isFilled = operation === OPS.fill || operation === OPS.eoFill;
    const polylines = polylinesOf(path, state.matrix);
    const outline = polylines.flat();
    if (hasIconSize(boxAround(outline))) drawing.icons.push(outline);
    for (const points of polylines) {
      if (isFilled && points.length > 3) drawing.lines.push(...barOf(points));
      else if (!isFilled) points.forEach((to, i) => i && drawing.lines.push([points[i - 1]!, to]));
    }
  }

  const byName: Handlers = {
    save,
    restore(): void {
      // A dropped image leaves a transformation that nothing uses.
      if (page.hasDroppedImages && previous === OPS.transform) drawing.pictures.push(corners());
      restore();
    },
    transform: (...matrix: number[]) => state.matrix = multiply(state.matrix, matrix),
    paintFormXObjectBegin(matrix: ArrayLike<number> | null): void {
      save();
      state.matrix = multiply(state.matrix, matrix ?? IDENTITY);
    },
    paintFormXObjectEnd: restore,
    constructPath: paintPath,
    paintSolidColorImageMask: () => drawing.lines.push(...barOf(corners())),
    setGState(entries: [key: string, value: [string, number]][]): void {
      for (const [key, value] of entries) if (key === "Font") setFont(...value);
    },
    setFont,
    beginText: () => startLine(IDENTITY),
    setTextMatrix: (matrix: ArrayLike<number>) => startLine(multiply(IDENTITY, matrix)),
    moveText,
    setLeadingMoveText(x: number, y: number): void {
      state.leading = -y;
      moveText(x, y);
    },
    nextLine: () => moveText(0, -state.leading),
    setLeading: (leading: number) => state.leading = leading,
    setCharSpacing: (spacing: number) => state.charSpacing = spacing,
    setWordSpacing: (spacing: number) => state.wordSpacing = spacing,
    setHScale: (percent: number) => state.scale = percent / 100,
    setTextRise: (rise: number) => state.rise = rise,
    showText: (codes: never) => showText(codes, state, page.view, drawing.glyphs),
  };
  const handlers = new Map(
    Object.entries(byName).map(([name, handler]) => [OPS[name as keyof Handlers], handler]),
  );
  const isInvisible = new Set([OPS.dependency, OPS.setGState, OPS.setFillRGBColor]);
  for (const [i, operation] of page.fnArray.entries()) {
    handlers.get(operation)?.(...(page.argsArray[i] ?? []) as never[]);
    if (!isInvisible.has(operation)) previous = operation;
  }
  drawing.icons = drawing.icons.concat(
    drawing.pictures.filter((corners) => hasIconSize(boxAround(corners))),
  );
  return drawing;
}
