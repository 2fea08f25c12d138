// Reads the sheets of an XLSX, XLS or ODS workbook, as tables or as Markdown.

import type { ByteSource } from "../../../contract/provider.ts";
import type { Json } from "../../../contract/values.ts";
import { distinctNames, textOf, typeOf } from "../../tables/cells.ts";
import {
  findHeader,
  type Header,
  type HeaderOptions,
  type HeaderRows,
} from "../../tables/header.ts";
import type { Column } from "../../tables/table.ts";
import { isOle } from "../../kinds.ts";
import { checkSize, damaged, type Extract, findSheet, type Part } from "../extract.ts";
import { formatted } from "../formatting.ts";
import { blocks, table } from "../markdown.ts";
import { openXlsx } from "../office/xlsx.ts";
import { openOds } from "../opendocument/ods.ts";
import { openXls } from "../xls/xls.ts";
import { openZip } from "../zip.ts";
import { fillMergedRows } from "./merges.ts";
import type { SheetGrid, SheetRow, Tab, Workbook } from "./workbook.ts";

const SAMPLE_ROWS = 1000;

const UNCALCULATED = "Some formulas have no stored result, so their cells are empty. " +
  "Open and save the file in a spreadsheet program to calculate them.";
const DATA_MODEL =
  "The workbook has a Power Pivot data model, whose tables are omitted unless a sheet shows them.";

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

export interface SheetOptions {
  name?: string;
  header?: HeaderRows;
}

interface SheetTable extends Header {
  data: SheetRow[];
  /** The indexes of the columns in use. */
  used: number[];
}

/** Chooses the reader by the content, because workbooks are often saved under another extension. */
async function openWorkbook(bytes: ByteSource): Promise<Workbook> {
  if (isOle(await bytes.read(0, 4))) return openXls(await bytes.read(0, bytes.size));
  const zip = await openZip(bytes);
  return await (zip("META-INF/manifest.xml") ? openOds : openXlsx)(zip);
}

function tableOf({ rows, merges }: SheetGrid, options: HeaderOptions): SheetTable {
  const sample = rows.slice(0, SAMPLE_ROWS);
  // Rows omit their trailing empty cells, so pad them to the same width.
  const width = Math.max(0, ...sample.map(({ cells }) => cells.length));
  const padded = sample.map((row) => ({
    ...row,
    cells: Object.assign(Array(width), row.cells, row.asNames),
  }));
  const header = findHeader(padded, { ...options, merges });
  const data = rows.slice(header.next);
  const used = new Set<number>();
  header.names.forEach((name, column) => name !== "" && used.add(column));
  for (const { cells } of data) cells.forEach((_, column) => used.add(column));
  checkSize("The sheet's table", used.size * (data.length + 1) * 4);
  return { ...header, data, used: [...used].sort((a, b) => a - b) };
}

function hiddenNotice(rows: number, columns: string[]): string | undefined {
  const parts = [
    ...rows ? [`${rows} ${rows === 1 ? "row" : "rows"}`] : [],
    ...columns.length
      ? [`the ${columns.length === 1 ? "column" : "columns"} ${columns.join(", ")}`]
      : [],
  ];
  return parts.length
    ? `Hidden in the sheet, but included here: ${parts.join(" and ")}.`
    : undefined;
}

function struckNotice(data: SheetRow[], names: string[]): string | undefined {
  const columns = data.flatMap(({ struck = [] }) => struck);
  if (!columns.length) return undefined;
  const where = [...new Set(columns)].sort((a, b) => a - b).map((i) => names[i]).join(", ");
  const cells = columns.length === 1 ? "1 cell" : `${columns.length} cells`;
  return `Struck through in the sheet, but included here: ${cells} in ${where}. View text marks them.`;
}

/** Returns a row as the text view shows it, with its struck cells marked. */
function asText({ cells, number, isHidden, struck = [] }: SheetRow): SheetRow {
  const marked = struck.length ? cells.slice() : cells;
  for (const i of struck) marked[i] = formatted(textOf(cells[i]), { struck: true });
  return { cells: marked, number, isHidden };
}

async function readSheet({ name, hidden, read }: Tab, wanted?: HeaderRows): Promise<Sheet> {
  const grid = await read();
  const { data, used, titles, notice, ...header } = tableOf(grid, { wanted });
  const names = distinctNames(Object.assign(Array((used.at(-1) ?? -1) + 1), header.names));
  let copied = 0;
  const notices = [
    notice,
    fillMergedRows(
      data,
      grid.merges,
      used[0]!,
      (size) => checkSize("The sheet's table", copied += size),
    ),
    hiddenNotice(
      data.filter(({ isHidden }) => isHidden).length,
      used.filter(grid.isHiddenColumn).map((i) => names[i]!),
    ),
    struckNotice(data, names),
    grid.uncalculated && UNCALCULATED,
  ];
  return {
    name,
    hidden,
    titles,
    columns: used.map((i) => ({
      name: names[i]!,
      type: typeOf(data.map(({ cells }) => cells[i])),
    })),
    notices: notices.filter((text) => typeof text === "string"),
    rows: data.map(({ cells }) => JSON.stringify(used.map((i) => cells[i] ?? null))),
  };
}

/** Reads the named sheet, or else the first visible one that has cells. */
export async function sheetRows(bytes: ByteSource, { name, header }: SheetOptions): Promise<Sheet> {
  const { tabs, hasModel } = await openWorkbook(bytes);
  const candidates = name === undefined
    ? tabs.toSorted((a, b) => Number(a.hidden) - Number(b.hidden))
    : [findSheet(tabs, name)];
  let sheet: Sheet | undefined;
  for (const tab of candidates) {
    const next = await readSheet(tab, header);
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
  if (hasModel) sheet.notices.push(DATA_MODEL);
  return sheet;
}

export async function workbookOutline(
  bytes: ByteSource,
): Promise<{ sheets: Json; notice?: string }> {
  const { tabs, hasModel } = await openWorkbook(bytes);
  const sheets: Json[] = [];
  for (const tab of tabs) {
    const { name, hidden, rows, titles, columns } = await readSheet(tab);
    sheets.push({ name, ...(hidden && { hidden }), row_count: rows.length, titles, columns });
  }
  return { sheets, ...(hasModel && { notice: DATA_MODEL }) };
}

export async function workbookText(bytes: ByteSource): Promise<Extract> {
  const { tabs, hasModel } = await openWorkbook(bytes);
  const omissions = new Set(hasModel ? [DATA_MODEL] : []);
  const parts: Part[] = [];
  const notices: string[] = [];
  for (const { name, hidden, read } of tabs) {
    const grid = await read();
    const { names, titles = [], data, used } = tableOf({ ...grid, rows: grid.rows.map(asText) }, {
      mayStack: false,
    });
    if (grid.uncalculated) omissions.add(UNCALCULATED);
    if (data.some(({ isHidden }) => isHidden) || used.some(grid.isHiddenColumn)) {
      notices.push(`Sheet ${name} has hidden rows or columns, which are included.`);
    }
    const rows = grid.rows.length ? [names, ...data.map(({ cells }) => cells)] : [];
    const cells = table(rows.map((cells) => used.map((i) => textOf(cells[i]))));
    const text = blocks([...titles, cells, ...await grid.overlays(omissions)]);
    parts.push({ name, hidden, text });
  }
  return { unit: "sheet", parts, omissions: [...omissions], notices };
}
