// Reads the cells of a workbook's sheets, and which of them are merged or hidden.

import type { ByteSource } from "../../../contract/provider.ts";
import type { Json } from "../../../contract/values.ts";
import { isFilled } from "../../tables/cells.ts";
import type { Merge } from "../../tables/header.ts";
import type { NumberedRow } from "../../tables/header_guess.ts";
import { checkSize, damaged } from "../extract.ts";
import { byId, type Member, openPackage } from "./package.ts";
import { cellReader } from "./xlsx_cells.ts";
import { attribute, child, childrenNamed, type Element, has, isTrue } from "./xml.ts";

const MAX_COLUMNS = 16_384;

export interface SheetRow extends NumberedRow {
  isHidden: boolean;
}

export interface SheetGrid {
  member: Member;
  /** The rows that are not blank, as sparse arrays. */
  rows: SheetRow[];
  merges: Merge[];
  isHiddenColumn(index: number): boolean;
  uncalculated: boolean;
}

export interface Tab {
  name: string;
  hidden: boolean;
  read(): Promise<SheetGrid>;
}

export interface Workbook {
  tabs: Tab[];
  /** Whether it has a Power Pivot data model. */
  hasModel: boolean;
}

function columnOf(reference: string | undefined, otherwise: number): number {
  let number = 0;
  for (const letter of /^[A-Z]*/.exec(reference ?? "")![0]) {
    number = number * 26 + letter.charCodeAt(0) - 64;
  }
  if (number > MAX_COLUMNS) throw damaged(`cell ${reference} is out of range`);
  return number ? number - 1 : otherwise;
}

function mergeOf({ attributes: { ref = "" } }: Element): Merge {
  const [from = "", to = from] = ref.split(":");
  const rowOf = (cell: string): number => Number(cell.replace(/\D/g, ""));
  return { top: rowOf(from), bottom: rowOf(to), left: columnOf(from, 0), right: columnOf(to, 0) };
}

export async function openWorkbook(bytes: ByteSource): Promise<Workbook> {
  const book = await openPackage(bytes, "workbook");
  const valueOf = await cellReader(book);
  // Track the total text size, because a small file can repeat one long shared string in every
  // cell.
  let size = 0;

  async function read(entry: Element): Promise<SheetGrid> {
    const rows: SheetRow[] = [];
    let [number, uncalculated] = [0, false];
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
      number = Number(element.attributes.r) || number + 1;
      const isHidden = isTrue(element.attributes.hidden);
      if (cells.some(isFilled)) rows.push({ cells, number, isHidden });
    }
    const member = await book.open(byId(book, attribute(entry, "id")), { row });
    const hidden = child(member.root, "cols").children.map(({ attributes }) => attributes)
      .filter(({ hidden }) => isTrue(hidden));
    return {
      member,
      rows,
      merges: child(member.root, "mergeCells").children.map(mergeOf),
      isHiddenColumn: (i) => hidden.some(({ min, max }) => i >= Number(min) - 1 && i < Number(max)),
      uncalculated,
    };
  }

  const tabs = childrenNamed(child(book.root, "sheets"), "sheet").map((entry) => ({
    name: entry.attributes.name ?? "",
    hidden: /hidden/i.test(entry.attributes.state ?? ""),
    read: () => read(entry),
  }));
  const hasModel = book.relations.some(({ type, target }) =>
    type === "powerPivotData" || /(^|\/)model\/item[^/]*\.data$/.test(target)
  );
  return { tabs, hasModel };
}
