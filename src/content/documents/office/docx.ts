// Converts a Word document to Markdown.

import type { ByteSource } from "../../../contract/provider.ts";
import { type Extract, OBJECTS, omit, TRACKED } from "../extract.ts";
import {
  blocks,
  emptyField,
  heading,
  item,
  marginText,
  NOTE_KINDS,
  noteLabel,
  oneLine,
  table,
} from "../markdown.ts";
import { createNumbering, type NextLabel } from "./docx_numbers.ts";
import { inlineText, type RunScope } from "./docx_runs.ts";
import { styleChain } from "./docx_styles.ts";
import { graphicText } from "./drawing.ts";
import { byType, openPackage, openType } from "./package.ts";
import {
  attribute,
  child,
  childrenNamed,
  descendants,
  type Element,
  has,
  isOn,
  valueAt,
} from "../xml.ts";

const MAX_COLUMNS = 64;
const BODY_TEXT = 9;

interface Scope extends Omit<RunScope, "floating" | "paragraphStyles"> {
  nextLabel: NextLabel;
}

/** @param chain a paragraph, followed by its styles. */
function styled(chain: Element[], text: string, scope: Scope): string {
  const first = (value: (each: Element) => string | undefined): string | undefined =>
    chain.map(value).find((found) => found !== undefined);
  const outline = Number(first((each) => {
    const name = valueAt(each, "name")?.toLowerCase() ?? "";
    const level = name === "title" ? "1" : /^heading ([1-9])$/.exec(name)?.[1];
    return level ? `${Number(level) - 1}` : valueAt(each, "pPr", "outlineLvl");
  }));
  const depth = Number(first((each) => valueAt(each, "pPr", "numPr", "ilvl")) ?? 0);
  const list = first((each) => valueAt(each, "pPr", "numPr", "numId")) ?? "";
  const label = scope.nextLabel(list, depth);
  if (outline >= 0 && outline < BODY_TEXT) {
    return text.trim() && heading(outline + 1, label && label !== "-" ? `${label} ${text}` : text);
  }
  return label ? item(label, depth, text) : text.trim();
}

/** Formats a table. A merged cell's text goes in its first position, and the rest stay empty. */
async function tableText(element: Element, scope: Scope): Promise<string> {
  const empty = (count: string | number = 0): string[] =>
    Array.from({ length: Math.min(Number(count), MAX_COLUMNS) }, () => "");
  const rows: string[][] = [];
  for (const row of descendants(element, "tr")) {
    if (has(row, "trPr", "del") && scope.notices.add(TRACKED)) continue;
    const cells = empty(valueAt(row, "trPr", "gridBefore"));
    for (const cell of descendants(row, "tc")) {
      const span = Number(valueAt(cell, "tcPr", "gridSpan") ?? 1);
      cells.push(await blockText(cell, scope), ...empty(span - 1));
    }
    rows.push(cells);
  }
  return table(rows);
}

async function blockText(parent: Element, scope: Scope): Promise<string> {
  const texts: string[] = [];
  let joined = "";
  for (const element of parent.children) {
    const { name } = element;
    if (name === "p") {
      const floating: Element[] = [];
      const paragraphStyles = styleChain(valueAt(element, "pPr", "pStyle"), scope.styles);
      joined += inlineText(element, { ...scope, floating, paragraphStyles });
      // A paragraph whose end mark is a tracked deletion is joined to the next one.
      if (!["del", "moveFrom"].some((change) => has(element, "pPr", "rPr", change))) {
        texts.push(styled([element, ...paragraphStyles], joined, scope));
        joined = "";
      }
      for (const each of floating) {
        texts.push(await (each.name === "graphic" ? graphicText : blockText)(each, scope));
      }
    } else if (name === "tbl") texts.push(await tableText(element, scope));
    else if (name === "altChunk") scope.omissions.add(OBJECTS);
    else if (name === "oMathPara") texts.push(omit("equation", scope.omissions));
    else if (name === "sdt" && isOn(child(element, "sdtPr", "showingPlcHdr"))) {
      texts.push(emptyField(await blockText(element, scope)));
    } else if (name !== "del" && name !== "moveFrom") texts.push(await blockText(element, scope));
  }
  return blocks([...texts, joined]);
}

async function notesOf(scope: Scope): Promise<string[]> {
  const notes: string[] = [];
  for (const kind of NOTE_KINDS) {
    const member = await openType(scope.member, `${kind}s`);
    for (const note of childrenNamed(member.root, kind)) {
      const label = noteLabel(kind, attribute(note, "id"));
      // Uncited notes belong to deleted text, or are the separator lines that Word draws above
      // notes.
      if (kind !== "comment" && !scope.cited.has(label)) continue;
      const author = attribute(note, "author");
      const text = oneLine(await blockText(note, { ...scope, member }));
      notes.push(`${label}: ${author ? `${author}: ` : ""}${text}`);
    }
  }
  return notes;
}

async function headersAndFooters(scope: Scope): Promise<string[]> {
  const margins = new Set<string>();
  for (const [type, title] of [["header", "Header"], ["footer", "Footer"]] as const) {
    for (const relation of byType(scope.member, type)) {
      const member = await scope.member.open(relation);
      margins.add(marginText(title, await blockText(member.root, { ...scope, member })));
    }
  }
  return [...margins];
}

export async function docxText(bytes: ByteSource): Promise<Extract> {
  const member = await openPackage(bytes, "document");
  const styles = childrenNamed((await openType(member, "styles")).root, "style");
  const scope: Scope = {
    member,
    styles: new Map(styles.map((style) => [attribute(style, "styleId") ?? "", style])),
    nextLabel: createNumbering((await openType(member, "numbering")).root),
    omissions: new Set(),
    notices: new Set(),
    cited: new Set(),
  };
  const body = await blockText(child(member.root, "body"), scope);
  const text = blocks([body, ...await notesOf(scope), ...await headersAndFooters(scope)]);
  return { parts: [{ text }], omissions: [...scope.omissions], notices: [...scope.notices] };
}
