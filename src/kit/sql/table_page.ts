// Reads a page of a table's rows.

import { LRUCache } from "lru-cache";
import { addNotice } from "../../contract/notices.ts";
import type {
  Call,
  KnownMetadata,
  Positioned,
  ReadRequest,
  RowsReading,
  Stream,
} from "../../contract/provider.ts";
import type { JsonObject } from "../../contract/values.ts";
import { chooseFields } from "../rows/fields.ts";
import { filterTests, spellingNotice } from "./conditions.ts";
import {
  BATCH_BYTES,
  type Bind,
  type Database,
  gatherRows,
  quote,
  rowBytes,
  rowMaker,
  statement,
  type Table,
} from "./database.ts";
import { noteInvalidText, tableNotice } from "./notices.ts";
import { blameValue, cursorCell, type PositionedBatch, selectRows } from "./select.ts";
import { selectSorted } from "./sorted_rows.ts";

const REMEMBERED_MS = 5000;
const MAX_REMEMBERED = 256;
const QUICK_ROWS = 256;

function toItems(batch: PositionedBatch, width?: number): Positioned<JsonObject>[] {
  const toRow = rowMaker(batch, width);
  return batch.rows.map((row, i) => ({ value: toRow(row), position: batch.positions[i]! }));
}

async function countRows(
  db: Database,
  table: Table,
  conditions: (bind: Bind) => string[],
  metadata: KnownMetadata,
  call: Call,
): Promise<number> {
  const select = statement(db, (bind) => {
    const where = conditions(bind).join(" AND ");
    return `SELECT count(*) FROM ${table.sql}${where && ` WHERE ${where}`}`;
  });
  try {
    const { rows, warning } = await gatherRows(db.select(select, call, { most: 1 }));
    addNotice(metadata, warning);
    return Number(rows[0]![0]);
  } catch (error) {
    throw blameValue(error);
  }
}

export async function readRows(
  db: Database,
  table: Table,
  request: ReadRequest,
  call: Call,
): Promise<RowsReading> {
  const { fields, sort, after, expected } = request;
  const known = table.columns.map(({ name }) => name);
  const conditions = (bind: Bind): string[] => filterTests(db, table, request, bind);
  const metadata = tableNotice(table, spellingNotice(table, request));
  if (request.encoding) metadata.encoding = request.encoding;
  if (request.count) {
    return {
      kind: "rows",
      rows: [],
      count: await countRows(db, table, conditions, metadata, call),
      metadata,
    };
  }
  const columns = fields ? chooseFields(fields, known, table.key) : known;
  const selection = { columns, conditions, after, limit: expected };
  async function* rows(): Stream<JsonObject> {
    const batches = sort
      ? selectSorted(db, table, selection, sort, call)
      : selectRows(db, table, selection, call);
    for await (const batch of batches) {
      noteInvalidText(db, batch.rows, metadata);
      addNotice(metadata, batch.warning);
      yield toItems(batch, columns.length);
    }
  }
  return {
    kind: "rows",
    rows: rows(),
    columns: known,
    key: table.key,
    filtered: true,
    conditioned: true,
    sorted: true,
    metadata,
  };
}

/** For the shapes of tables that were read lately, by path. Looking one up costs more than a page. */
export function rememberedTables(): LRUCache<string, Table> {
  // With any other resolution, each look sets a timer.
  return new LRUCache({ max: MAX_REMEMBERED, ttl: REMEMBERED_MS, ttlResolution: 0 });
}

/** Whether `readRemembered` could tell by a page alone that the table is still as it was. */
export function mayRemember(db: Database, table: Table): boolean {
  const cells = table.order.map((sql) => cursorCell(db, table, sql));
  const byKey = table.key.length > 0 && cells.join() === table.key.map(quote).join();
  return byKey && !table.bulky && !tableNotice(table).notice;
}

/** All the batches, or none if together they are over `BATCH_BYTES`. */
async function gatherIfSmall(stream: AsyncIterable<PositionedBatch>): Promise<PositionedBatch[]> {
  const batches: PositionedBatch[] = [];
  let bytes = 0;
  for await (const batch of stream) {
    for (const row of batch.rows) bytes += rowBytes(row);
    if (bytes > BATCH_BYTES) return [];
    batches.push(batch);
  }
  return batches;
}

/** A small page of a remembered table. Undefined if it is no longer as it was, or on any failure. */
export async function readRemembered(
  db: Database,
  table: Table,
  { after, expected }: ReadRequest,
  call: Call,
): Promise<RowsReading | undefined> {
  if (expected > QUICK_ROWS) return undefined;
  const selection = { conditions: () => [], after, limit: expected, allRows: true };
  const batches = await gatherIfSmall(selectRows(db, table, selection, call)).catch(() => []);
  if (batches[0]?.names.join("\0") !== table.columns.map(({ name }) => name).join("\0")) {
    return undefined;
  }
  const metadata = {};
  for (const { rows } of batches) noteInvalidText(db, rows, metadata);
  async function* rows(): Stream<JsonObject> {
    for (const batch of batches) yield toItems(batch);
  }
  return { kind: "rows", rows: rows(), key: table.key, metadata };
}
