// Reads the sheets of an XLSX workbook: their cells, and which of them are merged or hidden.

import { isFilled } from "../../tables/cells.ts";
import type { Merge } from "../../tables/header.ts";
import { damaged, OBJECTS } from "../extract.ts";
import { formatted } from "../formatting.ts";
import {
  cellComment,
  MAX_COLUMNS,
  setCell,
  type SheetGrid,
  type SheetRow,
  textCounter,
  type Workbook,
} from "../sheets/workbook.ts";
import { attribute, child, childrenNamed, descendants, type Element, has, isTrue } from "../xml.ts";
import type { Zip } from "../zip.ts";
import { graphicText, paragraphsOf } from "./drawing.ts";
import { byId, byType, type Member, openMain, openType } from "./package.ts";
import { cellReader, runsOf } from "./xlsx_cells.ts";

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

async function overlaysOf(sheet: Member, omissions: Set<string>): Promise<string[]> {
  const texts = descendants((await openType(sheet, "comments")).root, "comment").map((comment) =>
    cellComment(
      comment.attributes.ref,
      runsOf(child(comment, "text")).map(({ text, format = {} }) => formatted(text, format)).join(
        "",
      ),
    )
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

export async function openXlsx(zip: Zip): Promise<Workbook> {
  const book = await openMain(zip, "workbook");
  const { contentOf, formatOf } = await cellReader(book);
  const count = textCounter();

  async function read(entry: Element): Promise<SheetGrid> {
    const rows: SheetRow[] = [];
    let [number, uncalculated] = [0, false];
    function row(element: Element): void {
      number = Number(element.attributes.r) || number + 1;
      const row: SheetRow = { cells: [], number, isHidden: isTrue(element.attributes.hidden) };
      let column = -1;
      for (const cell of childrenNamed(element, "c")) {
        column = columnOf(cell.attributes.r, column + 1);
        count(setCell(row, column, contentOf(cell), formatOf(cell)));
        uncalculated ||= row.cells[column] === undefined && has(cell, "f") &&
          !(cell.attributes.t === "str" && has(cell, "v"));
      }
      if (row.cells.some(isFilled)) rows.push(row);
    }
    const member = await book.open(byId(book, attribute(entry, "id")), { row });
    const hidden = child(member.root, "cols").children.map(({ attributes }) => attributes)
      .filter(({ hidden }) => isTrue(hidden));
    return {
      rows,
      merges: child(member.root, "mergeCells").children.map(mergeOf),
      isHiddenColumn: (i) => hidden.some(({ min, max }) => i >= Number(min) - 1 && i < Number(max)),
      uncalculated,
      overlays: (omissions) => overlaysOf(member, omissions),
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
