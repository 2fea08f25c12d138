// Searches a whole database: names, then comments, then the rows of each table.

import { compareText } from "../../content/order.ts";
import { BridgeError } from "../../contract/errors.ts";
import { isTransient } from "../../contract/failure.ts";
import type { Call, Gap, SearchRequest, Stream } from "../../contract/provider.ts";
import { abortable } from "../../runtime/waiting.ts";
import { pauseTime } from "../pause.ts";
import { collectRows } from "./batches.ts";
import type { Database, SurveyedTable, Table } from "./database.ts";
import { reportElsewhere } from "./notices.ts";
import { tablePath } from "./paths.ts";
import { shownColumns } from "./protected_columns.ts";
import { openProgress, type Progress } from "./search_progress.ts";
import { scanRows, skipHidden, type TableHit } from "./search_table.ts";

const PAGE_MS = 2000;
// Statements start only in this fraction of a page's time, so that few have to be cancelled.
const START_FRACTION = 0.75;

const NO_PERMISSION: Gap = {
  reason: "unreadable",
  suggestion: "This role has no permission to read the table.",
};
const BROKEN: Gap = { reason: "unreadable", suggestion: "Read the table to see the error." };
const LARGE: Gap = {
  reason: "too_large",
  suggestion: "To search a table with more rows than scan_rows, pass it as path.",
};
const SLOW: Gap = {
  reason: "too_large",
  suggestion: "To search a slow table or view, pass it as path.",
};
const ONLY_ROWS: Gap = {
  reason: "unsupported",
  suggestion: "A name or a comment in these tables matches, but only rows are counted. " +
    "Omit count to see it.",
};

/** Searches names and then comments. The order matters, since older cursors count only names. */
async function searchCatalog(tables: Table[], { match }: SearchRequest): Promise<TableHit[]> {
  const parts = tables.flatMap((table) => {
    const path = tablePath(table);
    return [
      { path, what: table.kind, type: "", name: table.name, comment: table.comment },
      ...shownColumns(table).map((column) => ({ path, what: "column", ...column })),
    ];
  }).sort((a, b) => compareText(a.path, b.path));
  const names = await match(parts.map(({ name }) => name));
  const comments = await match(parts.map(({ comment = "" }) => comment));
  return [
    ...parts.filter((_, i) => names[i]!.length)
      .map(({ path, what, name, type }) => ({ path, snippet: `${what} ${name} ${type}`.trim() })),
    ...parts.flatMap(({ path, what, name }, i) =>
      (names[i]!.length ? [] : comments[i]!.slice(0, 1))
        .map(({ snippet }) => ({ path, snippet: `comment on ${what} ${name}: ${snippet}` }))
    ),
  ];
}

/**
 * Returns the reason to skip a table, if any. A low or missing estimate is verified by counting.
 */
async function skipReason(
  db: Database,
  table: SurveyedTable,
  maxRows: number,
  call: Call,
): Promise<Gap | undefined> {
  if (table.unreadable) return NO_PERMISSION;
  if (maxRows === 0 || (table.estimate ?? 0) > maxRows) return LARGE;
  const text = `SELECT count(*) FROM (SELECT 1 FROM ${table.sql} LIMIT ${maxRows + 1}) counted`;
  const counting = collectRows(
    db.select({ text, params: [] }, call, { maxRows: 1, implicitTable: table }),
  );
  const { rows } = await abortable(counting, call.signal);
  return Number(rows[0]![0]) > maxRows ? LARGE : undefined;
}

/** Searches rows for one page. `hasHits` means that an error would lose hits already on it. */
async function* searchRows(
  db: Database,
  progress: Progress,
  maxRows: number,
  request: SearchRequest,
  hasHits: boolean,
  call: Call,
): Stream<TableHit> {
  const ms = Math.min(PAGE_MS, pauseTime(call) - Date.now());
  const lastStart = Date.now() + ms * START_FRACTION;
  const clock = new AbortController();
  const timer = setTimeout(
    () => clock.abort(new BridgeError("timeout", "The page's time limit was reached")),
    ms,
  );
  const signal = AbortSignal.any([call.signal, clock.signal]);
  const timed = { signal, deadline: Date.now() + ms };
  let progressed = false;
  const isLate = (): boolean => progressed && Date.now() > lastStart;

  try {
    for (; progress.left.length; progress.finish(), progressed = true) {
      let { table, place } = progress.left[0]!;
      const path = tablePath(table);
      if (!request.includes(path) && request.reaches?.(path) === false) continue;
      if (isLate()) return yield [{ position: progress.position(place) }];
      try {
        if (!place) {
          const gap = await skipReason(db, table, maxRows, timed);
          if (gap) {
            request.skip?.({ ...gap, path });
            continue;
          }
          skipHidden(table, request);
          [place, progressed] = [{ named: [] }, true];
        }
        const selection = { conditions: () => [], implicitTable: table };
        for await (const step of scanRows(db, table, request, place, selection, timed)) {
          yield step.hits.map(({ value, position }) => ({
            value,
            position: progress.position(position),
          }));
          [place, progressed] = [step.place, true];
          if (isLate()) return yield [{ position: progress.position(place) }];
        }
      } catch (error) {
        call.signal.throwIfAborted();
        const slow = clock.signal.aborted || Object(error).code === "timeout";
        // Retry an interrupted statement on a new page. Skip the table if it already had a full
        // page.
        const retry = clock.signal.aborted ? progressed : !slow && isTransient(error);
        if (retry && (progressed || hasHits)) return yield [{ position: progress.position(place) }];
        const isTableError = !retry &&
          ["database_error", "invalid_value"].includes(Object(error).code);
        if (!slow && !isTableError) throw error;
        request.skip?.({ ...slow ? SLOW : BROKEN, path });
      }
    }
  } finally {
    clearTimeout(timer);
  }
}

/** Searches every table. A position is a count of catalog hits, or a `Progress` position. */
export async function* searchDatabase(
  db: Database,
  maxRows: number,
  request: SearchRequest,
  call: Call,
): Stream<TableHit> {
  const tables = await db.survey(maxRows, call);
  if (!tables.length) await reportElsewhere(db, request.skip, call);
  const { after = 0 } = request;
  const inCatalog = typeof after === "number";
  const hits = inCatalog
    ? (await searchCatalog(tables.filter(({ unlisted }) => !unlisted), request))
      .map((value, i) => ({ value, position: i + 1 })).slice(after)
    : [];
  if (request.count) {
    const paths = new Set(hits.splice(0).map(({ value }) => value.path).filter(request.includes));
    for (const path of paths) request.skip?.({ ...ONLY_ROWS, path });
  }
  yield hits;
  const progress = openProgress(tables, inCatalog ? undefined : after);
  yield* searchRows(db, progress, maxRows, request, hits.length > 0, call);
}
