// The search of a whole database: names, comments, and then the rows of one table after another.

import { compareText } from "../../content/order.ts";
import { BridgeError } from "../../contract/errors.ts";
import { isTransient } from "../../contract/failure.ts";
import type { Call, Gap, SearchRequest, Stream } from "../../contract/provider.ts";
import { abortable } from "../../runtime/waiting.ts";
import { pauseTime } from "../pause.ts";
import { type Database, gatherRows, type SurveyedTable, type Table } from "./database.ts";
import { reportElsewhere } from "./notices.ts";
import { tablePath } from "./paths.ts";
import { openProgress, type Progress } from "./search_progress.ts";
import { scanRows, skipHidden, type TableHit } from "./search_table.ts";

const PAGE_MS = 2000;
// No statement starts in the rest of the time, so that few have to be stopped.
const STARTING_SHARE = 0.75;

const CLOSED: Gap = {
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

/** Comments come last, because cursors of earlier versions count the names alone. */
async function searchCatalog(tables: Table[], { match }: SearchRequest): Promise<TableHit[]> {
  const parts = tables.flatMap((table) => {
    const path = tablePath(table);
    return [
      { path, what: table.kind, type: "", name: table.name, comment: table.comment },
      ...table.columns.map((column) => ({ path, what: "column", ...column })),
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

/** Why a table is not scanned. A low estimate may be stale or missing, so it is checked by counting. */
async function obstacle(
  db: Database,
  table: SurveyedTable,
  most: number,
  call: Call,
): Promise<Gap | undefined> {
  if (table.closed) return CLOSED;
  if (most === 0 || (table.estimate ?? 0) > most) return LARGE;
  const text = `SELECT count(*) FROM (SELECT 1 FROM ${table.sql} LIMIT ${most + 1}) counted`;
  const counting = gatherRows(db.select({ text, params: [] }, call, { most: 1, unasked: table }));
  const { rows } = await abortable(counting, call.signal);
  return Number(rows[0]![0]) > most ? LARGE : undefined;
}

/** One page of the rows. `answered` says that the page has hits already, which an error would lose. */
async function* searchRows(
  db: Database,
  progress: Progress,
  most: number,
  request: SearchRequest,
  answered: boolean,
  call: Call,
): Stream<TableHit> {
  const ms = Math.min(PAGE_MS, pauseTime(call) - Date.now());
  const lastStart = Date.now() + ms * STARTING_SHARE;
  const clock = new AbortController();
  const timer = setTimeout(
    () => clock.abort(new BridgeError("timeout", "The page's time limit was reached")),
    ms,
  );
  const signal = AbortSignal.any([call.signal, clock.signal]);
  const timed = { signal, deadline: Date.now() + ms };
  let moved = false;
  const isLate = (): boolean => moved && Date.now() > lastStart;

  try {
    for (; progress.left.length; progress.finish(), moved = true) {
      let { table, place } = progress.left[0]!;
      const path = tablePath(table);
      if (!request.includes(path) && request.reaches?.(path) === false) continue;
      if (isLate()) return yield [{ position: progress.position(place) }];
      try {
        if (!place) {
          const gap = await obstacle(db, table, most, timed);
          if (gap) {
            request.skip?.({ ...gap, path });
            continue;
          }
          skipHidden(table, request);
          [place, moved] = [{ named: [] }, true];
        }
        const selection = { conditions: () => [], unasked: table };
        for await (const step of scanRows(db, table, request, place, selection, timed)) {
          yield step.hits.map(({ value, position }) => ({
            value,
            position: progress.position(position),
          }));
          [place, moved] = [step.place, true];
          if (isLate()) return yield [{ position: progress.position(place) }];
        }
      } catch (error) {
        call.signal.throwIfAborted();
        const slow = clock.signal.aborted || Object(error).code === "timeout";
        // A statement that was stopped gets a page of its own, and is given up if that is too little.
        const again = clock.signal.aborted ? moved : !slow && isTransient(error);
        if (again && (moved || answered)) return yield [{ position: progress.position(place) }];
        const isOwn = !again && ["database_error", "invalid_value"].includes(Object(error).code);
        if (!slow && !isOwn) throw error;
        request.skip?.({ ...slow ? SLOW : BROKEN, path });
      }
    }
  } finally {
    clearTimeout(timer);
  }
}

/** A position is a count of the catalog's hits, or else the progress through the tables. */
export async function* searchDatabase(
  db: Database,
  most: number,
  request: SearchRequest,
  call: Call,
): Stream<TableHit> {
  const tables = await db.survey(most, call);
  if (!tables.length) await reportElsewhere(db, request.skip, call);
  const { after = 0 } = request;
  const inCatalog = typeof after === "number";
  const hits = inCatalog
    ? (await searchCatalog(tables.filter(({ unlisted }) => !unlisted), request))
      .map((value, i) => ({ value, position: i + 1 })).slice(after)
    : [];
  yield hits;
  const progress = openProgress(tables, inCatalog ? undefined : after);
  yield* searchRows(db, progress, most, request, hits.length > 0, call);
}
