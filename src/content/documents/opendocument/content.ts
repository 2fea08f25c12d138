// Converts OpenDocument paragraphs, lists, tables and shapes to Markdown. Text documents,
// presentations and spreadsheets all use these elements.

import { checkSize, HIDDEN_TEXT, omit, TRACKED } from "../extract.ts";
import { formatted, type TextFormat } from "../formatting.ts";
import { mathText } from "../html/mathml.ts";
import {
  type Element as HtmlElement,
  element as htmlElement,
  type Node,
  textNode,
} from "../html/tree.ts";
import {
  blocks,
  emptyField,
  heading,
  item,
  link,
  type NoteKind,
  noteLabel,
  oneLine,
  picture,
  table,
} from "../markdown.ts";
import { attribute, child, descendants, type Element, has, isTrue, NOTHING, TEXT } from "../xml.ts";
import { controlText, fieldMarkText } from "./forms.ts";
import { MAX_LEVELS, nextLabel, type Numbering } from "./numbering.ts";
import type { Styles } from "./styles.ts";

const MAX_SPACES = 1000;
const MAX_COLUMNS = 1024;
const NOT_CONTENT =
  /^(forms|title|desc|notes|number|ruby-text|.*-decls|.*-source|event-listeners)$/;
export const SHAPE =
  /^(frame|g|custom-shape|rect|ellipse|circle|polygon|path|line|connector|caption)$/;

export interface Scope {
  styles: Styles;
  controls: Map<string | undefined, Element>;
  omissions: Set<string>;
  notices: Set<string>;
  /** Collects the text of the footnotes, endnotes and comments. */
  notes: Record<NoteKind, string[]>;
  /** The numbering of each list, by its id and by its style. */
  lists: Map<string | Element, Numbering>;
  /** The format that the enclosing elements give to text. */
  format: TextFormat;
}

export function createScope(styles: Styles, controls: Scope["controls"]): Scope {
  const [omissions, notices] = [new Set<string>(), new Set<string>()];
  const notes = { footnote: [], endnote: [], comment: [] };
  return { styles, controls, omissions, notices, notes, lists: new Map(), format: {} };
}

/** Returns how often an element is repeated, according to one of its attributes. */
export function countOf(element: Element, name: string): number {
  return Math.max(1, parseInt(attribute(element, name) ?? "") || 1);
}

/** Returns the characters of a text node or a white space element, or undefined for any other. */
export function charactersOf(element: Element): string | undefined {
  const { name, text } = element;
  if (name === TEXT) return text.replace(/[ \t\r\n]+/g, " ");
  if (name === "s") return " ".repeat(Math.min(countOf(element, "c"), MAX_SPACES));
  return name === "tab" ? "\t" : name === "line-break" ? "\n" : undefined;
}

function withStyle(element: Element, family: string, scope: Scope): Scope {
  const { styles, notices, format } = scope;
  const name = attribute(element, "style-name");
  if (styles.property(family, name, "text-properties", "display") === "none") {
    notices.add(HIDDEN_TEXT);
  }
  return { ...scope, format: styles.format(family, name, format) };
}

function asHtml({ name, text, children, attributes }: Element): Node {
  if (name === TEXT) return textNode(text);
  return htmlElement(
    name,
    children.map(asHtml),
    Object.fromEntries(
      Object.entries(attributes).map(([key, value]) => [key.replace(/.*:/, ""), value]),
    ),
  );
}

function objectText(object: Element, scope: Scope): string {
  const root = object.children.find(({ name }) => name !== TEXT) ?? NOTHING;
  if (root.name === "math") {
    return mathText(asHtml(root) as HtmlElement) ?? omit("equation", scope.omissions);
  }
  const chart = child(root, "body", "chart", "chart");
  if (!has(chart, "table")) return omit("object", scope.omissions);
  const own = { ...scope, format: {} };
  const titles = descendants(chart, "title").map((title) => oneLine(blockText(title, own)));
  return blocks([`[${["chart", ...titles].join(": ")}]`, tableText(child(chart, "table"), own)]);
}

function shapeText(shape: Element, outer: Scope): string {
  const scope = { ...outer, format: {} };
  // The first of a frame's children is its content. Any image after that is only a preview.
  const content = shape.name !== "frame"
    ? shape
    : shape.children.find(({ name }) => name !== TEXT && !NOT_CONTENT.test(name)) ?? NOTHING;
  if (content.name === "object") return objectText(content, scope);
  if (content.name === "table") return tableText(content, scope);
  if (/^(object-ole|plugin|applet|floating-frame)$/.test(content.name)) {
    return omit("object", scope.omissions);
  }
  const description = child(shape, "desc").text || child(shape, "title").text;
  return blocks([content.name === "image" ? picture(description) : "", blockText(content, scope)]);
}

/** Returns a comment's text, after its author's name. */
export function commentText(comment: Element, scope: Scope): string {
  const paragraphs = comment.children.filter(({ name }) => name === "p" || name === "list");
  const text = oneLine(blockText({ ...comment, children: paragraphs }, { ...scope, format: {} }));
  return [child(comment, "creator").text, text].filter(Boolean).join(": ");
}

function addNote(kind: NoteKind, text: string, { notes }: Scope): string {
  return noteLabel(kind, notes[kind].push(text));
}

/** @param floating collects the shapes whose text follows the paragraph. */
function inlineText(element: Element, scope: Scope, floating: string[]): string {
  const inner = (within = scope): string =>
    element.children.map((each) => inlineText(each, within, floating)).join("");
  const characters = charactersOf(element);
  if (characters !== undefined) return formatted(characters, scope.format);
  if (SHAPE.test(element.name)) {
    const text = shapeText(element, scope);
    if (element.name === "frame" && !has(element, "text-box") && !text.includes("\n")) return text;
    floating.push(text);
    return "";
  }
  switch (element.name) {
    case "span":
      return inner(withStyle(element, "text", scope));
    case "a": {
      const target = attribute(element, "href");
      return link(inner(), target?.startsWith("#") ? undefined : target);
    }
    case "note": {
      const text = oneLine(blockText(child(element, "note-body"), { ...scope, format: {} }));
      return addNote(
        attribute(element, "note-class") === "endnote" ? "endnote" : "footnote",
        text,
        scope,
      );
    }
    case "annotation":
      return addNote("comment", commentText(element, scope), scope);
    case "control":
      return ` ${controlText(scope.controls.get(attribute(element, "control")) ?? NOTHING)} `;
    case "fieldmark":
    case "fieldmark-start":
      return fieldMarkText(element);
    case "placeholder":
      return emptyField(inner());
    case "content-control":
      return isTrue(attribute(element, "showing-place-holder")) ? emptyField(inner()) : inner();
    case "hidden-text":
      scope.notices.add(HIDDEN_TEXT);
      return inner() || (attribute(element, "string-value") ?? "");
    case "ruby-text":
    case "number":
      return "";
    default:
      return inner();
  }
}

function headingLevel(paragraph: Element, { styles }: Scope): number | undefined {
  if (paragraph.name === "h") return Math.min(countOf(paragraph, "outline-level"), MAX_LEVELS);
  const chain = styles.chain("paragraph", attribute(paragraph, "style-name"));
  return chain.some((style) => attribute(style, "name") === "Title") ? 1 : undefined;
}

function numberingOf(style: Element, { lists }: Scope): Numbering {
  if (!lists.has(style)) lists.set(style, { style, counts: [] });
  return lists.get(style)!;
}

/** Returns the number of a heading that is not in a list, or "". */
function outlineLabel(paragraph: Element, level: number, scope: Scope): string {
  const chain = scope.styles.chain("paragraph", attribute(paragraph, "style-name"));
  const list = chain.map((style) => attribute(style, "list-style-name")).find((name) =>
    name !== undefined
  );
  if (paragraph.name !== "h" || list === "" || isTrue(attribute(paragraph, "is-list-header"))) {
    return "";
  }
  const numbering = numberingOf(scope.styles.get("outline-style", ""), scope);
  return nextLabel(numbering, level - 1, attribute(paragraph, "start-value"));
}

/** @param listItem the paragraph's label and depth, if it is in a list. */
function paragraphText(paragraph: Element, scope: Scope, listItem?: [string, number]): string {
  const floating: string[] = [];
  const text = inlineText(paragraph, withStyle(paragraph, "paragraph", scope), floating).trim();
  const level = headingLevel(paragraph, scope);
  const label = listItem?.[0] ?? (level ? outlineLabel(paragraph, level, scope) : "");
  const own = level
    ? text && heading(level, label && label !== "-" ? `${label} ${text}` : text)
    : label
    ? item(label, listItem![1], text)
    : text;
  return blocks([own, ...floating]);
}

function listNumbering(list: Element, scope: Scope): Numbering {
  const { styles, lists } = scope;
  const [paragraph = NOTHING] = [...descendants(list, "p"), ...descendants(list, "h")];
  const name = attribute(list, "style-name") ??
    styles.chain("paragraph", attribute(paragraph, "style-name"))
      .map((style) => attribute(style, "list-style-name")).find(Boolean);
  const style = styles.get("list-style", name);
  const continued = attribute(list, "continue-list") ??
    (isTrue(attribute(list, "continue-numbering")) ? style : "");
  const numbering = { style, counts: lists.get(continued)?.counts ?? [] };
  lists.set(style, numbering).set(attribute(list, "id") ?? style, numbering);
  return numbering;
}

function listText(list: Element, scope: Scope, numbering: Numbering, depth: number): string {
  const level = Math.min(depth, MAX_LEVELS - 1);
  return blocks(
    list.children.flatMap((entry) =>
      entry.children.filter(({ name }) => /^(p|h|list)$/.test(name)).map((content, i) => {
        if (content.name === "list") return listText(content, scope, numbering, depth + 1);
        const isLabelled = i === 0 && entry.name === "list-item";
        const label = isLabelled
          ? nextLabel(numbering, level, attribute(entry, "start-value"))
          : "";
        return paragraphText(content, scope, [label, level]);
      })
    ),
  );
}

/** Drops the bullet of a list with one item, which would look like a minus sign in a cell. */
function cellText(cell: Element, scope: Scope): string {
  const text = blockText(cell, scope);
  return has(cell, "list") && !text.includes("\n") ? text.replace(/^- /, "") : text;
}

/** Formats a table. A merged cell's text goes in its first position, and the rest stay empty. */
function tableText(element: Element, scope: Scope): string {
  const rows: string[][] = [];
  let size = 0;
  for (const row of descendants(element, "table-row")) {
    const cells = row.children.filter(({ name }) => name.endsWith("table-cell")).flatMap((cell) => {
      const count = Math.min(countOf(cell, "number-columns-repeated"), MAX_COLUMNS);
      return Array<string>(count).fill(cellText(cell, scope));
    });
    const count = cells.some(Boolean) ? countOf(row, "number-rows-repeated") : 1;
    checkSize("A table", size += count * cells.reduce((sum, { length }) => sum + length + 8, 0));
    for (let i = 0; i < count; i++) rows.push(cells);
  }
  return table(rows);
}

export function blockText(parent: Element, scope: Scope): string {
  return blocks(parent.children.map((element) => {
    const { name } = element;
    if (name === "p" || name === "h") return paragraphText(element, scope);
    if (name === "list") return listText(element, scope, listNumbering(element, scope), 0);
    if (name === "table") return tableText(element, scope);
    if (name === "control") return inlineText(element, scope, []).trim();
    if (SHAPE.test(name)) return shapeText(element, scope);
    if (name === "tracked-changes" && has(element, "changed-region")) scope.notices.add(TRACKED);
    if (name === "section" && attribute(element, "display") === "none") {
      scope.notices.add(HIDDEN_TEXT);
    }
    const isSkipped = NOT_CONTENT.test(name) || /^(tracked-changes|annotation)$/.test(name);
    return isSkipped ? "" : blockText(element, scope);
  }));
}
