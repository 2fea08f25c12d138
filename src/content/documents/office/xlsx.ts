// Reads a workbook's sheets, as tables or as Markdown.

import type { ByteSource } from "../../../contract/provider.ts";
import type { Json } from "../../../contract/values.ts";
import {
  distinctNames,
  findHeader,
  type Header,
  isFilled,
  textOf,
  typeOf,
} from "../../tables/header.ts";
import type { Column } from "../../tables/table.ts";
import { checkSize, damaged, type Extract, findSheet, OBJECTS, type Part } from "../extract.ts";
import { blocks, quote, table } from "../markdown.ts";
import { graphicText, paragraphsOf } from "./drawing.ts";
import { byId, byType, type Member, openPackage, openType } from "./package.ts";
import { cellReader, richText } from "./xlsx_cells.ts";
import { attribute, child, childrenNamed, descendants, type Element, has } from "./xml.ts";

const MAX_COLUMNS = 16_384;
const SAMPLE_ROWS = 1000;

const UNCALCULATED = "Some formulas have no stored result, so their cells are empty. " +
  "Open and save the file in a spreadsheet program to calculate them.";

/** A sheet as a table. */
export interface Sheet {
  name: string;
  hidden: boolean;
  columns: Column[];
  titles?: string[];
  notices: string[];
  /** Each row as a JSON array, because exact numbers cannot be posted between threads. */
  rows: string[];
}

interface Grid extends Header {
  member: Member;
  /** The indexes of the columns in use. */
  used: number[];
  /** The header and the rows below it, as sparse arrays. */
  rows: Json[][];
  uncalculated: boolean;
}

interface Tab {
  name: string;
  hidden: boolean;
  read(): Promise<Grid>;
}

function columnOf(reference: string | undefined, otherwise: number): number {
  let number = 0;
  for (const letter of /^[A-Z]*/.exec(reference ?? "")![0]) {
    number = number * 26 + letter.charCodeAt(0) - 64;
  }
  if (number > MAX_COLUMNS) throw damaged(`cell ${reference} is out of range`);
  return number ? number - 1 : otherwise;
}

async function tabsOf(bytes: ByteSource): Promise<Tab[]> {
  const book = await openPackage(bytes, "workbook");
  const valueOf = await cellReader(book);
  // Track the total text size, because a small file can repeat one long shared string in every
  // cell.
  let size = 0;

  async function read(entry: Element): Promise<Grid> {
    const rows: Json[][] = [];
    let uncalculated = false;
    function row(element: Element): void {
      const cells: Json[] = [];
      let column = -1;
      for (const cell of childrenNamed(element, "c")) {
        column = columnOf(cell.attributes.r, column + 1);
        const value = valueOf(cell);
        if (value !== null) cells[column] = value;
        else if (has(cell, "f") && !(cell.attributes.t === "str" && has(cell, "v"))) {
          uncalculated = true;
        }
        if (typeof value === "string") checkSize("The workbook's text", size += value.length);
      }
      if (cells.some(isFilled)) rows.push(cells);
    }
    const member = await book.open(byId(book, attribute(entry, "id")), { row });
    const sample = rows.slice(0, SAMPLE_ROWS);
    // Rows omit their trailing empty cells, so pad them to the same width.
    const width = Math.max(0, ...sample.map(({ length }) => length));
    const header = findHeader(sample.map((cells) => Object.assign(Array(width), cells)));
    rows.splice(0, header.index);
    const used = new Set<number>();
    for (const cells of rows) cells.forEach((_, column) => used.add(column));
    checkSize("The sheet's table", used.size * rows.length * 4);
    return { ...header, member, rows, used: [...used].sort((a, b) => a - b), uncalculated };
  }

  return childrenNamed(child(book.root, "sheets"), "sheet").map((entry) => ({
    name: entry.attributes.name ?? "",
    hidden: /hidden/i.test(entry.attributes.state ?? ""),
    read: () => read(entry),
  }));
}

async function readSheet({ name, hidden, read }: Tab): Promise<Sheet> {
  const { rows, used, titles, notice, uncalculated } = await read();
  const [header = [], ...data] = rows;
  const names = distinctNames(Object.assign(Array((used.at(-1) ?? -1) + 1), header));
  return {
    name,
    hidden,
    titles,
    columns: used.map((i) => ({ name: names[i]!, type: typeOf(data.map((cells) => cells[i])) })),
    notices: [notice, uncalculated && UNCALCULATED].filter((text) => typeof text === "string"),
    rows: data.map((cells) => JSON.stringify(used.map((i) => cells[i] ?? null))),
  };
}

/** Reads the named sheet, or else the first visible one that has cells. */
export async function xlsxSheet(bytes: ByteSource, name?: string): Promise<Sheet> {
  const tabs = await tabsOf(bytes);
  const candidates = name === undefined
    ? tabs.toSorted((a, b) => Number(a.hidden) - Number(b.hidden))
    : [findSheet(tabs, name)];
  let sheet: Sheet | undefined;
  for (const tab of candidates) {
    const next = await readSheet(tab);
    if (!sheet || next.columns.length) sheet = next;
    if (next.columns.length) break;
  }
  if (!sheet) throw damaged("it has no sheets");
  const others = tabs.filter((tab) => tab.name !== sheet.name)
    .map(({ name, hidden }) => hidden ? `${name} (hidden)` : name);
  if (sheet.hidden) sheet.notices.push("This sheet is hidden.");
  if (name === undefined && others.length) {
    sheet.notices.push(`Showing sheet ${sheet.name}. Other sheets: ${others.join(", ")}.`);
  }
  return sheet;
}

export async function xlsxOutline(bytes: ByteSource): Promise<Json> {
  const sheets: Json[] = [];
  for (const tab of await tabsOf(bytes)) {
    const { name, hidden, rows, titles, columns } = await readSheet(tab);
    sheets.push({ name, ...(hidden && { hidden }), row_count: rows.length, titles, columns });
  }
  return sheets;
}

/** Returns the text of a sheet's comments, text boxes and charts. */
async function overlaysOf(sheet: Member, omissions: Set<string>): Promise<string[]> {
  const texts = descendants((await openType(sheet, "comments")).root, "comment").map((comment) =>
    quote(`Comment on ${comment.attributes.ref}: ${richText(child(comment, "text"))}`)
  );
  if (["oleObject", "package"].some((type) => byType(sheet, type).length)) omissions.add(OBJECTS);
  const scope = { member: await openType(sheet, "drawing"), omissions };
  for (const body of descendants(scope.member.root, "txBody")) {
    texts.push(...paragraphsOf(body, scope));
  }
  for (const graphic of descendants(scope.member.root, "graphic")) {
    texts.push(await graphicText(graphic, scope));
  }
  return texts;
}

export async function xlsxText(bytes: ByteSource): Promise<Extract> {
  const omissions = new Set<string>();
  const parts: Part[] = [];
  for (const { name, hidden, read } of await tabsOf(bytes)) {
    const { member, titles = [], rows, used, uncalculated } = await read();
    if (uncalculated) omissions.add(UNCALCULATED);
    const cells = table(rows.map((cells) => used.map((i) => textOf(cells[i]))));
    const text = blocks([...titles, cells, ...await overlaysOf(member, omissions)]);
    parts.push({ name, hidden, text });
  }
  return { unit: "sheet", parts, omissions: [...omissions] };
}
