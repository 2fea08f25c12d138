// Reads the sheets of an OpenDocument spreadsheet.

import { isFilled } from "../../tables/cells.ts";
import type { Merge } from "../../tables/header.ts";
import { damaged } from "../extract.ts";
import type { TextFormat } from "../formatting.ts";
import { dateOf, storedNumber } from "../sheets/number_formats.ts";
import {
  cellComment,
  type CellContent,
  cellName,
  MAX_COLUMNS,
  type Run,
  setCell,
  type SheetRow,
  type Tab,
  textCounter,
  type Workbook,
} from "../sheets/workbook.ts";
import { attribute, child, childrenNamed, type Element, isTrue, NOTHING, TEXT } from "../xml.ts";
import type { Zip } from "../zip.ts";
import { blockText, charactersOf, commentText, countOf, createScope, SHAPE } from "./content.ts";
import { controlsIn } from "./forms.ts";
import { checkReadable, loadObjects, openMember } from "./package.ts";
import { Styles } from "./styles.ts";

// What a cell is assumed to cost besides its text, since a small file can repeat it many times.
const CELL_BYTES = 8;
const DURATION = /^(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?$/;

/** The part of a sheet that has been parsed so far. */
interface PartialSheet {
  rows: SheetRow[];
  rowCount: number;
  columns: { style?: string; isHidden: boolean }[];
  merges: Merge[];
  uncalculated: boolean;
  comments: [cell: string, comment: Element][];
  shapes: Element[];
}

function emptySheet(): PartialSheet {
  const lists = { rows: [], columns: [], merges: [], comments: [], shapes: [] };
  return { ...lists, rowCount: 0, uncalculated: false };
}

function isHidden(rowOrColumn: Element): boolean {
  return (attribute(rowOrColumn, "visibility") ?? "visible") !== "visible";
}

function runsOf(element: Element, styles: Styles, format: TextFormat): Run[] {
  // Unlike in a text document, spaces are not collapsed.
  const text = element.name === TEXT ? element.text : charactersOf(element);
  if (text !== undefined) return [{ text, format }];
  const name = element.name === "span" ? attribute(element, "style-name") : undefined;
  return element.children.flatMap((each) =>
    runsOf(each, styles, styles.format("text", name, format))
  );
}

/** Converts a time of day or a duration, which are both stored as an ISO 8601 duration. */
function timeOf(stored: string, style: string | undefined, styles: Styles): string {
  const [, sign, days = 0, hours = 0, minutes = 0, seconds = 0] = DURATION.exec(stored) ?? [];
  if (sign === undefined) return stored;
  const serial = Number(days) + Number(hours) / 24 + Number(minutes) / 1440 +
    Number(seconds) / 86_400;
  const name = styles.chain("table-cell", style).map((each) => attribute(each, "data-style-name"))
    .find(Boolean);
  const isDuration = !!sign || serial >= 1 ||
    attribute(styles.get("time-style", name), "truncate-on-overflow") === "false";
  return dateOf(sign ? -serial : serial, isDuration ? "duration" : "time", false) ?? stored;
}

function contentOf(
  cell: Element,
  style: string | undefined,
  styles: Styles,
  format: TextFormat,
): CellContent {
  const stored = (name: string): string | undefined => cell.attributes[`office:${name}`];
  const type = cell.attributes["calcext:value-type"] === "error" ? "error" : stored("value-type");
  const [number, date, time] = ["value", "date-value", "time-value"].map(stored);
  if (/^(float|percentage|currency)$/.test(type ?? "") && number) {
    return { value: storedNumber(number) };
  }
  if (type === "date" && date) return { value: date.replace(/T00:00:00(\.0+)?$/, "") };
  if (type === "time" && time) return { value: timeOf(time, style, styles) };
  if (type === "boolean") return { value: isTrue(stored("boolean-value")) };
  const runs = cell.children.filter(({ name }) => name === "p" || name === "h")
    .flatMap((line, i) => [{ text: i ? "\n" : "" }, ...runsOf(line, styles, format)]);
  return { runs: runs.length ? runs : [{ text: stored("string-value") ?? "" }] };
}

function addRow(
  sheet: PartialSheet,
  element: Element,
  styles: Styles,
  count: (length: number) => void,
): void {
  const number = sheet.rowCount + 1;
  const repeats = countOf(element, "number-rows-repeated");
  sheet.rowCount += repeats;
  const row: SheetRow = { cells: [], number, isHidden: isHidden(element) };
  let next = 0;
  for (const cell of element.children.filter(({ name }) => name.endsWith("table-cell"))) {
    const first = next;
    next += countOf(cell, "number-columns-repeated");
    const [height, width] = ["rows", "columns"].map((axis) =>
      countOf(cell, `number-${axis}-spanned`) - 1
    ) as [number, number];
    if (height || width) {
      sheet.merges.push({
        top: number,
        bottom: number + height,
        left: first,
        right: first + width,
      });
    }
    for (const comment of childrenNamed(cell, "annotation")) {
      sheet.comments.push([cellName(first, number), comment]);
    }
    sheet.shapes.push(
      ...cell.children.filter(({ name }) => SHAPE.test(name) || name === "control"),
    );
    if (!cell.children.length && !attribute(cell, "value-type")) {
      sheet.uncalculated ||= !!attribute(cell, "formula");
      continue;
    }
    if (next > MAX_COLUMNS) throw damaged("a cell is out of range");
    for (let column = first; column < next; column++) {
      const style = attribute(cell, "style-name") ??
        attribute(element, "default-cell-style-name") ?? sheet.columns[column]?.style;
      const format = styles.format("table-cell", style);
      const length = setCell(row, column, contentOf(cell, style, styles, format), format);
      count((length + CELL_BYTES) * repeats);
    }
  }
  if (!row.cells.some(isFilled)) return;
  for (let i = 0; i < repeats; i++) {
    sheet.rows.push({ ...row, cells: i ? row.cells.slice() : row.cells, number: number + i });
  }
}

function tabOf(table: Element, sheet: PartialSheet, styles: Styles, zip: Zip): Tab {
  const { rows, merges, uncalculated, columns, comments } = sheet;
  async function overlays(omissions: Set<string>): Promise<string[]> {
    const scope = { ...createScope(styles, controlsIn(table)), omissions };
    const shapes = [...child(table, "shapes").children, ...sheet.shapes];
    await loadObjects(zip, shapes);
    return [
      ...comments.map(([cell, comment]) => cellComment(cell, commentText(comment, scope))),
      blockText({ ...NOTHING, children: shapes }, scope),
    ];
  }
  const style = attribute(table, "style-name");
  const isHiddenColumn = (i: number): boolean => !!columns[i]?.isHidden;
  return {
    name: attribute(table, "name") ?? "",
    hidden: styles.property("table", style, "table-properties", "display") === "false",
    read: () => Promise.resolve({ rows, merges, uncalculated, isHiddenColumn, overlays }),
  };
}

export async function openOds(zip: Zip): Promise<Workbook> {
  await checkReadable(zip);
  const styles = new Styles().add((await openMember(zip, "styles.xml")).children);
  const tabs: Tab[] = [];
  const count = textCounter();
  let sheet = emptySheet();
  const content = await openMember(zip, "content.xml", {
    "font-face-decls": (section) => styles.add([section]),
    "automatic-styles": (section) => styles.add([section]),
    "table-column"(column): void {
      const style = attribute(column, "default-cell-style-name");
      const room = MAX_COLUMNS - sheet.columns.length;
      const repeats = Math.min(countOf(column, "number-columns-repeated"), room);
      sheet.columns.push(...Array(repeats).fill({ style, isHidden: isHidden(column) }));
    },
    "table-row": (row) => addRow(sheet, row, styles, count),
    table(table): void {
      // A table without a name caches the result of a link to another program.
      if (attribute(table, "name") !== undefined) tabs.push(tabOf(table, sheet, styles, zip));
      sheet = emptySheet();
    },
  });
  if (child(content, "body", "spreadsheet") === NOTHING) {
    throw damaged("it contains no spreadsheet");
  }
  return { tabs };
}
