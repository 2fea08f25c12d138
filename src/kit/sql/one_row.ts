// Reads, writes and deletes one row by its key.

import { fingerprint } from "../../content/hash.ts";
import { BridgeError, invalidValue, notFound, unsupported } from "../../contract/errors.ts";
import { exactNumber } from "../../contract/json.ts";
import { joinNotices } from "../../contract/notices.ts";
import type { Call, DeleteRequest, WriteRequest } from "../../contract/provider.ts";
import type { DeleteResult, Json, JsonObject, WriteResult } from "../../contract/values.ts";
import { checkReplace, contentObject } from "../changes.ts";
import { cellText, shortenedWarning } from "../rows/shortened.ts";
import { allColumns, deleteByKey, insertCells, selectByKey, updateCells } from "./change_row.ts";
import { alteredWarning, changesTo, retypedWarning } from "./changed_cells.ts";
import { collectRows, rowMaker } from "./batches.ts";
import type { Batch, Cell, Database, Run, Table } from "./database.ts";
import { databaseError, MistypedValue } from "./errors.ts";
import { ROW_SECURITY } from "./notices.ts";
import { parseKey, rowPath, tablePath } from "./paths.ts";
import { isMasked, withMasks } from "./protected_columns.ts";
import { columnOf, packCell } from "./select.ts";
import type { RowSaver } from "./undo/saved_row.ts";

const NOT_READ_BACK = "The row could not be read back, so its path and stored values are unknown.";

interface Row {
  record: JsonObject;
  version: string;
  path: string;
  /** The columns whose cells are bytes. */
  binary: string[];
}

function firstRow(table: Table, fetched: Batch): Row | undefined {
  const batch = withMasks(table, fetched);
  const [cells, second] = batch.rows;
  if (second) {
    throw new BridgeError("provider_error", "More than one row matches that key", {
      reason: "ambiguous",
    });
  }
  return cells && {
    record: rowMaker(batch)(cells),
    version: fingerprint(JSON.stringify(cells.map(packCell))),
    path: rowPath(table, batch, cells),
    binary: batch.names.filter((_, i) => cells[i] instanceof Uint8Array),
  };
}

/** Returns the key in a row's path. It is empty if the row has no usable key. */
function keyIn(table: Table, path: string): string {
  return path.slice(tablePath(table).length + 1);
}

function rowNotFound(table: Table, key: string): BridgeError {
  const why = table.rowSecurity ? `. ${ROW_SECURITY.slice(0, -1)}` : "";
  return notFound(`Row not found: ${tablePath(table)}/${key}${why}`);
}

async function findRow(
  db: Database,
  table: Table,
  key: string,
  run: Run,
  lock = "",
): Promise<Row | undefined> {
  return firstRow(table, await run(selectByKey(db, table, key, allColumns(table), lock)));
}

/** Throws `not_found` if `work` finds no row, or if the key is invalid for its column's type. */
async function orNotFound<T>(table: Table, key: string, work: Promise<T | undefined>): Promise<T> {
  const found = await work.catch((error) => {
    if (!(error instanceof MistypedValue)) throw error;
  });
  if (!found) throw rowNotFound(table, key);
  return found;
}

export function readRow(db: Database, table: Table, key: string, call: Call): Promise<Row> {
  const run: Run = (select) => collectRows(db.select(select, call, { maxRows: 2 }));
  return orNotFound(table, key, findRow(db, table, key, run));
}

function withWarnings(result: WriteResult, warnings: (string | undefined)[]): WriteResult {
  const warning = joinNotices(...warnings);
  return warning ? { ...result, warning } : result;
}

/** Predicts a new row's path, for an engine without RETURNING. */
function expectedPath(table: Table, given: JsonObject, { newId }: Batch): string {
  const values = table.key.map((name): Json =>
    given[name] ?? (columnOf(table, name).identity && newId ? exactNumber(String(newId)) : null)
  );
  const decoders = values.map((value) => () => value);
  return rowPath(table, { names: table.key, decoders }, values.map((v) => v === null ? v : ""));
}

function checkLockable(table: Table, { ifMatch }: WriteRequest | DeleteRequest): void {
  if (ifMatch === undefined || !table.nonTransactional) return;
  throw unsupported(
    `Cannot use if_match on "${tablePath(table)}": its storage engine has no transactions`,
    "Omit if_match (for a write, pass overwrite), or convert the table to InnoDB.",
  );
}

/** Inserts a row, or sets the given columns of the row with that key. */
export async function writeRow(
  db: Database,
  table: Table,
  key: string | undefined,
  request: WriteRequest,
  call: Call,
  saver?: RowSaver,
): Promise<WriteResult> {
  checkLockable(table, request);
  const content = await contentObject(request);
  // A masked column is refused later, and only if its mask was changed.
  const columns = Object.keys(content).filter((name) => !isMasked(table, name));
  for (const name of columns) columnOf(table, name);
  const keyPairs = key === undefined ? [] : parseKey(table, key);
  for (const [name, text] of keyPairs) {
    const given = content[name];
    if (given !== undefined && cellText(given) !== text) {
      throw invalidValue(`"${name}" in the content differs from the key in the path`);
    }
  }

  const checkChange = await db.prepareWrite?.(table, columns, call);
  return await db.transaction(call, async (run) => {
    const old = key === undefined ? undefined : await findRow(db, table, key, run, db.rowLock);
    checkReplace(request, old?.version);
    const { changes, warnings } = old
      ? changesTo(db, table, old.record, content, request)
      : { changes: content, warnings: [shortenedWarning(content)] };
    const cells = new Map<string, Cell>();
    for (const [name, value] of Object.entries(changes)) {
      cells.set(name, db.toCell(value ?? null, columnOf(table, name)));
    }
    checkChange?.(old ? "update" : "insert", [...cells.keys()]);
    warnings.push(retypedWarning(old?.binary ?? [], cells));
    if (request.dryRun) {
      return withWarnings(
        { status: "dry_run", path: request.path, version: old?.version },
        warnings,
      );
    }
    await saver?.before(run, old && keyIn(table, old.path), old?.version);
    if (old && !cells.size) {
      await saver?.after(run, keyIn(table, old.path));
      return withWarnings({ status: "updated", path: old.path, version: old.version }, warnings);
    }
    for (const [name, text] of old ? [] : keyPairs.filter(([name]) => !cells.has(name))) {
      const column = columnOf(table, name);
      cells.set(name, column.format === "json" ? text : db.toCell(text, column));
    }
    const batch = old
      ? await updateCells(db, table, key!, cells, run)
      : await insertCells(db, table, cells, run);
    if (!batch) throw databaseError("A rule or policy on the table discarded the write");
    const returned = firstRow(table, batch);
    const path = returned?.path ?? old?.path ??
      expectedPath(table, { ...content, ...Object.fromEntries(keyPairs) }, batch);
    // Read the row again, since a trigger may have changed it after RETURNING.
    const stored = keyIn(table, path);
    const row = stored && await findRow(db, table, stored, run) || returned;
    await saver?.after(run, keyIn(table, row?.path ?? path));
    return withWarnings(
      {
        status: old ? "updated" : "created",
        path: row?.path ?? tablePath(table),
        version: row?.version,
      },
      [
        ...warnings,
        row ? alteredWarning(db, table, changes, row.record) : NOT_READ_BACK,
        batch.warning,
      ],
    );
  });
}

export async function deleteRow(
  db: Database,
  table: Table,
  key: string,
  request: DeleteRequest,
  call: Call,
  saver?: RowSaver,
): Promise<DeleteResult> {
  checkLockable(table, request);
  await db.checkDelete?.(table, call);
  const remove = async (run: Run): Promise<DeleteResult | undefined> => {
    const old = await findRow(db, table, key, run, db.rowLock);
    if (!old) return undefined;
    checkReplace(request, old.version);
    if (request.dryRun) return { status: "dry_run", path: old.path };
    await saver?.before(run, keyIn(table, old.path), old.version);
    if (!await deleteByKey(db, table, key, run)) {
      throw databaseError("A rule or policy on the table prevented the delete");
    }
    await saver?.after(run, keyIn(table, old.path));
    return { status: "deleted", path: old.path };
  };
  return await orNotFound(table, key, db.transaction(call, remove));
}
