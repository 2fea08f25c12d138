// Adds the matching row to a search hit whose path can only name the table.

import { joinNotices } from "../../contract/notices.ts";
import type { Hit } from "../../contract/values.ts";
import { cellText, listWarning, shortenText } from "../rows/shortened.ts";
import { rowMaker } from "./batches.ts";
import type { Batch, Cell, Table } from "./database.ts";
import { shownColumns, withMasks } from "./protected_columns.ts";

const MAX_CELL_LENGTH = 200;
// A search selects up to three expressions for each column, and Postgres allows 1,664.
const MAX_COLUMNS = 500;

export const NO_ROW_PATH =
  'This row has no path of its own. To find it, filter the table with "where".';

export interface HitRows {
  /** The columns that the search must select first. */
  columns: string[];
  /** Returns the keys to add to the hit for one of a batch's rows. */
  describe(batch: Omit<Batch, "rows">, row: Cell[]): Pick<Hit, "row" | "notice">;
}

/** Returns undefined if the table's rows have paths, or if it is too wide. */
export function hitRows(table: Table): HitRows | undefined {
  const shown = shownColumns(table);
  if (table.key.length || shown.length > MAX_COLUMNS) return undefined;
  const names = (isBinary: boolean): string[] =>
    shown.filter(({ format }) => (format === "bytes") === isBinary).map(({ name }) => name);
  const columns = names(false);
  return {
    columns,
    describe(batch, cells) {
      const row = rowMaker(withMasks(table, { ...batch, rows: [cells] }), columns.length)(cells);
      const long = columns.filter((name) => cellText(row[name]).length > MAX_CELL_LENGTH);
      for (const name of long) row[name] = shortenText(cellText(row[name]), MAX_CELL_LENGTH);
      const notice = joinNotices(
        listWarning('These cells of "row" are shortened', long),
        listWarning('"row" omits these binary columns', names(true)),
      );
      return { row, ...(notice && { notice }) };
    },
  };
}
