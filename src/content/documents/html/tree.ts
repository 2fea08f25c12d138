// The tree of HTML elements that files and browser tabs are both converted from.

/** The subset of parse5's tree that is needed here. */
export type Node = Element | { nodeName: string; value?: string };

export interface Parent {
  childNodes: Node[];
}

export interface Element extends Parent {
  tagName: string;
  attrs: { name: string; value: string }[];
  /** A list item's number or bullet. */
  label?: string;
}

export function textNode(value: string): Node {
  return { nodeName: "#text", value };
}

export function element(
  tagName: string,
  childNodes: Node[],
  attributes: Record<string, string | undefined> = {},
): Element {
  const attrs = Object.entries(attributes)
    .flatMap(([name, value]) => value === undefined ? [] : { name, value });
  return { tagName, childNodes, attrs };
}

export function isElement(node: Node): node is Element {
  return "tagName" in node;
}

export function attribute({ attrs }: Element, wanted: string): string | undefined {
  return attrs.find(({ name }) => name === wanted)?.value;
}

/** Returns the outermost descendants whose tag names match. */
export function find(parent: Parent, names: RegExp): Element[] {
  return parent.childNodes.filter(isElement)
    .flatMap((each) => names.test(each.tagName) ? each : find(each, names));
}

export function rawText(node: Node): string {
  if (!isElement(node)) return node.value ?? "";
  return node.tagName === "br" ? "\n" : node.childNodes.map(rawText).join("");
}
