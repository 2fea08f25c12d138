// Extracts a document's visible content, as elements that can be converted to Markdown.

import {
  formatted,
  type Script,
  scriptsOf,
  type TextFormat,
} from "../../content/documents/formatting.ts";
import { isTypesetFormula } from "../../content/documents/html/mathml.ts";
import { formatInside } from "../../content/documents/html/text_format.ts";
import {
  type Element,
  element,
  find,
  isElement,
  type Node,
  rawText,
  textNode,
} from "../../content/documents/html/tree.ts";
import {
  type Clipping,
  enter,
  isPainted,
  MIN_OPACITY,
  pageClipping,
  showsBox,
  showsLine,
} from "./clipping.ts";
import { createColourTest } from "./colour.ts";
import { nativeFormula, typesetFormula } from "./formulas.ts";
import { maskUrl, stripInvisible } from "./mask.ts";
import { type Omission, OMISSIONS } from "./omissions.ts";
import { lengthOf, overlap, type Rectangle } from "./rectangles.ts";
import { buildElement, LINE_EDGE, tagOf, wrapInline } from "./shape.ts";
import {
  containsBoxes,
  hasText,
  isDeferred,
  type Line,
  type PageDocument,
  type PageNode,
} from "./snapshot.ts";

// Includes SVG parts that are laid out but not painted, and list markers, which become labels.
const NEVER_SHOWN = /^(defs|symbol|clippath|mask|pattern|marker|::marker|#comment|head)$/;
const FIELD_ROLES = /^(searchbox|combobox|spinbutton)$/;
const ICONS = /\p{Private_Use}/gu;
// In pixels. A smaller SVG is treated as an icon.
const MIN_SVG_SIZE = 64;

/** A visible frame, and the element that will receive its content. */
export interface Frame {
  owner: PageNode;
  slot: Element;
}

interface Walk {
  page: PageDocument;
  isLegible(text: PageNode): boolean;
  omissions: Set<Omission>;
  /** The ids of the nodes whose animations have not ended. */
  animated: Set<number>;
  frames: Frame[];
  /** The end of the previous text node. */
  last?: { box: Rectangle; container?: PageNode; text: string; isScript: boolean };
  firstLetter?: string;
}

interface Ancestry {
  view: Clipping;
  inCode: boolean;
  /** Missing inside a formula, whose text is not marked. */
  format?: TextFormat;
  /** The nearest ancestor that is not inline. */
  container?: PageNode;
}

export function omit(omissions: Set<Omission>, kind: Omission): Node[] {
  omissions.add(kind);
  const { mark } = OMISSIONS[kind];
  return mark ? [textNode(` ${mark} `)] : [];
}

function isEditable({ style, attribute }: PageNode): boolean {
  return style("-webkit-user-modify").startsWith("read-write") ||
    /^(|true|plaintext-only)$/i.test(attribute("contenteditable") ?? "false");
}

/** Tests whether text needs a leading space: pages often separate words with margins alone. */
function needsSpace({ last }: Walk, ancestry: Ancestry, box: Rectangle, text: string): boolean {
  if (!last || /[\s([{“‘]$/.test(last.text) || /^[\s.,;:!?)\]}”’]/.test(text)) return false;
  const height = lengthOf(box.y);
  const isSameLine = lengthOf(overlap(last.box.y, box.y)) > height / 3;
  return isSameLine
    ? -lengthOf(overlap(last.box.x, box.x)) > height / 5
    : last.container !== ancestry.container && !ancestry.inCode;
}

/**
 * Detects text that is smaller than the text before it and shifted off its baseline by any CSS,
 * such as the cents of a price.
 */
function shiftOf({ last }: Walk, box: Rectangle): Script[] {
  if (!last || last.isScript || !/[\p{L}\p{N}]/u.test(last.text)) return [];
  const height = lengthOf(last.box.y);
  if (lengthOf(box.y) > height * 0.9 || lengthOf(overlap(last.box.y, box.y)) <= 0) return [];
  const rise = (last.box.y[1] - box.y[1]) / height;
  return scriptsOf(rise > 0.22 || rise < -0.05 ? rise : 0);
}

function visibleText(walk: Walk, node: PageNode, ancestry: Ancestry): string {
  const { text = "", lines = [], box, parent } = node;
  if (!box || isEditable(node)) return "";
  if (!text.trim()) {
    if (walk.last && text) walk.last.text = text;
    return text;
  }
  if (!isPainted(ancestry.view, node) || !walk.isLegible(node)) return "";
  const shown = lines.filter((line) => showsLine(ancestry.view, line, "shown"));
  const near = lines.filter((line) => showsLine(ancestry.view, line, "near"));
  if (near.length > shown.length) walk.omissions.add("clipped");
  // Ignore whitespace-only lines, which have no size to test.
  const partOf = ({ start, length }: Line): string => text.slice(start, start + length);
  const isWhole = shown.filter((line) => partOf(line).trim()).length ===
    lines.filter((line) => partOf(line).trim()).length;
  if (!shown.length) return "";
  const between = ancestry.inCode ? "\n" : " ";
  let seen = stripInvisible(isWhole ? text : shown.map(partOf).join(between) + between);
  if (parent!.name.startsWith("::")) seen = seen.replace(ICONS, "");
  if (parent!.name === "::first-letter") {
    walk.firstLetter = seen;
    return "";
  }
  const { format, container } = ancestry;
  let scripts = format?.scripts ?? [];
  if (walk.firstLetter) seen = walk.firstLetter + seen;
  else if (needsSpace(walk, ancestry, shown[0]!.box, seen)) seen = ` ${seen}`;
  else if (!scripts.length && /^\S{1,4}$/.test(seen)) scripts = shiftOf(walk, shown[0]!.box);
  walk.firstLetter = undefined;
  const isScript = scripts.length > 0;
  walk.last = { box: shown.at(-1)!.box, container, text: seen.slice(-1), isScript };
  return format ? formatted(seen, { ...format, scripts }) : seen;
}

function textNodes(walk: Walk, node: PageNode, ancestry: Ancestry): Node[] {
  const text = visibleText(walk, node, ancestry);
  if (!text) return [];
  if (ancestry.inCode || node.style("white-space-collapse") === "collapse") return [textNode(text)];
  return text.split("\n").flatMap((line, i) => [...i ? [element("br", [])] : [], textNode(line)]);
}

/** Returns a function that builds the replacement for a field, image, frame or similar element. */
function replacementFor(
  { omissions, frames }: Walk,
  node: PageNode,
  { inCode }: Ancestry,
): (() => Node[]) | undefined {
  const { name, attribute } = node;
  const omitting = (kind: Omission) => () => omit(omissions, kind);
  if (name === "input" && /^(submit|button|reset)$/i.test(attribute("type") ?? "")) {
    return () => [textNode(` ${stripInvisible(attribute("value") ?? "")} `)];
  }
  if (/^(input|textarea|select|progress|meter)$/.test(name)) return omitting("field");
  if (isEditable(node) || attribute("role") === "textbox") {
    return omitting(hasText(node) ? "editable" : "field");
  }
  if (FIELD_ROLES.test(attribute("role") ?? "")) return omitting("field");
  if (name === "canvas") return omitting("canvas");
  if (name === "video" || name === "audio") return omitting("media");
  if (name === "img") {
    const alt = attribute("alt");
    return () => alt === "" ? [] : [element("img", [], { alt: alt && stripInvisible(alt) })];
  }
  if (/^(i?frame|fencedframe|embed)$/.test(name) || (name === "object" && !containsBoxes(node))) {
    // Code is flattened to its text before any frame is filled.
    if (inCode) return omitting("frameInCode");
    return () => {
      frames.push({ owner: node, slot: element("section", []) });
      return [frames.at(-1)!.slot];
    };
  }
}

/** Returns the children that are not collapsed. Collapsed content keeps the boxes it once had. */
function expandedChildren({ name, children, attribute, style }: PageNode): PageNode[] {
  if (style("content-visibility") === "hidden" && style("display") !== "inline") return [];
  if (name !== "details" || attribute("open") !== undefined) return children;
  return children.filter((child) => child.name === "summary").slice(0, 1);
}

function linkUrl({ name, attribute }: PageNode, base: string): string | undefined {
  const href = name === "a" ? attribute("href") : undefined;
  // Skip in-page anchors, but keep "#/" and "#!", which many applications use for routes.
  const url = href && !/^#(?![/!])/.test(href) && URL.parse(href, base);
  return url && /^(https?|mailto|tel):$/.test(url.protocol) ? maskUrl(url) : undefined;
}

function hasContent(node: Node): boolean {
  return !!rawText(node).trim() ||
    (isElement(node) && find({ childNodes: [node] }, /^img$/).length > 0);
}

/** Marks a visible drawing that has no text. Its accessible name serves as its `alt` text. */
function drawingNodes({ attribute, children }: PageNode, box: Rectangle): Node[] {
  const title = children.find(({ name }) => name === "title")?.children[0]?.text;
  const alt = stripInvisible(attribute("aria-label") ?? title ?? "");
  const isLarge = Math.min(lengthOf(box.x), lengthOf(box.y)) >= MIN_SVG_SIZE;
  return alt.trim() || isLarge ? [element("img", [], { alt: alt || undefined })] : [];
}

/** Returns the text that is visible in a node, without any marks. */
function plainText(walk: Walk, node: PageNode, ancestry: Ancestry): string {
  return visit(walk, node, { ...ancestry, format: undefined }).map(rawText).join("");
}

function formulaNodes(walk: Walk, formula: PageNode, inside: Ancestry): Node[] {
  const ancestryIn = (node: PageNode): Ancestry => {
    if (node === formula) return inside;
    const outer = ancestryIn(node.parent!);
    return { ...outer, view: enter(outer.view, node).inside };
  };
  const textOf = (node: PageNode): string => plainText(walk, node, ancestryIn(node.parent!));
  const tex = formula.name === "math"
    ? nativeFormula(formula, textOf)
    : typesetFormula(formula, formula.children.map(textOf).join(""));
  walk.last = undefined;
  if (tex === undefined) return omit(walk.omissions, "formula");
  return [textNode(formatted(tex, { struck: inside.format?.struck }))];
}

function visit(walk: Walk, node: PageNode, ancestry: Ancestry): Node[] {
  const { name, style, box } = node;
  if (name === "#text") return textNodes(walk, node, ancestry);
  if (NEVER_SHOWN.test(name)) return [];
  if (name === "br") return box ? [element("br", [])] : [];
  const { own, inside: view } = enter(ancestry.view, node);
  const replacement = replacementFor(walk, node, ancestry);
  const tag = name === "::first-letter" ? "" : tagOf(node, !replacement);
  const container = box && style("display") !== "inline" ? node : ancestry.container;
  const isFormula = name === "math" || isTypesetFormula(name, node.attribute("class"));
  const isInline = style("display").startsWith("inline");
  const format = ancestry.format && formatInside(ancestry.format, { tag: name, isInline }, style);
  const inside = { view, container, format, inCode: ancestry.inCode || tag === "pre" };
  if (tag === "pre") walk.last = undefined;

  let children: Node[];
  if (replacement) {
    // An editable element may have no box of its own.
    children = (box ? showsBox(own, node) : containsBoxes(node)) ? replacement() : [];
  } else if (isDeferred(node)) {
    children = isPainted(own, node) ? omit(walk.omissions, "deferred") : [];
  } else if (isFormula && format) {
    children = box && showsBox(own, node) ? formulaNodes(walk, node, inside) : [];
  } else children = expandedChildren(node).flatMap((child) => visit(walk, child, inside));

  const mayAppear = walk.animated.has(node.id) && box && !showsBox(own, node) && hasText(node);
  if (mayAppear && ancestry.view.opacity >= MIN_OPACITY) {
    children.push(...omit(walk.omissions, "animated"));
  }
  const isDrawing = name === "svg" || (node.attribute("role") === "img" && !replacement);
  if (isDrawing && box && showsBox(own, node) && !children.some(hasContent)) {
    children.push(...drawingNodes(node, box));
  }
  if (ancestry.inCode) {
    const isLine = tag && box && !/^t[dh]$/.test(tag) && children.length;
    return isLine ? [LINE_EDGE, ...children, LINE_EDGE] : children;
  }
  if (tag !== "pre") {
    const href = linkUrl(node, walk.page.baseUrl);
    if (href) children = wrapInline(children, (run) => element("a", run, { href }));
  }
  return box || children.length ? buildElement(node, tag, children) : [];
}

/** Returns the visible nodes and the frames that the caller must fill. Adds to `omissions`. */
export function visibleContent(
  page: PageDocument,
  isTab: boolean,
  omissions: Set<Omission>,
  animated: Set<number>,
): { nodes: Node[]; frames: Frame[] } {
  const isLegible = createColourTest(page, isTab);
  const walk: Walk = { page, isLegible, omissions, animated, frames: [] };
  const ancestry = { view: pageClipping(page), inCode: false, format: {} };
  const nodes = page.nodes[0]!.children.flatMap((node) => visit(walk, node, ancestry));
  return { nodes, frames: walk.frames };
}
