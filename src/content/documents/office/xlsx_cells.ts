// Converts workbook cells to values: text, exact numbers and ISO 8601 dates.

import { exactNumber } from "../../../contract/json.ts";
import type { Json } from "../../../contract/values.ts";
import { damaged } from "../extract.ts";
import { type Member, openType } from "./package.ts";
import { child, childrenNamed, type Element, isTrue } from "./xml.ts";

const DAY_MS = 86_400_000;
const LAST_DAY = 2_958_465;

/** How a number format displays its value. */
type Display = "number" | "date" | "time" | "duration";

export function richText(element: Element): string {
  const runs = [element, ...childrenNamed(element, "r")];
  return unescaped(runs.map((run) => child(run, "t").text).join(""));
}

/** Decodes escapes such as `_x000D_`, which Excel uses for characters that XML does not allow. */
function unescaped(text: string): string {
  return text.replace(/_x([\da-f]{4})_/gi, (_, code) => String.fromCharCode(parseInt(code, 16)));
}

function displayOfBuiltIn(id: number): Display {
  const among = (...ranges: [number, number][]): boolean =>
    ranges.some(([first, last]) => id >= first && id <= last);
  if (id === 46) return "duration";
  if (among([18, 21], [32, 33], [45, 47])) return "time";
  return among([14, 22], [27, 36], [50, 58], [71, 81]) ? "date" : "number";
}

function displayOfFormat(format: string): Display {
  const bare = format.replace(/"[^"]*"|[\\_*]./g, "");
  if (/\[(h+|m+|s+)\]/i.test(bare)) return "duration";
  const letters = bare.replace(/\[[^\]]*\]|general/gi, "");
  if (/[dy]/i.test(letters)) return "date";
  return /[hs]/i.test(letters) ? "time" : /m/i.test(letters) ? "date" : "number";
}

function duration(ms: number): string {
  const units = [Math.floor(Math.abs(ms) / 3_600_000), Math.floor(Math.abs(ms) / 60_000) % 60];
  return `${ms < 0 ? "-" : ""}PT${units[0]}H${units[1]}M${Math.abs(ms) % 60_000 / 1000}S`;
}

function formatSerial(serial: number, display: Display, from1904: boolean): string | undefined {
  const ms = Math.round(serial * DAY_MS);
  if (display === "duration") return duration(ms);
  if (!(serial >= 0 && serial <= LAST_DAY)) return undefined;
  // Excel counts 29 February 1900, which did not exist.
  const epoch = from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, serial < 60 ? 31 : 30);
  const [day, time] = new Date(epoch + ms).toISOString().replace(/(\.000)?Z/, "").split("T");
  if (ms < DAY_MS && (display === "time" || !from1904)) return time;
  const date = !from1904 && Math.floor(serial) === 60 ? "1900-02-29" : day;
  return ms % DAY_MS ? `${date}T${time}` : date;
}

/** Returns a function that reads a cell's value, or null if the cell stores none. */
export async function cellReader(book: Member): Promise<(cell: Element) => Json> {
  const strings: string[] = [];
  await openType(book, "sharedStrings", { si: (element) => strings.push(richText(element)) });
  const { root: styles } = await openType(book, "styles");
  const formats = new Map(
    child(styles, "numFmts").children.map(({ attributes }) => [attributes.numFmtId, attributes]),
  );
  const displayByStyle = child(styles, "cellXfs").children.map(({ attributes: { numFmtId } }) => {
    const format = formats.get(numFmtId)?.formatCode;
    return format === undefined ? displayOfBuiltIn(Number(numFmtId)) : displayOfFormat(format);
  });
  const from1904 = isTrue(child(book.root, "workbookPr").attributes.date1904);

  return (cell) => {
    const { t: type = "n", s: style = 0 } = cell.attributes;
    const { text } = child(cell, "v");
    if (type === "inlineStr") return richText(child(cell, "is")) || text || null;
    if (!text) return null;
    if (type === "b") return isTrue(text);
    if (type === "s") {
      if (strings[Number(text)] === undefined) throw damaged("a cell's text is missing");
      return strings[Number(text)] || null;
    }
    const number = Number(text);
    if (type !== "n" || !Number.isFinite(number)) return unescaped(text);
    const display = displayByStyle[Number(style)] ?? "number";
    // Excel stores 1.1 as 1.1000000000000001, so round to a double. Keep long integers exact,
    // because other programs store them in full.
    return display !== "number" && formatSerial(number, display, from1904) ||
      (/^-?[1-9]\d{15,}$/.test(text) ? exactNumber(text) : number);
  };
}
