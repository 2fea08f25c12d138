// Does for an HTML file what a browser does for a tab: it applies styles, numbers list items, and
// replaces fields, formulas and icons with what they show.

import { omit } from "../extract.ts";
import { formatted, type TextFormat } from "../formatting.ts";
import { numeral, numeralStyle } from "../numerals.ts";
import { INVISIBLE, isBlock } from "./elements.ts";
import { ariaState, fieldText } from "./fields.ts";
import { formula, isTypesetFormula, mathText } from "./mathml.ts";
import { type Property, type Style, stylesOf } from "./styles.ts";
import { formatInside } from "./text_format.ts";
import {
  attribute,
  type Element,
  element,
  find,
  isElement,
  type Node,
  type Parent,
  rawText,
  textNode,
} from "./tree.ts";

// Conversion is recursive. Below this depth, wrappers without meaning are removed, and below twice
// this depth all elements are. Browsers also flatten what is nested that deeply.
const MAX_DEPTH = 200;
const WRAPPER = /^(font|span|div|center|b|i|u|em|strong|small|big)$/;

interface Rendering {
  styleOf(element: Element): Style;
  omissions: Set<string>;
}

function flattenDeepNodes(parent: Parent, depth: number): void {
  if (depth >= MAX_DEPTH) {
    const pending = parent.childNodes.toReversed();
    parent.childNodes = [];
    for (let node; (node = pending.pop());) {
      const isRemoved = isElement(node) && !INVISIBLE.test(node.tagName) &&
        (depth >= 2 * MAX_DEPTH ||
          WRAPPER.test(node.tagName) && !/line-through/i.test(attribute(node, "style") ?? ""));
      if (!isRemoved || !(node as Element).childNodes.length) parent.childNodes.push(node);
      else {
        const edge = isBlock(node) ? [element("div", [])] : [];
        for (const each of [...edge, ...(node as Element).childNodes, ...edge].reverse()) {
          pending.push(each);
        }
      }
    }
  }
  for (const child of parent.childNodes) if (isElement(child)) flattenDeepNodes(child, depth + 1);
}

function labelItems(list: Element, { styleOf }: Rendering): void {
  const integer = (node: Element, name: string): number | undefined => {
    const value = parseInt(attribute(node, name) ?? "");
    return Number.isNaN(value) ? undefined : value;
  };
  const styleName = (node: Element): string | undefined => {
    const css = styleOf(node)("list-style-type");
    return /decimal|roman|alpha|latin/.test(css) ? numeralStyle(css) : attribute(node, "type");
  };
  const items = find(list, /^(li|[ou]l)$/).filter(({ tagName }) => tagName === "li");
  const step = attribute(list, "reversed") === undefined ? 1 : -1;
  const listStyle = styleName(list) ?? (list.tagName === "ol" ? "1" : "");
  let number = (integer(list, "start") ?? (step > 0 ? 1 : items.length)) - step;
  for (const item of items) {
    number = integer(item, "value") ?? number + step;
    const style = styleName(item) ?? listStyle;
    item.label = /^[1ai]$/i.test(style) ? `${numeral(number, style)}.` : "-";
  }
}

/** Returns the text of an element that holds a formula, or undefined for any other element. */
function formulaText(node: Element, { omissions }: Rendering): string | undefined {
  const { tagName } = node;
  if (tagName === "script" && attribute(node, "type")?.startsWith("math/tex")) {
    return formula(rawText(node));
  }
  if (tagName !== "math" && !isTypesetFormula(tagName, attribute(node, "class"))) return undefined;
  const [math] = tagName === "math" ? [node] : find(node, /^math$/);
  return (math && mathText(math)) ?? omit("equation", omissions);
}

/** Returns the accessible name of a drawing or an icon that has no text of its own. */
function iconName(node: Element): string | undefined {
  if (node.tagName !== "svg") {
    const isIcon = /^(i|span)$/.test(node.tagName) || attribute(node, "role") === "img";
    const label = isIcon && node.tagName !== "img" ? attribute(node, "aria-label") : undefined;
    return label && !rawText(node).trim() && !find(node, /^img$/).length ? label : undefined;
  }
  if (find(node, /^(text|foreignObject)$/).length) return undefined;
  return attribute(node, "aria-label") || find(node, /^(title|desc)$/).map(rawText).join(" ");
}

/** Treats smaller text that is aligned to the top of the line, such as cents, as a superscript. */
function withTopAsSuper(style: Style): Style {
  return (property: Property) => {
    const value = style(property);
    return property === "vertical-align" && value.endsWith("top") && style("font-size")
      ? "super"
      : value;
  };
}

function renderNode(node: Node, outer: TextFormat, rendering: Rendering): Node {
  if (!isElement(node)) return textNode(formatted(node.value ?? "", outer));
  const tex = formulaText(node, rendering);
  if (tex !== undefined) return textNode(formatted(tex, { struck: outer.struck }));
  if (INVISIBLE.test(node.tagName)) return textNode("");
  const answer = fieldText(node);
  if (answer !== undefined) return textNode(answer && ` ${formatted(answer, outer)} `);
  const icon = iconName(node);
  if (icon) return element("img", [], { alt: icon });

  if (/^[ou]l$/.test(node.tagName)) labelItems(node, rendering);
  const box = { tag: node.tagName, isInline: !isBlock(node) };
  const format = formatInside(outer, box, withTopAsSuper(rendering.styleOf(node)));
  const childNodes = node.childNodes.map((child) => renderNode(child, format, rendering));
  const state = ariaState(node);
  return { ...node, childNodes: state ? [textNode(` ${state} `), ...childNodes] : childNodes };
}

/** Returns a page's content, ready to be converted to Markdown. Adds to `omissions`. */
export function render(page: Parent, omissions: Set<string>): Parent {
  flattenDeepNodes(page, 0);
  const rendering = { styleOf: stylesOf(page), omissions };
  return { childNodes: page.childNodes.map((node) => renderNode(node, {}, rendering)) };
}
