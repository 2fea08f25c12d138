// Converts MathML formulas to TeX.

import { attribute, type Element, find, isElement, type Node, rawText } from "./tree.ts";

const GROUP = /^(math|mrow|mstyle|mpadded|mtd|merror)$/;
const NOT_SHOWN = /^(annotation|annotation-xml|mphantom|none|mprescripts)$/;
// The characters that browsers substitute for the letters of a variable.
const ITALIC_LETTERS = /[\u{1d434}-\u{1d467}\u{1d6e2}-\u{1d71b}\u210e]/gu;
const INVISIBLE_OPERATORS = /[\u2061-\u2064\u200b]/g;
const ACCENTS = new Map(Object.entries({
  "^": "hat",
  "ˆ": "hat",
  "~": "tilde",
  "˜": "tilde",
  "¯": "overline",
  "ˉ": "overline",
  "‾": "overline",
  "→": "vec",
  "\u20d7": "vec",
  "˙": "dot",
  "¨": "ddot",
}));

class UnknownElement extends Error {}

/** Checks for the container of a formula that KaTeX or MathJax has laid out with CSS. */
export function isTypesetFormula(tag: string, classes = ""): boolean {
  return tag === "mjx-container" || /(^|\s)(katex|MathJax(_CHTML|_SVG)?)(\s|$)/.test(classes);
}

function tokenText(token: Element): string {
  const text = rawText(token).replace(INVISIBLE_OPERATORS, "").replace(/\s+/g, " ")
    .replace(ITALIC_LETTERS, (letter) => letter.normalize("NFKC"))
    .replace(/[{}$%&#_]/g, "\\$&");
  if (/^(mtext|ms)$/.test(token.tagName)) return text.trim() ? `\\text{${text}}` : text;
  return /^\s*\p{L}{2,}\s*$/u.test(text) ? `\\mathrm{${text.trim()}}` : text.trim();
}

/** Joins terms, with a space where two numbers or a script and a word would run together. */
function joinTerms(terms: string[]): string {
  return terms.reduce((all, term) => {
    const end = all.slice(-2);
    const touches = /\d$/.test(end) && /^\d/.test(term) || /^[_^]/.test(end) && /^\w/.test(term);
    return all + (touches ? " " : "") + term;
  }, "");
}

function grouped(tex: string): string {
  return [...tex].length === 1 ? tex : `{${tex}}`;
}

/** Attaches a subscript and a superscript, either of which may be empty. */
function withScripts(base: string, below = "", above = ""): string {
  const isAtom = /^(\\mathrm\{\p{L}+\}|[\d.,]+|[([].*[)\]]|.)$/u.test(base);
  return (isAtom ? base : `{${base}}`) + (below && `_${grouped(below)}`) +
    (above && `^${grouped(above)}`);
}

function texOf(node: Element): string {
  const { tagName: name } = node;
  if (/^(m[inos]|mtext)$/.test(name)) return tokenText(node);
  if (NOT_SHOWN.test(name)) return "";
  const terms = node.childNodes.filter(isElement).map(texOf);
  const [first = "", second = "", third = ""] = terms;
  if (GROUP.test(name)) return terms.length ? joinTerms(terms) : tokenText(node);
  switch (name) {
    case "semantics":
    case "maction":
      return first;
    case "mspace":
      return " ";
    case "mfrac":
      return parseFloat(attribute(node, "linethickness") ?? "") === 0
        ? `{${first} \\atop ${second}}`
        : `\\frac{${first}}{${second}}`;
    case "msqrt":
      return `\\sqrt{${joinTerms(terms)}}`;
    case "mroot":
      return `\\sqrt[${second}]{${first}}`;
    case "msup":
      return withScripts(first, "", second);
    case "msub":
      return withScripts(first, second);
    case "msubsup":
    case "munderover":
      return withScripts(first, second, third);
    case "munder":
      return `\\underset{${second}}{${first}}`;
    case "mover":
      return ACCENTS.has(second)
        ? `\\${ACCENTS.get(second)}{${first}}`
        : `\\overset{${second}}{${first}}`;
    case "mfenced": {
      const separator = attribute(node, "separators")?.trim().slice(0, 1) ?? ",";
      const [open = "(", close = ")"] = ["open", "close"].map((side) => attribute(node, side));
      return open + terms.join(separator) + close;
    }
    case "mtable":
      return `\\begin{matrix} ${terms.join(" \\\\ ")} \\end{matrix}`;
    case "mtr":
    case "mlabeledtr":
      return terms.join(" & ");
    default:
      throw new UnknownElement();
  }
}

/** Formats TeX source as an inline formula. */
export function formula(tex: string): string {
  return tex.trim() && `$${tex.trim().replace(/\s+/g, " ")}$`;
}

/** Returns a `<math>` element as TeX between dollar signs, or undefined if it cannot be read. */
export function mathText(math: Element): string | undefined {
  const isTex = (node: Element): boolean => /tex$/i.test(attribute(node, "encoding") ?? "");
  const source: Node | undefined = find(math, /^annotation$/).find(isTex);
  try {
    return formula(source ? rawText(source) : texOf(math));
  } catch (error) {
    if (error instanceof UnknownElement) return undefined;
    throw error;
  }
}
