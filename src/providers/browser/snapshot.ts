// Converts a columnar DOM snapshot into a tree of nodes with their boxes and styles.

import type { DocumentColumns, DomSnapshot } from "./protocol.ts";
import { NOWHERE, type Rectangle } from "./rectangles.ts";

export const STYLES = [
  "-webkit-text-fill-color",
  "-webkit-text-stroke-width",
  "-webkit-user-modify",
  "background-clip",
  "background-color",
  "background-image",
  "clip",
  "clip-path",
  "color-scheme",
  "contain",
  "content-visibility",
  "direction",
  "display",
  "fill",
  "filter",
  "flex-direction",
  "font-family",
  "mix-blend-mode",
  "opacity",
  "overflow-x",
  "overflow-y",
  "overlay",
  "position",
  "text-decoration-line",
  "text-shadow",
  "transform",
  "vertical-align",
  "visibility",
  "white-space-collapse",
  "writing-mode",
] as const;

const STYLE_INDEX = new Map(STYLES.map((name, i) => [name, i]));
// A snapshot lists all pseudo-elements before an element's children, so they must be reordered.
const PSEUDO_ORDER: Record<string, number> = { "::first-letter": -2, "::before": -1, "::after": 1 };

/** The part of a text node that is on one line. */
export interface Line {
  box: Rectangle;
  start: number;
  length: number;
}

export interface PageNode {
  id: number;
  /** In lower case: a tag, `#text`, or a name such as `::before`. */
  name: string;
  parent?: PageNode;
  /** The flat tree: shadow trees are in place, with their slots filled. */
  children: PageNode[];
  attribute(name: string): string | undefined;
  /** Missing if the browser has not laid it out. */
  box?: Rectangle;
  /** Returns a computed style, or "" if there is no `box`. A text node has its parent's. */
  style(name: typeof STYLES[number]): string;
  /** Each is x, y, width and height, before any transform. */
  measures?: { outer: number[]; inner: number[]; scrolled: number[] };
  /** The text as rendered, if the node has a `box`. */
  text?: string;
  lines?: Line[];
  /** Returns a frame's document, if it is in the same process. */
  content?: () => PageDocument;
}

export interface PageDocument {
  id: number;
  frameId: string;
  url: string;
  baseUrl: string;
  title: string;
  viewport: Rectangle;
  /** The scrollable size. */
  size: { x: number; y: number };
  /** In document order. The first is the document itself. */
  nodes: PageNode[];
}

/** Returns the ratio of device pixels, which `bounds` uses, to CSS pixels. */
function zoomOf({ bounds, offsetRects }: DocumentColumns["layout"]): number {
  const first = offsetRects.findIndex((rect, i) => rect[2] && bounds[i]![2]);
  return first < 0 ? 1 : bounds[first]![2]! / offsetRects[first]![2]!;
}

export function documentOf(snapshot: DomSnapshot, index = 0): PageDocument {
  const { strings, documents } = snapshot;
  const columns = documents[index]!;
  const { nodes: tree, layout, textBoxes, scrollOffsetX, scrollOffsetY } = columns;
  const string = (i = -1): string => strings[i] ?? "";
  const zoom = zoomOf(layout);
  const rectangle = ([x = 0, y = 0, width = 0, height = 0]: number[]): Rectangle => ({
    x: [x / zoom, (x + width) / zoom],
    y: [y / zoom, (y + height) / zoom],
  });

  const nodes = tree.nodeName.map((name, i): PageNode => ({
    id: tree.backendNodeId[i]!,
    name: string(name).toLowerCase(),
    children: [],
    text: string(tree.nodeValue[i]),
    style: () => "",
    attribute(wanted): string | undefined {
      const pairs = tree.attributes[i] ?? [];
      const at = pairs.findIndex((each, j) => j % 2 === 0 && strings[each] === wanted);
      return at < 0 ? undefined : string(pairs[at + 1]);
    },
  }));
  for (const [i, node] of nodes.entries()) {
    node.parent = nodes[tree.parentIndex[i]!];
    node.parent?.children.push(node);
  }
  for (
    const parent of new Set(nodes.filter(({ name }) => PSEUDO_ORDER[name]).map((n) => n.parent!))
  ) {
    parent.children.sort((a, b) => (PSEUDO_ORDER[a.name] ?? 0) - (PSEUDO_ORDER[b.name] ?? 0));
  }

  const laidOut = layout.nodeIndex.map((owner, i) => {
    let node = nodes[owner]!;
    const text = strings[layout.text[i]!];
    if (node.name.startsWith("::") && text !== undefined) {
      // CSS-generated text has no node of its own, so create one.
      const parent = node;
      parent.children.push(node = { ...parent, name: "#text", parent, children: [] });
    } else if (node.box) return undefined;
    node.box = rectangle(layout.bounds[i]!);
    node.style = (name) => string(layout.styles[i]![STYLE_INDEX.get(name)!]);
    node.text = text;
    const [outer, inner, scrolled] = [layout.offsetRects, layout.clientRects, layout.scrollRects]
      .map((column) => column[i]!);
    if (outer?.length) node.measures = { outer, inner: inner!, scrolled: scrolled! };
    return node;
  });
  for (const [i, owner] of textBoxes.layoutIndex.entries()) {
    const node = laidOut[owner];
    const [start, length] = [textBoxes.start[i]!, textBoxes.length[i]!];
    if (node) (node.lines ??= []).push({ box: rectangle(textBoxes.bounds[i]!), start, length });
  }
  for (const [i, owner] of tree.contentDocumentIndex.index.entries()) {
    nodes[owner]!.content = () => documentOf(snapshot, tree.contentDocumentIndex.value[i]);
  }

  const window = layout.bounds[0];
  return {
    id: nodes[0]!.id,
    frameId: string(columns.frameId),
    url: string(columns.documentURL),
    baseUrl: string(columns.baseURL),
    title: string(columns.title),
    viewport: window ? rectangle([scrollOffsetX, scrollOffsetY, ...window.slice(2)]) : NOWHERE,
    size: { x: columns.contentWidth / zoom, y: columns.contentHeight / zoom },
    nodes,
  };
}

export function hasText({ name, text, children }: PageNode): boolean {
  if (name === "#text") return !!text?.trim();
  return name !== "script" && name !== "style" && children.some(hasText);
}

export function containsBoxes({ children }: PageNode): boolean {
  return children.some((child) => child.box || containsBoxes(child));
}

/** Tests whether the browser has deferred a node's layout until the user scrolls near it. */
export function isDeferred(node: PageNode): boolean {
  return node.style("content-visibility") === "auto" && !containsBoxes(node) &&
    node.children.some(hasText);
}
