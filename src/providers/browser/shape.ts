// Maps each node to the HTML element that matches its layout, regardless of its actual tag.

import { isBlock } from "../../content/documents/html/elements.ts";
import {
  type Element,
  element,
  find,
  isElement,
  type Node,
  rawText,
  textNode,
} from "../../content/documents/html/tree.ts";
import type { PageNode } from "./snapshot.ts";

const KEPT_TAGS = /^(h[1-6]|p|pre|blockquote|[ou]l|li|table|caption|t[dhr])$/;
const BLOCK = /^(block|flex|grid|flow-root|list-item|-webkit-box|table(-.*)?)$/;
const BY_ROLE = new Map(Object.entries({
  list: "ul",
  listitem: "li",
  table: "table",
  grid: "table",
  treegrid: "table",
  row: "tr",
  cell: "td",
  gridcell: "td",
  columnheader: "td",
  rowheader: "td",
}));
const BY_DISPLAY = new Map([["table", "table"], ["table-row", "tr"], ["table-cell", "td"]]);

// An attribute that marks a block as code detected by its style rather than by a <pre> tag.
const LINE = "line";

/** Marks a box boundary in code. It becomes a newline, unless one directly precedes it. */
export const LINE_EDGE: Node = { nodeName: "#text" };

function isBlank(node: Node): boolean {
  return isElement(node) ? node.tagName === "br" : !node.value?.trim();
}

function isTag(node: Node | undefined, names: RegExp): node is Element {
  return !!node && isElement(node) && names.test(node.tagName);
}

/** Returns the tag that matches a node's layout, or "" for inline content. */
export function tagOf({ name, attribute, style }: PageNode, mayBeCode: boolean): string {
  const [role = "", display] = [attribute("role"), style("display")];
  if (role === "heading") return `h${/^[1-6]$/.exec(attribute("aria-level") ?? "") ?? 2}`;
  const tag = BY_ROLE.get(role) ?? (KEPT_TAGS.test(name) ? name : BY_DISPLAY.get(display));
  if (tag === "p" && display.startsWith("inline")) return "";
  if (tag || !BLOCK.test(display)) return tag ?? "";
  const isCode = mayBeCode && name !== "html" && name !== "body" &&
    /monospace/.test(style("font-family")) &&
    /^(preserve|break-spaces)$/.test(style("white-space-collapse"));
  return isCode ? "pre" : "div";
}

/** Tests whether a node sits beside its siblings, like a button or an item in a flex row. */
function isInRow({ style, parent }: PageNode): boolean {
  while (parent && !parent.box) parent = parent.parent;
  return style("display").startsWith("inline-") ||
    (!!parent?.style("display").endsWith("flex") &&
      !parent.style("flex-direction").startsWith("column"));
}

/** Unwraps a lone <div>. */
function unwrapped(nodes: Node[]): Node[] {
  const [only, second] = nodes.filter((node) => !isBlank(node));
  return !second && isTag(only, /^div$/) ? only.childNodes : nodes;
}

/** Wraps each run of inline content with `mark`, since Markdown cannot link blocks. */
export function wrapInline(nodes: Node[], mark: (run: Node[]) => Node): Node[] {
  const result: Node[] = [];
  let run: Node[] = [];
  const endRun = (): void => {
    if (run.length) result.push(run.every(isBlank) ? textNode(" ") : mark(run));
    run = [];
  };
  for (const node of nodes) {
    if (!isBlock(node)) run.push(node);
    else {
      endRun();
      // Skip code, and frames, which are filled later and keep their own links.
      if (isTag(node, /^(?!pre$|section$)/)) node.childNodes = wrapInline(node.childNodes, mark);
      result.push(node);
    }
  }
  endRun();
  return result;
}

/** Returns table content that is outside any cell, which scripts and ARIA roles can produce. */
function outsideCells(nodes: Node[], wanted = /^tr$/): Node[] {
  return nodes.flatMap((node) => {
    if (isTag(node, wanted)) {
      return node.tagName === "tr" ? outsideCells(node.childNodes, /^t[dh]$/) : [];
    }
    return isElement(node) && find(node, wanted).length
      ? outsideCells(node.childNodes, wanted)
      : node;
  });
}

function codeOf(nodes: Node[]): Node {
  const parts: string[] = [];
  for (const node of nodes) {
    const isOpen = parts.at(-1)?.endsWith("\n") === false;
    const part = node !== LINE_EDGE ? rawText(node) : isOpen ? "\n" : "";
    if (part) parts.push(part);
  }
  return textNode(parts.join("").replace(/\n$/, ""));
}

/** Merges adjacent code blocks, since code viewers often put each line in its own box. */
function joinCode(nodes: Node[]): Node[] {
  const joined: Node[] = [];
  for (const node of nodes) {
    const last = joined.at(-1);
    const isLine = ({ attrs }: Element): boolean => attrs[0]?.name === LINE;
    if (isTag(last, /^pre$/) && isTag(node, /^pre$/) && isLine(last) && isLine(node)) {
      last.childNodes.push(textNode("\n"), ...node.childNodes);
    } else joined.push(node);
  }
  return joined;
}

function labelOf({ children }: PageNode): string {
  const marker = children.find(({ name }) => name === "::marker");
  const text = marker?.children.map(({ text }) => text).join("").trim() ?? "";
  return /^[^\s]{0,12}[\p{L}\p{N}][^\s]?$/u.test(text) ? text : "-";
}

/** Builds the `tag` element for a node around its visible children. */
export function buildElement(node: PageNode, tag: string, children: Node[]): Node[] {
  const { attribute } = node;
  if (tag === "td" || tag === "th") {
    const [colspan, rowspan] = ["colspan", "rowspan"]
      .map((name) => attribute(name) ?? attribute(`aria-${name}`));
    // An empty cell keeps the others in their columns.
    return node.box || children.length ? [element(tag, children, { colspan, rowspan })] : [];
  }
  if (tag === "pre") {
    return [element(tag, [codeOf(children)], node.name === "pre" ? {} : { [LINE]: "" })];
  }
  if (children.every(isBlank)) return tag ? [] : children;
  const content = unwrapped(joinCode(children));
  if ((!tag || tag === "div") && isInRow(node) && !content.some(isBlock)) return content;
  if (!tag) return children;
  if (tag === "table") {
    const [captions, rest] = [true, false]
      .map((wanted) => children.filter((child) => isTag(child, /^caption$/) === wanted));
    return [
      element(tag, [...captions!, element("caption", outsideCells(rest!)), element("div", rest!)]),
    ];
  }
  // Every child of a list becomes an item, so a list with bare text is treated as a <div>.
  const isLoose = /^[ou]l$/.test(tag) && !content.every((each) => isBlank(each) || isBlock(each));
  const result = element(isLoose ? "div" : tag, content);
  return [tag === "li" ? { ...result, label: labelOf(node) } : result];
}
