// Applies an HTML file's own CSS, for the few properties that affect what its text means.

import { compile, type Options } from "css-select";
import type { CssNode, List } from "css-tree";
import parseCss from "css-tree/parser";
import { parse as parseSelectors, type Selector } from "css-what";
import type { FormatProperty } from "./text_format.ts";
import {
  attribute,
  type Element,
  find,
  isElement,
  type Node,
  type Parent,
  rawText,
} from "./tree.ts";

export type Property = FormatProperty | "list-style-type" | "font-size";

/** Returns a property that is set on the element itself, in lower case, or "". */
export type Style = (property: Property) => string;

const PROPERTIES = new Map<string, Property>([
  ["text-decoration", "text-decoration-line"],
  ["text-decoration-line", "text-decoration-line"],
  ["vertical-align", "vertical-align"],
  ["font-family", "font-family"],
  ["font-size", "font-size"],
  ["list-style", "list-style-type"],
  ["list-style-type", "list-style-type"],
]);
// Most style sheets have none of these, and need not be parsed.
const RELEVANT = /line-through|vertical-align|list-style|symbol|dings|marlett/i;
const PARSE_OPTIONS = { parseRulePrelude: false, parseAtrulePrelude: false, parseValue: false };
// Priorities in the cascade, above any selector's specificity.
const [INLINE, IMPORTANT] = [1e9, 1e10];

interface Declaration {
  property: Property;
  value: string;
  priority: number;
}

interface Rule {
  matches(element: Element): boolean;
  declarations: Declaration[];
}

function parentOf(node: Node): Element | null {
  return (node as { parentNode?: Element }).parentNode ?? null;
}

const ADAPTER: Options<Node, Element>["adapter"] = {
  isTag: isElement,
  getAttributeValue: attribute,
  hasAttrib: (element, name) => attribute(element, name) !== undefined,
  getChildren: (node) => (node as Partial<Parent>).childNodes ?? [],
  getName: ({ tagName }) => tagName,
  getParent: parentOf,
  getSiblings: (node) => parentOf(node)?.childNodes ?? [node],
  getText: rawText,
  removeSubsets: (nodes) => nodes,
};

function childrenOf(node: CssNode | null): CssNode[] {
  return (node as { children?: List<CssNode> } | null)?.children?.toArray() ?? [];
}

function sourceOf(node: CssNode | null): string {
  return node?.type === "Raw" ? node.value.trim() : "";
}

function declarationsOf(block: CssNode, priority: number): Declaration[] {
  return childrenOf(block).flatMap((node) => {
    const property = node.type === "Declaration" && PROPERTIES.get(node.property.toLowerCase());
    if (!property) return [];
    const value = sourceOf(node.value).toLowerCase();
    return { property, value, priority: priority + (node.important ? IMPORTANT : 0) };
  });
}

function specificityOf(selector: Selector[]): number {
  return selector.reduce((sum, part) => {
    if (part.type === "attribute" && part.name === "id") return sum + 1e6;
    if (part.type === "attribute" || part.type === "pseudo") return sum + 1e3;
    return sum + Number(part.type === "tag");
  }, 0);
}

/** Returns no items if `make` throws, as a browser ignores a selector that it does not support. */
function unlessUnsupported<T>(make: () => T[]): T[] {
  try {
    return make();
  } catch {
    return [];
  }
}

function isForScreens(media = ""): boolean {
  return /^\s*$|(^|,)\s*(only )?(all|screen)\s*(,|$)/i.test(media);
}

function rulesOf(node: CssNode): Rule[] {
  if (node.type === "Atrule") {
    const applies = /^(layer|supports)$/.test(node.name) ||
      (node.name === "media" && isForScreens(sourceOf(node.prelude)));
    return applies ? childrenOf(node.block).flatMap(rulesOf) : [];
  }
  if (node.type !== "Rule") return childrenOf(node).flatMap(rulesOf);
  if (!declarationsOf(node.block, 0).length) return [];
  return unlessUnsupported(() => parseSelectors(sourceOf(node.prelude))).flatMap((selector) =>
    unlessUnsupported(() => [{
      declarations: declarationsOf(node.block, specificityOf(selector)),
      matches: compile([selector], { adapter: ADAPTER }),
    }])
  );
}

/** Returns a function that finds an element's style from `<style>` rules and its attributes. */
export function stylesOf(page: Parent): (element: Element) => Style {
  const sheets = find(page, /^style$/).filter((sheet) => isForScreens(attribute(sheet, "media")))
    .map(rawText);
  const rules = sheets.some((css) => RELEVANT.test(css))
    ? sheets.flatMap((css) => rulesOf(parseCss(css, PARSE_OPTIONS)))
    : [];
  const rulesFor = new Map([...PROPERTIES.values()].map((property) => [
    property,
    rules.filter(({ declarations }) => declarations.some((each) => each.property === property)),
  ]));
  return (element) => {
    const css = attribute(element, "style");
    const inline = css
      ? declarationsOf(parseCss(css, { ...PARSE_OPTIONS, context: "declarationList" }), INLINE)
      : [];
    return (property) => {
      const matching = rulesFor.get(property)!.filter(({ matches }) => matches(element));
      const winner = [...matching.flatMap(({ declarations }) => declarations), ...inline]
        .filter((each) => each.property === property)
        .sort((a, b) => a.priority - b.priority).at(-1);
      return winner?.value ?? (property === "font-family" && attribute(element, "face") || "");
    };
  };
}
