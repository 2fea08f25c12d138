// Reads the cells, comments and text boxes of one XLS sheet.

import { isFilled } from "../../tables/cells.ts";
import type { Merge } from "../../tables/header.ts";
import { damaged } from "../extract.ts";
import type { TextFormat } from "../formatting.ts";
import { type CellStyle, dateOf } from "../sheets/number_formats.ts";
import {
  cellComment,
  type CellContent,
  cellName,
  MAX_COLUMNS,
  type Run,
  setCell,
  type SheetGrid,
  type SheetRow,
} from "../sheets/workbook.ts";
import { RECORD, type RichString, type XlsRecord } from "./records.ts";

const ERRORS = new Map([
  [0x00, "#NULL!"],
  [0x07, "#DIV/0!"],
  [0x0f, "#VALUE!"],
  [0x17, "#REF!"],
  [0x1d, "#NAME?"],
  [0x24, "#NUM!"],
  [0x2a, "#N/A"],
]);
const CHART_SHEET = 0x20;
// Charts, pictures or embedded objects, check boxes and radio buttons.
const UNREAD_OBJECTS = [0x05, 0x08, 0x0b, 0x0c];
const HIDDEN_ROW = 0x20;
const UNREAD = "Charts, pictures, form controls and embedded objects are omitted.";

/** What all sheets of a workbook refer to. */
export interface Shared {
  strings: RichString[];
  fonts: TextFormat[];
  styles: CellStyle[];
  from1904: boolean;
  count(length: number): void;
}

/** A cell's row and column, both from 0, and the index of its style. */
type Address = [row: number, column: number, style: number];

/** Decodes an RK value: a 30-bit integer or the top of a double, which may be in hundredths. */
function compactNumber(bits: number): number {
  const double = new DataView(new ArrayBuffer(8));
  double.setUint32(0, bits & ~3);
  const number = bits & 2 ? bits >> 2 : double.getFloat64(0);
  return bits & 1 ? number / 100 : number;
}

function runsOf({ text, fonts }: RichString, shared: Shared): Run[] {
  const runs: Run[] = [];
  let [from, format] = [0, undefined as TextFormat | undefined];
  for (const [start, font] of fonts) {
    if (start > from) runs.push({ text: text.slice(from, from = start), format });
    format = shared.fonts[font];
  }
  return [...runs, { text: text.slice(from), format }];
}

function booleanOrError(code: number, isError: boolean): CellContent {
  return { value: isError ? ERRORS.get(code) ?? "#ERROR!" : code !== 0 };
}

/** Returns a function that reads the cells in a record, and passes each to `store`. */
function cellReader(
  shared: Shared,
  store: (address: Address, content: CellContent) => void,
): (record: XlsRecord) => void {
  // The result of a formula that returns text is in a later record.
  let lastFormula: Address | undefined;
  const storeText = (address: Address, string: RichString): void =>
    store(address, { runs: runsOf(string, shared) });
  function storeNumber(address: Address, number: number): void {
    const date = dateOf(number, shared.styles[address[2]]?.display, shared.from1904);
    store(address, { value: date ?? (Number.isFinite(number) ? number : "#NUM!") });
  }
  function storeFormula(address: Address, result: DataView): void {
    const [kind, code] = [result.getUint8(0), result.getUint8(2)];
    if (result.getUint16(6) !== 0xffff) storeNumber(address, result.getFloat64(0, true));
    else if (kind === 0) lastFormula = address;
    else if (kind < 3) store(address, booleanOrError(code, kind === 2));
  }

  return (record) => {
    const address = (): Address => [record.u16(), record.u16(), record.u16()];
    switch (record.type) {
      case RECORD.number:
        return storeNumber(address(), record.bytes(8).getFloat64(0, true));
      case RECORD.compactNumber:
        return storeNumber(address(), compactNumber(record.u32()));
      case RECORD.compactNumbers: {
        const [row, first] = [record.u16(), record.u16()];
        for (let i = 0; i < (record.chunks[0]!.length - 6) / 6; i++) {
          storeNumber([row, first + i, record.u16()], compactNumber(record.u32()));
        }
        return;
      }
      case RECORD.sharedLabel: {
        const [cell, string] = [address(), shared.strings[record.u32()]];
        if (!string) throw damaged("a cell's text is missing");
        return storeText(cell, string);
      }
      case RECORD.label:
      case RECORD.richLabel: {
        const [cell, { text }] = [address(), record.richString()];
        const fonts = record.type === RECORD.label ? [] : record.fontRuns(record.u16());
        return storeText(cell, { text, fonts });
      }
      case RECORD.booleanOrError:
        return store(address(), booleanOrError(record.u8(), record.u8() !== 0));
      case RECORD.formula:
        return storeFormula(address(), record.bytes(8));
      case RECORD.formulaText:
        if (lastFormula) storeText(lastFormula, record.richString());
        lastFormula = undefined;
    }
  };
}

/** Returns the text of the comments and text boxes, and whether other objects were found. */
function overlaysOf(records: XlsRecord[]): { texts: string[]; hasUnread: boolean } {
  const textById = new Map<number, string>();
  const comments: string[] = [];
  let [id, hasUnread] = [0, false];
  for (const record of records) {
    if (record.type === RECORD.begin) hasUnread ||= record.skip(2).u16() === CHART_SHEET;
    else if (record.type === RECORD.object) {
      const kind = record.skip(4).u16();
      hasUnread ||= UNREAD_OBJECTS.includes(kind);
      id = record.u16();
    } else if (record.type === RECORD.objectText) {
      const length = record.skip(10).u16();
      if (!length) continue;
      record.nextChunk();
      textById.set(id, record.characters(length));
    } else {
      const [row, column, , object] = [record.u16(), record.u16(), record.u16(), record.u16()];
      comments.push(cellComment(cellName(column, row + 1), textById.get(object) ?? ""));
      textById.delete(object);
    }
  }
  return { texts: [...comments, ...textById.values()], hasUnread };
}

export function readXlsSheet(records: Iterable<XlsRecord>, shared: Shared): SheetGrid {
  const rows: SheetRow[] = [];
  const rowAt = (i: number): SheetRow => rows[i] ??= { cells: [], number: i + 1, isHidden: false };
  const merges: Merge[] = [];
  const hiddenColumns: [first: number, last: number][] = [];
  const overlayRecords: XlsRecord[] = [];
  const readCells = cellReader(shared, ([row, column, style], content) => {
    if (column >= MAX_COLUMNS) throw damaged("a cell is out of range");
    shared.count(setCell(rowAt(row), column, content, shared.styles[style]?.format));
  });
  for (const record of records) {
    switch (record.type) {
      case RECORD.row:
        rowAt(record.u16()).isHidden = !!(record.skip(10).u8() & HIDDEN_ROW);
        break;
      case RECORD.columns: {
        const range: [number, number] = [record.u16(), record.u16()];
        if (record.skip(4).u8() & 1) hiddenColumns.push(range);
        break;
      }
      case RECORD.merges:
        for (let count = record.u16(); count > 0; count--) {
          const [top, bottom] = [record.u16() + 1, record.u16() + 1];
          merges.push({ top, bottom, left: record.u16(), right: record.u16() });
        }
        break;
      case RECORD.begin:
      case RECORD.object:
      case RECORD.objectText:
      case RECORD.note:
        overlayRecords.push(record);
        break;
      default:
        readCells(record);
    }
  }
  return {
    rows: rows.filter(({ cells }) => cells.some(isFilled)),
    merges,
    isHiddenColumn: (i) => hiddenColumns.some(([first, last]) => i >= first && i <= last),
    uncalculated: false,
    overlays(omissions): Promise<string[]> {
      const { texts, hasUnread } = overlaysOf(overlayRecords);
      if (hasUnread) omissions.add(UNREAD);
      return Promise.resolve(texts);
    },
  };
}
