// Works out where on a page a person can see things, by scrolling but without clicking.

import {
  around,
  lengthOf,
  meet,
  NO_SPAN,
  NOWHERE,
  overlap,
  type Rectangle,
  type Span,
} from "./rectangles.ts";
import type { Line, PageDocument, PageNode } from "./snapshot.ts";

// Text for screen readers only is kept in a box of one pixel.
const MIN_BOX = 2;
const LOWEST_LINE = 4;
const MIN_AREA_OF_LETTER = 3;
export const FAINTEST = 0.05;
// Nobody scrolls through this many empty pixels.
const FAR = 5000;

type Axis = "x" | "y";

interface Region {
  shown: Rectangle;
  /** What would be shown if boxes that cut off their content scrolled instead. */
  near: Rectangle;
}

/** What an element's ancestors leave of it. */
export interface Clipping {
  /** For the children in the flow. Those that are positioned escape some boxes. */
  flow: Region;
  absolute: Region;
  fixed: Region;
  opacity: number;
  box: Rectangle;
  /** Missing in the page's own view. */
  page?: Clipping;
}

const BLIND: Region = { shown: NOWHERE, near: NOWHERE };

/** Whether scrolling may start at the right or the bottom. */
function runsBackwards({ style }: PageNode, axis: Axis): boolean {
  return style("flex-direction") === (axis === "x" ? "row-reverse" : "column-reverse") ||
    (axis === "x" && (style("direction") === "rtl" || style("writing-mode").endsWith("-rl")));
}

/** A box's size within its borders. */
function roomIn({ measures }: PageNode, axis: Axis): number {
  return measures?.inner[axis === "x" ? 2 : 3] ?? Infinity;
}

/** All that scrolling brings into a box. */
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

/** The overflow of the root, or else of the body, is that of the window. */
function scrollsWindow({ name, parent }: PageNode): boolean {
  return name === "html" || (name === "body" && parent?.style("overflow-y") === "visible");
}

function clipped(region: Region, node: PageNode): Region {
  const { style, box } = node;
  if (scrollsWindow(node) || /^(inline$|table-(row|header|footer))/.test(style("display"))) {
    return region;
  }
  const along = (outside: Rectangle, axis: Axis, scrolling: RegExp): Span => {
    // Until such a box is scrolled near, its height is only a guess.
    if (axis === "y" && style("content-visibility") === "auto") {
      const [start, end] = outside.y;
      return box!.y[0] <= end + 1 && end > start ? [start, Infinity] : outside.y;
    }
    const overflow = style(`overflow-${axis}`);
    if (overflow === "visible" && !/paint|strict|content/.test(style("contain"))) {
      return outside[axis];
    }
    const window = overlap(outside[axis], box![axis]);
    if (Math.min(lengthOf(window), roomIn(node, axis)) < MIN_BOX) return NO_SPAN;
    return scrolling.test(overflow) ? scrollSpan(node, axis) : window;
  };
  const both = (outside: Rectangle, scrolling: RegExp): Rectangle => ({
    x: along(outside, "x", scrolling),
    y: along(outside, "y", scrolling),
  });
  return { shown: both(region.shown, /auto|scroll/), near: both(region.near, /./) };
}

/** Whether `clip` or `clip-path` leaves nothing of a box. */
function isClippedAway({ style, box }: PageNode): boolean {
  if (/absolute|fixed/.test(style("position")) && style("clip") !== "auto") {
    const [top, right, bottom, left] = style("clip").slice(5).split(",").map(parseFloat);
    if (right! - left! < MIN_BOX || bottom! - top! < MIN_BOX) return true;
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

export function pageView({ viewport, size, nodes }: PageDocument): Clipping {
  const roots = nodes.filter(scrollsWindow);
  const isBackwards = viewport.x[0] < 0 || roots.some((node) => runsBackwards(node, "x"));
  const near: Rectangle = { x: [isBackwards ? -size.x : 0, size.x], y: [0, size.y] };
  // Up and down is not checked like this, since a page forbids that only while a dialog is open.
  const isLocked = roots.some(({ style }) => /hidden|clip/.test(style("overflow-x")));
  const flow = { shown: isLocked ? { ...near, x: viewport.x } : near, near };
  const fixed = { shown: viewport, near: viewport };
  return { flow, absolute: flow, fixed, opacity: 1, box: near };
}

/** The view of an element, and that of what is in it. */
export function enter(outer: Clipping, node: PageNode): { own: Clipping; inside: Clipping } {
  const { style, box } = node;
  if (!box) return { own: outer, inside: outer };
  const page = outer.page ?? outer;
  // An open dialog or popover is drawn above the page, wherever it is in the tree.
  const view = style("overlay") === "auto" ? page : outer;
  const position = style("position");
  let flow = position === "fixed" || position === "absolute" ? view[position] : view.flow;
  let { absolute, fixed } = view;
  if (position === "fixed" && meet(flow.shown, box)) {
    flow = { ...flow, near: around(flow.near, { x: box.x, y: scrollSpan(node, "y") }) };
  }
  const distance = Math.max(box.x[0] - view.box.x[1], box.y[0] - view.box.y[1]);
  if (position === "absolute" && distance > FAR) flow = { ...flow, shown: NOWHERE };
  if (isClippedAway(node)) flow = absolute = fixed = BLIND;
  const filtered = /opacity\(([\d.]+)\)/.exec(style("filter"))?.[1] ?? 1;
  const opacity = view.opacity * Number(style("opacity") || 1) * Number(filtered);
  const own = { flow, absolute, fixed, opacity, box, page };

  flow = clipped(flow, node);
  const holdsFixed = style("transform") !== "none" || style("filter") !== "none" ||
    /paint|layout|strict|content/.test(style("contain")) || style("content-visibility") === "auto";
  if (holdsFixed) fixed = flow;
  if (holdsFixed || position !== "static") absolute = flow;
  return { own, inside: { ...own, flow, absolute, fixed } };
}

/** Whether it is drawn at all, wherever that is. */
export function isPainted({ opacity }: Clipping, { style }: PageNode): boolean {
  return opacity >= FAINTEST && style("visibility") === "visible";
}

export function showsBox(view: Clipping, node: PageNode): boolean {
  const isShut = node.name === "iframe" &&
    Math.min(roomIn(node, "x"), roomIn(node, "y")) < LOWEST_LINE;
  return !isShut && isPainted(view, node) && meet(view.flow.shown, node.box!, MIN_BOX);
}

export function showsLine(
  { flow }: Clipping,
  { box, length }: Line,
  region: keyof Region,
): boolean {
  const height = lengthOf(box.y);
  if (height < LOWEST_LINE || height * lengthOf(box.x) < length * MIN_AREA_OF_LETTER) {
    return false;
  }
  // The box of a line that is just cut off reaches a little into the one before it.
  const enough = Math.min(height / 3, 2 * LOWEST_LINE);
  return meet(flow[region], box) && lengthOf(overlap(flow[region].y, box.y)) >= enough;
}
