// Picks from a document what a person sees, as elements that can be written as Markdown.

import type { Element, Node } from "../../content/documents/elements.ts";
import { inkTest } from "./ink.ts";
import { maskAddress, withoutShapeless } from "./mask.ts";
import { type Omission, OMISSIONS } from "./omissions.ts";
import { lengthOf, overlap, type Rectangle } from "./rectangles.ts";
import { element, LINE_EDGE, marked, shaped, tagOf, textNode } from "./shape.ts";
import {
  hasText,
  holdsBoxes,
  isPutOff,
  type Line,
  type PageDocument,
  type PageNode,
} from "./snapshot.ts";
import {
  type Clipping,
  enter,
  FAINTEST,
  isPainted,
  pageView,
  showsBox,
  showsLine,
} from "./view.ts";

// Parts of a drawing that are laid out but not drawn, and bullets, which the list item has.
const NEVER_SHOWN = /^(defs|symbol|clippath|mask|pattern|marker|::marker|#comment|head)$/;
const FIELD_ROLES = /^(searchbox|combobox|spinbutton)$/;
const ICONS = /\p{Private_Use}/gu;
// A smaller drawing is an icon.
const MIN_DRAWING = 64;

/** A frame that is in view, and the element that is to hold its content. */
export interface Frame {
  owner: PageNode;
  slot: Element;
}

interface Walk {
  page: PageDocument;
  hasInk(text: PageNode): boolean;
  omissions: Set<Omission>;
  /** The ids of the nodes whose animations have not ended. */
  animated: Set<number>;
  frames: Frame[];
  /** The end of the last text. */
  last?: { box: Rectangle; holder?: PageNode; text: string };
  firstLetter?: string;
}

interface Place {
  view: Clipping;
  inCode: boolean;
  /** The nearest ancestor that is a box of its own, and not just a part of a line. */
  holder?: PageNode;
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

/** Pages often keep words apart with margins, and have no space between them. */
function standsApart({ last }: Walk, place: Place, box: Rectangle, text: string): boolean {
  if (!last || /[\s([{“‘]$/.test(last.text) || /^[\s.,;:!?)\]}”’]/.test(text)) return false;
  const height = lengthOf(box.y);
  const isSameLine = lengthOf(overlap(last.box.y, box.y)) > height / 3;
  return isSameLine
    ? -lengthOf(overlap(last.box.x, box.x)) > height / 5
    : last.holder !== place.holder && !place.inCode;
}

/** Without a mark, ten to the power of three would read as 103. */
function isPower({ last }: Walk, { parent }: PageNode, text: string): boolean {
  return parent!.name === "sup" && /\d$/.test(last?.text ?? "") && /^[-−]?\d/.test(text);
}

function visibleText(walk: Walk, node: PageNode, place: Place): string {
  const { text = "", lines = [], box, parent } = node;
  if (!box || isEditable(node)) return "";
  if (!text.trim()) {
    if (walk.last && text) walk.last.text = text;
    return text;
  }
  if (!isPainted(place.view, node) || !walk.hasInk(node)) return "";
  const shown = lines.filter((line) => showsLine(place.view, line, "shown"));
  const near = lines.filter((line) => showsLine(place.view, line, "near"));
  if (near.length > shown.length) walk.omissions.add("cut");
  // A line that is only a space or a line end has no size to judge it by.
  const partOf = ({ start, length }: Line): string => text.slice(start, start + length);
  const isWhole = shown.filter((line) => partOf(line).trim()).length ===
    lines.filter((line) => partOf(line).trim()).length;
  if (!shown.length) return "";
  const between = place.inCode ? "\n" : " ";
  let seen = withoutShapeless(isWhole ? text : shown.map(partOf).join(between) + between);
  if (parent!.name.startsWith("::")) seen = seen.replace(ICONS, "");
  if (parent!.name === "::first-letter") {
    walk.firstLetter = seen;
    return "";
  }
  if (walk.firstLetter) seen = walk.firstLetter + seen;
  else if (standsApart(walk, place, shown[0]!.box, seen)) seen = ` ${seen}`;
  else if (isPower(walk, node, seen)) seen = `^${seen}`;
  walk.firstLetter = undefined;
  walk.last = { box: shown.at(-1)!.box, holder: place.holder, text: seen.slice(-1) };
  return seen;
}

function textNodes(walk: Walk, node: PageNode, place: Place): Node[] {
  const text = visibleText(walk, node, place);
  if (!text) return [];
  if (place.inCode || node.style("white-space-collapse") === "collapse") return [textNode(text)];
  return text.split("\n").flatMap((line, i) => [...i ? [element("br", [])] : [], textNode(line)]);
}

/** For an element whose children are not its content, a way to say what stands there. */
function standIn(
  { omissions, frames }: Walk,
  node: PageNode,
  { inCode }: Place,
): (() => Node[]) | undefined {
  const { name, attribute } = node;
  const omitting = (kind: Omission) => () => omit(omissions, kind);
  if (name === "input" && /^(submit|button|reset)$/i.test(attribute("type") ?? "")) {
    return () => [textNode(` ${withoutShapeless(attribute("value") ?? "")} `)];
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
    return () => alt === "" ? [] : [element("img", [], { alt: alt && withoutShapeless(alt) })];
  }
  if (/^(i?frame|fencedframe|embed)$/.test(name) || (name === "object" && !holdsBoxes(node))) {
    // Code is flattened to its text before any frame is filled.
    if (inCode) return omitting("frameInCode");
    return () => {
      frames.push({ owner: node, slot: element("section", []) });
      return [frames.at(-1)!.slot];
    };
  }
}

/** What was once laid out keeps its boxes after it is folded away. */
function unfolded({ name, children, attribute, style }: PageNode): PageNode[] {
  if (style("content-visibility") === "hidden" && style("display") !== "inline") return [];
  if (name !== "details" || attribute("open") !== undefined) return children;
  return children.filter((child) => child.name === "summary").slice(0, 1);
}

function addressOf({ name, attribute }: PageNode, base: string): string | undefined {
  const href = name === "a" ? attribute("href") : undefined;
  // "#/" starts the name of another page in many applications.
  const url = href && !/^#(?![/!])/.test(href) && URL.parse(href, base);
  return url && /^(https?|mailto|tel):$/.test(url.protocol) ? maskAddress(url) : undefined;
}

function visit(walk: Walk, node: PageNode, place: Place): Node[] {
  const { name, style, box } = node;
  if (name === "#text") return textNodes(walk, node, place);
  if (NEVER_SHOWN.test(name)) return [];
  if (name === "br") return box ? [element("br", [])] : [];
  const { own, inside: view } = enter(place.view, node);
  const replacement = standIn(walk, node, place);
  const tag = name === "::first-letter" ? "" : tagOf(node, !replacement);
  const holder = box && style("display") !== "inline" ? node : place.holder;
  const inside = { view, holder, inCode: place.inCode || tag === "pre" };
  if (tag === "pre") walk.last = undefined;

  let children: Node[];
  if (replacement) {
    // An editable element may have no box of its own.
    children = (box ? showsBox(own, node) : holdsBoxes(node)) ? replacement() : [];
  } else if (isPutOff(node)) children = isPainted(own, node) ? omit(walk.omissions, "putOff") : [];
  else children = unfolded(node).flatMap((child) => visit(walk, child, inside));

  const mayAppear = walk.animated.has(node.id) && box && !showsBox(own, node) && hasText(node);
  if (mayAppear && place.view.opacity >= FAINTEST) {
    children.push(...omit(walk.omissions, "animated"));
  }
  if (name === "svg" && box && showsBox(own, node) && !hasText(node)) {
    const isLarge = Math.min(lengthOf(box.x), lengthOf(box.y)) >= MIN_DRAWING;
    if (isLarge) children.push(element("img", []));
  }
  if (place.inCode) {
    const isLine = tag && box && !/^t[dh]$/.test(tag) && children.length;
    return isLine ? [LINE_EDGE, ...children, LINE_EDGE] : children;
  }
  if (tag !== "pre") {
    const href = addressOf(node, walk.page.baseUrl);
    if (href) children = marked(children, (run) => element("a", run, { href }));
    if (style("text-decoration-line").includes("line-through")) {
      children = marked(children, (run) => element("del", run));
    }
  }
  return box || children.length ? shaped(node, tag, children) : [];
}

/** Adds what it leaves out to `omissions`. The caller is to fill the frames. */
export function visibleContent(
  page: PageDocument,
  isTab: boolean,
  omissions: Set<Omission>,
  animated: Set<number>,
): { nodes: Node[]; frames: Frame[] } {
  const walk: Walk = { page, hasInk: inkTest(page, isTab), omissions, animated, frames: [] };
  const place = { view: pageView(page), inCode: false };
  const nodes = page.nodes[0]!.children.flatMap((node) => visit(walk, node, place));
  return { nodes, frames: walk.frames };
}
