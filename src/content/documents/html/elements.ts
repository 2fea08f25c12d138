// Converts a tree of HTML elements to Markdown. It has no parser dependency, so that it also works
// for pages from the browser provider.

import { resolveMarks } from "../formatting.ts";
import {
  blocks,
  fenced,
  heading,
  item,
  link,
  oneLine,
  picture,
  quote,
  table,
} from "../markdown.ts";
import {
  attribute,
  type Element,
  find,
  isElement,
  type Node,
  type Parent,
  rawText,
} from "./tree.ts";

export const INVISIBLE = /^(script|style|template|head|datalist)$/;
const BLOCK =
  /^(address|article|aside|blockquote|body|caption|center|d[dlt]|details|dialog|div|fieldset|fig\w+|footer|form|h[1-6r]|header|hgroup|html|legend|li|main|menu|nav|[ou]l|option|p|pre|section|summary|table|t[dhr]|tbody|thead|tfoot)$/;
const MAX_COLUMN_SPAN = 100;
const MAX_MERGED_CELLS = 10_000;
const CODE_OR_GAP = /^ *(`{3,})\n[^]*?\n *\1$|\n\n/gm;

function tableText(element: Element): string {
  const rows = find(element, /^tr$/);
  const grid: string[][] = rows.map(() => []);
  // A cell ends with its group of rows at the latest, and a rowspan of 0 reaches that far.
  const rowsLeft = new Map(
    find(element, /^t(head|body|foot)$/).flatMap((group) =>
      find(group, /^tr$/).map((row, i, all) => [row, all.length - i])
    ),
  );
  for (const [y, row] of rows.entries()) {
    let x = 0;
    for (const cell of find(row, /^t[dh]$/)) {
      while (grid[y]![x] !== undefined) x++;
      const span = (name: string): number => parseInt(attribute(cell, name) ?? "");
      const width = Math.min(Math.max(1, span("colspan") || 1), MAX_COLUMN_SPAN);
      const wanted = span("rowspan") === 0 ? Infinity : Math.max(1, span("rowspan") || 1);
      const height = Math.min(wanted, rowsLeft.get(row) ?? Infinity, MAX_MERGED_CELLS / width);
      for (const line of grid.slice(y, y + height)) {
        for (let i = 0; i < width; i++) line[x + i] ??= "";
      }
      grid[y]![x] = contentText(cell);
    }
  }
  // A table that contains tables, or has only one column, is used for layout.
  const isLayout = find(element, /^table$/).length || grid.every(({ length }) => length < 2);
  const captions = element.childNodes.filter(isElement).filter(({ tagName }) =>
    tagName === "caption"
  );
  return blocks([...captions.map(contentText), ...isLayout ? grid.flat() : [table(grid)]]);
}

function itemText(element: Element, label: string): string {
  const tight = contentText(element).replace(CODE_OR_GAP, (all, fence) => fence ? all : "\n");
  return item(label, 0, tight);
}

function listText({ childNodes }: Element): string {
  return childNodes.map((node) => elementText(node).trim()).filter(Boolean).join("\n");
}

function elementText(node: Node): string {
  if (!isElement(node)) return rawText(node).replace(/[ \t\r\n\f]+/g, " ");
  const { tagName: name } = node;
  if (INVISIBLE.test(name)) return "";
  if (/^h[1-6]$/.test(name)) return heading(Number(name[1]), contentText(node));
  if (node.label) return itemText(node, node.label);
  switch (name) {
    case "br":
      return "\n";
    case "pre":
      return fenced(rawText(node));
    case "table":
      return tableText(node);
    case "ul":
    case "ol":
      return listText(node);
    case "blockquote":
      return quote(contentText(node));
    case "img":
      return attribute(node, "alt") === "" ? "" : picture(attribute(node, "alt"));
    case "a": {
      const target = attribute(node, "href");
      const isAddress = target && !/^(#|javascript:|data:)/i.test(target);
      return link(inlineText(node), isAddress && !hasBlockChild(node) ? target : undefined);
    }
    default:
      return BLOCK.test(name) ? contentText(node) : inlineText(node);
  }
}

export function isBlock(node: Node): boolean {
  return isElement(node) && BLOCK.test(node.tagName);
}

function hasBlockChild({ childNodes }: Element): boolean {
  return childNodes.some(isBlock);
}

function inlineText(element: Element): string {
  return hasBlockChild(element)
    ? `\n${contentText(element)}\n`
    : element.childNodes.map(elementText).join("");
}

function contentText(parent: Parent): string {
  const texts: string[] = [];
  let line = "";
  const endLine = (): void => {
    texts.push(line.replace(/ {2,}/g, " ").replace(/ ?\n ?/g, "\n").trim());
    line = "";
  };
  for (const node of parent.childNodes) {
    if (isElement(node) && (isBlock(node) || hasBlockChild(node))) {
      endLine();
      texts.push(elementText(node).trim());
    } else line += elementText(node);
  }
  endLine();
  return blocks(texts);
}

/** Converts a page to Markdown. The title comes first, unless a heading repeats it. */
export function pageText(title: string, page: Parent): { text: string; isEmpty: boolean } {
  const [name, body] = [oneLine(title), resolveMarks(contentText(page))];
  const text = blocks([body.includes(`# ${name}`) ? "" : heading(1, name), body]);
  return { text, isEmpty: !body };
}
