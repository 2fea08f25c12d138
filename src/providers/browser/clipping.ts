// Computes which regions of a page the user can see by scrolling, without clicking.

import {
  intersects,
  lengthOf,
  NO_SPAN,
  NOWHERE,
  overlap,
  type Rectangle,
  type Span,
  union,
} from "./rectangles.ts";
import type { Line, PageDocument, PageNode } from "./snapshot.ts";

// In pixels. Text that is only for screen readers is usually in a box of one pixel.
const MIN_BOX_SIZE = 2;
const MIN_LINE_HEIGHT = 4;
const MIN_AREA_PER_CHAR = 3;
export const MIN_OPACITY = 0.05;
// Nobody scrolls through this many empty pixels.
const MAX_DISTANCE = 5000;

type Axis = "x" | "y";

interface Region {
  shown: Rectangle;
  /** What would be shown if boxes that clip their content scrolled instead. */
  near: Rectangle;
}

/** The clipping and opacity that apply to an element. */
export interface Clipping {
  /** The region for in-flow children. Positioned children escape some ancestors' clipping. */
  flow: Region;
  absolute: Region;
  fixed: Region;
  opacity: number;
  box: Rectangle;
  /** The page's clipping. Unset on that object itself. */
  page?: Clipping;
}

const HIDDEN: Region = { shown: NOWHERE, near: NOWHERE };

/** Tests whether scrolling may start at the right or the bottom. */
function runsBackwards({ style }: PageNode, axis: Axis): boolean {
  return style("flex-direction") === (axis === "x" ? "row-reverse" : "column-reverse") ||
    (axis === "x" && (style("direction") === "rtl" || style("writing-mode").endsWith("-rl")));
}

/** Returns a box's size inside its borders. */
function innerSize({ measures }: PageNode, axis: Axis): number {
  return measures?.inner[axis === "x" ? 2 : 3] ?? Infinity;
}

/** Returns the span that can be scrolled into view in a box. */
function scrollSpan(node: PageNode, axis: Axis): Span {
  const span = node.box![axis];
  if (!node.measures) return span;
  const { outer, inner, scrolled } = node.measures;
  const i = axis === "x" ? 0 : 1;
  const scale = outer[i + 2] ? lengthOf(span) / outer[i + 2]! : 1;
  const [offset, more] = [scrolled[i]! * scale, (scrolled[i + 2]! - inner[i + 2]!) * scale];
  const before = offset < 0 || (!offset && runsBackwards(node, axis)) ? more + offset : offset;
  return [span[0] - before, span[1] + more - before];
}

/** Tests whether a node's overflow applies to the viewport: the root's does, or else the body's. */
function scrollsWindow({ name, parent }: PageNode): boolean {
  return name === "html" || (name === "body" && parent?.style("overflow-y") === "visible");
}

function clipped(region: Region, node: PageNode): Region {
  const { style, box } = node;
  if (scrollsWindow(node) || /^(inline$|table-(row|header|footer))/.test(style("display"))) {
    return region;
  }
  const along = (outside: Rectangle, axis: Axis, scrolling: RegExp): Span => {
    // Until such a box is scrolled near, its height is only an estimate.
    if (axis === "y" && style("content-visibility") === "auto") {
      const [start, end] = outside.y;
      return box!.y[0] <= end + 1 && end > start ? [start, Infinity] : outside.y;
    }
    const overflow = style(`overflow-${axis}`);
    if (overflow === "visible" && !/paint|strict|content/.test(style("contain"))) {
      return outside[axis];
    }
    const window = overlap(outside[axis], box![axis]);
    if (Math.min(lengthOf(window), innerSize(node, axis)) < MIN_BOX_SIZE) return NO_SPAN;
    return scrolling.test(overflow) ? scrollSpan(node, axis) : window;
  };
  const both = (outside: Rectangle, scrolling: RegExp): Rectangle => ({
    x: along(outside, "x", scrolling),
    y: along(outside, "y", scrolling),
  });
  return { shown: both(region.shown, /auto|scroll/), near: both(region.near, /./) };
}

/** Tests whether `clip` or `clip-path` hides a box completely. */
function isClippedAway({ style, box }: PageNode): boolean {
  if (/absolute|fixed/.test(style("position")) && style("clip") !== "auto") {
    const [top, right, bottom, left] = style("clip").slice(5).split(",").map(parseFloat);
    if (right! - left! < MIN_BOX_SIZE || bottom! - top! < MIN_BOX_SIZE) return true;
  }
  const [, shape, list = ""] = /^(\w+)\(([^()]*?)(?: round .*)?\)/.exec(style("clip-path")) ?? [];
  if (shape === "circle" || shape === "ellipse") return parseFloat(list) === 0;
  if (shape === "polygon") {
    const points = list.split(", ").map((point) => point.replace(/\b0%/g, "0px").split(" "));
    return [0, 1].some((i) => points.every((point) => point[i] === points[0]![i]));
  }
  if (shape !== "inset") return false;
  const [top = "", right = top, bottom = top, left = right] = list.split(" ");
  const rest = (span: Span, ...sides: string[]): number =>
    sides.reduce(
      (rest, side) => rest - parseFloat(side) * (side.endsWith("%") ? lengthOf(span) / 100 : 1),
      lengthOf(span),
    );
  return Math.min(rest(box!.x, left, right), rest(box!.y, top, bottom)) < 1;
}

export function pageClipping({ viewport, size, nodes }: PageDocument): Clipping {
  const roots = nodes.filter(scrollsWindow);
  const isBackwards = viewport.x[0] < 0 || roots.some((node) => runsBackwards(node, "x"));
  const near: Rectangle = { x: [isBackwards ? -size.x : 0, size.x], y: [0, size.y] };
  // Ignore a vertical scroll lock, which pages set only while a dialog is open.
  const isLocked = roots.some(({ style }) => /hidden|clip/.test(style("overflow-x")));
  const flow = { shown: isLocked ? { ...near, x: viewport.x } : near, near };
  const fixed = { shown: viewport, near: viewport };
  return { flow, absolute: flow, fixed, opacity: 1, box: near };
}

/** Returns the clipping of an element, and that of its content. */
export function enter(outer: Clipping, node: PageNode): { own: Clipping; inside: Clipping } {
  const { style, box } = node;
  if (!box) return { own: outer, inside: outer };
  const page = outer.page ?? outer;
  // An open dialog or popover is drawn above the page, wherever it is in the tree.
  const view = style("overlay") === "auto" ? page : outer;
  const position = style("position");
  let flow = position === "fixed" || position === "absolute" ? view[position] : view.flow;
  let { absolute, fixed } = view;
  if (position === "fixed" && intersects(flow.shown, box)) {
    flow = { ...flow, near: union(flow.near, { x: box.x, y: scrollSpan(node, "y") }) };
  }
  const distance = Math.max(box.x[0] - view.box.x[1], box.y[0] - view.box.y[1]);
  if (position === "absolute" && distance > MAX_DISTANCE) flow = { ...flow, shown: NOWHERE };
  if (isClippedAway(node)) flow = absolute = fixed = HIDDEN;
  const filtered = /opacity\(([\d.]+)\)/.exec(style("filter"))?.[1] ?? 1;
  const opacity = view.opacity * Number(style("opacity") || 1) * Number(filtered);
  const own = { flow, absolute, fixed, opacity, box, page };

  flow = clipped(flow, node);
  const containsFixed = style("transform") !== "none" || style("filter") !== "none" ||
    /paint|layout|strict|content/.test(style("contain")) || style("content-visibility") === "auto";
  if (containsFixed) fixed = flow;
  if (containsFixed || position !== "static") absolute = flow;
  return { own, inside: { ...own, flow, absolute, fixed } };
}

/** Tests whether a node is painted, regardless of its position. */
export function isPainted({ opacity }: Clipping, { style }: PageNode): boolean {
  return opacity >= MIN_OPACITY && style("visibility") === "visible";
}

export function showsBox(view: Clipping, node: PageNode): boolean {
  const isCollapsed = node.name === "iframe" &&
    Math.min(innerSize(node, "x"), innerSize(node, "y")) < MIN_LINE_HEIGHT;
  return !isCollapsed && isPainted(view, node) &&
    intersects(view.flow.shown, node.box!, MIN_BOX_SIZE);
}

export function showsLine(
  { flow }: Clipping,
  { box, length }: Line,
  region: keyof Region,
): boolean {
  const height = lengthOf(box.y);
  if (height < MIN_LINE_HEIGHT || height * lengthOf(box.x) < length * MIN_AREA_PER_CHAR) {
    return false;
  }
  // The first clipped line overlaps the visible region slightly, so require a minimum overlap.
  const enough = Math.min(height / 3, 2 * MIN_LINE_HEIGHT);
  return intersects(flow[region], box) && lengthOf(overlap(flow[region].y, box.y)) >= enough;
}
