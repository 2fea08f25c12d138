// Reads the formulas in a tab as TeX, without returning any text that the page hides.

import { mathText } from "../../content/documents/html/mathml.ts";
import {
  type Element,
  element,
  type Node,
  rawText,
  textNode,
} from "../../content/documents/html/tree.ts";
import { stripInvisible } from "./mask.ts";
import type { PageNode } from "./snapshot.ts";

// Other attributes could carry hidden text.
const SAFE_ATTRIBUTE = "linethickness";

/** Returns the text that a user sees in a node. */
type VisibleText = (node: PageNode) => string;

function mathTree(node: PageNode, textOf: VisibleText): Node {
  if (node.name === "#text") return textNode(textOf(node));
  const shown = node.children.filter(({ name }) => !/^(annotation|#comment|::)/.test(name));
  const children = shown.map((child) => mathTree(child, textOf));
  return element(node.name, children, { [SAFE_ATTRIBUTE]: node.attribute(SAFE_ATTRIBUTE) });
}

function findNode(node: PageNode, test: (node: PageNode) => boolean): PageNode | undefined {
  if (test(node)) return node;
  for (const child of node.children) {
    const found = findNode(child, test);
    if (found) return found;
  }
}

function sortedLettersAndDigits(text: string): string {
  return String(text.normalize("NFKC").match(/[\p{Lu}\p{Ll}\p{Lo}\p{N}]/gu)?.sort());
}

/** Returns the visible text of a `<math>` element as TeX, or undefined if it cannot be read. */
export function nativeFormula(math: PageNode, visibleText: VisibleText): string | undefined {
  return mathText(mathTree(math, visibleText) as Element);
}

/**
 * Reads a formula that KaTeX or MathJax has laid out, whose visible parts are not in reading order.
 * They add a hidden MathML copy for screen readers. It is used only if it has the same letters and
 * digits as the visible formula.
 */
export function typesetFormula(container: PageNode, shown: string): string | undefined {
  const math = findNode(container, ({ name }) => name === "math");
  if (!math) return undefined;
  const tree = mathTree(math, ({ text = "" }) => stripInvisible(text)) as Element;
  const matches = sortedLettersAndDigits(rawText(tree)) === sortedLettersAndDigits(shown);
  return matches ? mathText(tree) : undefined;
}
