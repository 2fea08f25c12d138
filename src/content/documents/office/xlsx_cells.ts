// Reads the content and the style of XLSX cells.

import { damaged } from "../extract.ts";
import { scriptNamed, type TextFormat } from "../formatting.ts";
import { type CellStyle, dateOf, displayOf, storedNumber } from "../sheets/number_formats.ts";
import type { CellContent, Run } from "../sheets/workbook.ts";
import { child, childrenNamed, type Element, has, isOn, isTrue, valueAt } from "../xml.ts";
import { type Member, openType } from "./package.ts";

export interface CellReader {
  /** Returns a null value if the cell stores none. */
  contentOf(cell: Element): CellContent;
  formatOf(cell: Element): TextFormat | undefined;
}

/** Decodes escapes such as `_x000D_`, which Excel uses for characters that XML does not allow. */
function unescaped(text: string): string {
  return text.replace(/_x([\da-f]{4})_/gi, (_, code) => String.fromCharCode(parseInt(code, 16)));
}

function fontFormat(font: Element): TextFormat {
  const script = scriptNamed(valueAt(font, "vertAlign"));
  return {
    struck: isOn(child(font, "strike")),
    scripts: script ? [script] : [],
    font: valueAt(font, "name") ?? valueAt(font, "rFont"),
  };
}

/** Returns the runs of a string, which may be plain or rich text. */
export function runsOf(string: Element): Run[] {
  return [string, ...childrenNamed(string, "r")].map((run) => ({
    text: unescaped(child(run, "t").text),
    format: has(run, "rPr") ? fontFormat(child(run, "rPr")) : undefined,
  }));
}

async function stylesOf(book: Member): Promise<CellStyle[]> {
  const { root } = await openType(book, "styles");
  const codes = new Map(
    child(root, "numFmts").children.map(({ attributes }) => [attributes.numFmtId, attributes]),
  );
  const fonts = child(root, "fonts").children.map(fontFormat);
  return child(root, "cellXfs").children.map(({ attributes: { numFmtId, fontId } }) => ({
    display: displayOf(Number(numFmtId), codes.get(numFmtId)?.formatCode),
    format: fonts[Number(fontId)],
  }));
}

export async function cellReader(book: Member): Promise<CellReader> {
  const strings: Run[][] = [];
  await openType(book, "sharedStrings", { si: (element) => strings.push(runsOf(element)) });
  const styles = await stylesOf(book);
  const styleOf = (cell: Element): CellStyle | undefined => styles[Number(cell.attributes.s ?? 0)];
  const from1904 = isTrue(child(book.root, "workbookPr").attributes.date1904);

  function contentOf(cell: Element): CellContent {
    const { t: type = "n" } = cell.attributes;
    const { text } = child(cell, "v");
    if (type === "inlineStr" && has(cell, "is")) return { runs: runsOf(child(cell, "is")) };
    if (!text) return { value: null };
    if (type === "b") return { value: isTrue(text) };
    if (type === "n") {
      return {
        value: dateOf(Number(text), styleOf(cell)?.display, from1904) ?? storedNumber(text),
      };
    }
    const runs = type === "s" ? strings[Number(text)] : [{ text: unescaped(text) }];
    if (!runs) throw damaged("a cell's text is missing");
    return { runs };
  }

  return { contentOf, formatOf: (cell) => styleOf(cell)?.format };
}
