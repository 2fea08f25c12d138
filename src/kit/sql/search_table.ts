// Searches the rows of one table, and reports what it had to skip.

import { invalidCursor } from "../../contract/errors.ts";
import { isObject } from "../../contract/json.ts";
import type { Call, Positioned, SearchRequest, Stream } from "../../contract/provider.ts";
import type { Hit, Json } from "../../contract/values.ts";
import { anyOf } from "./conditions.ts";
import { type Bind, type Column, type Database, quote, type Table } from "./database.ts";
import { hitRows, NO_ROW_PATH } from "./hit_rows.ts";
import { matchRows } from "./match_cells.ts";
import { DENIED_COLUMNS, mayBeInvalid, ROW_SECURITY } from "./notices.ts";
import { rowPath, tablePath } from "./paths.ts";
import { mayMatch, prefilterText } from "./prefilter.ts";
import { type Selection, selectRows } from "./select.ts";

export type TableHit = Omit<Hit, "from">;

/** A `selectRows` position, and the skip reasons already reported for this table. */
export type ScanPosition = { at?: Json; named: string[] };

const CELL_GAPS = {
  binary: "Binary cells are not searched. read returns them as base64.",
  encoding: "Some text appears not to be UTF-8, so only its ASCII characters can be matched.",
};

export function parseScanPosition(position: Json | undefined): ScanPosition {
  if (!isObject(position) || !Array.isArray(position.named)) throw invalidCursor();
  return position as ScanPosition;
}

/** Reports that rows or columns are hidden, by the config or from the role. */
export function skipHidden(table: Table, { skip }: SearchRequest): void {
  const suggestion = [
    table.rowSecurity === "applies" && ROW_SECURITY,
    table.hidesColumns && DENIED_COLUMNS,
  ].filter(Boolean).join(" ");
  const path = tablePath(table);
  if (suggestion) skip?.({ reason: "unreadable", suggestion, path });
  if (table.protection?.columns.some(({ hidden, masked }) => hidden || masked)) {
    skip?.({ reason: "hidden", suggestion: "Hidden and masked columns are not searched.", path });
  }
}

/**
 * Yields one hit per matching row, with the scan's position. Unless `selection` has conditions,
 * every row is fetched (with NULL for cells that cannot match), so that a long scan can pause
 * anywhere.
 */
export async function* scanRows(
  db: Database,
  table: Table,
  request: SearchRequest,
  { at: after, named }: ScanPosition,
  selection: Pick<Selection, "conditions" | "implicitTable">,
  call: Call,
): AsyncGenerator<{ hits: Positioned<TableHit>[]; place: ScanPosition }> {
  const { columns } = table;
  const path = tablePath(table);
  const text = prefilterText(request);
  const candidate = (column: Column, bind: Bind): string => {
    const binary = db.isBinary(column);
    const wanted = text ? mayMatch(db, column, text, bind) : "TRUE";
    return `CASE ${binary ? `WHEN ${binary} THEN NULL ` : ""}WHEN ${wanted} THEN ${
      db.asResult?.(column) ?? quote(column.name)
    } END`;
  };
  const computed = (bind: Bind): string[] => [
    ...columns.map((column) => candidate(column, bind)),
    `CASE WHEN ${anyOf(columns.map(db.isBinary))} THEN 1 END`,
  ];
  const ownCells = <T>(row: T[]): T[] => row.slice(-columns.length - 1, -1);
  const wholeRows = request.count ? undefined : hitRows(table);
  const batches = selectRows(
    db,
    table,
    { ...selection, columns: wholeRows?.columns ?? table.key, computed, after },
    call,
  );

  for await (const { rows, positions, ...batch } of batches) {
    const cells = rows.map(ownCells);
    const decoders = ownCells(batch.decoders);
    const snippets = await matchRows(columns, { rows: cells, decoders }, request);
    let hits: Positioned<TableHit>[] = [];
    for (const [r, row] of rows.entries()) {
      for (const reason of ["binary", "encoding"] as const) {
        const found = !named.includes(reason) &&
          (reason === "binary"
            ? row.at(-1) !== null
            : !text && row.some((c) => mayBeInvalid(db, c)));
        if (!found) continue;
        if (r > 0) yield { hits, place: { at: positions[r - 1], named } };
        hits = [];
        named = [...named, reason];
        request.skip?.({ reason, suggestion: CELL_GAPS[reason], path });
      }
      const snippet = snippets[r];
      if (snippet === undefined) continue;
      // A key with invalid UTF-8 cannot be used to look up its row.
      const own = rowPath(table, batch, row);
      const value = own !== path && !mayBeInvalid(db, own)
        ? { path: own, snippet }
        : { path, snippet, ...wholeRows?.describe(batch, row) ?? { notice: NO_ROW_PATH } };
      hits.push({ value, position: { at: positions[r], named } });
    }
    if (rows.length) yield { hits, place: { at: positions.at(-1), named } };
    if (batch.warning) request.skip?.({ reason: "unreadable", suggestion: batch.warning, path });
  }
}

/** Searches a table that the caller named. It may be huge, so the engine prefilters its rows. */
export async function* searchTable(
  db: Database,
  table: Table,
  request: SearchRequest,
  call: Call,
): Stream<TableHit> {
  const { after } = request;
  const text = prefilterText(request);
  const bare = !isObject(after) || !("named" in after);
  // Older cursors have a bare offset, which counts rows with the text in a text column.
  const byOldOffset = bare && isObject(after);
  const conditions = (bind: Bind): string[] =>
    text === undefined
      ? []
      : [anyOf(table.columns.flatMap((column) =>
        byOldOffset
          ? column.isText ? db.contains(db.lowered(column), bind(text)) : []
          : [db.isBinary(column), mayMatch(db, column, text, bind)]
      ))];
  if (after === undefined) skipHidden(table, request);
  const start = bare ? { at: after, named: [] } : parseScanPosition(after);
  for await (const { hits } of scanRows(db, table, request, start, { conditions }, call)) {
    yield byOldOffset
      ? hits.map((hit) => ({ ...hit, position: parseScanPosition(hit.position).at! }))
      : hits;
  }
}
