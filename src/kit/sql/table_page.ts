// Reads a page of a table's rows.

import { LRUCache } from "lru-cache";
import type { GroupedRequest } from "../../contract/grouping.ts";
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
import { filterTests, jsonMatchNotice } from "./conditions.ts";
import { BATCH_BYTES, collectRows, rowBytes, rowMaker } from "./batches.ts";
import { type Bind, type Database, quote, statement, type Table } from "./database.ts";
import { noteInvalidText, ORDERED_BY_VALUES, tableMetadata } from "./notices.ts";
import { shownColumns, withMasks } from "./protected_columns.ts";
import { cursorCell, type PositionedBatch, selectRows } from "./select.ts";
import { selectSorted } from "./sorted_rows.ts";

const TABLE_CACHE_MS = 5000;
const MAX_CACHED_TABLES = 256;
const MAX_CACHED_READ_ROWS = 256;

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
  const { rows, warning } = await collectRows(db.select(select, call, { maxRows: 1 }));
  addNotice(metadata, warning);
  return Number(rows[0]![0]);
}

export async function readRows(
  db: Database,
  table: Table,
  request: GroupedRequest,
  call: Call,
): Promise<RowsReading> {
  const { fields, sort, after, expected } = request;
  const known = shownColumns(table).map(({ name }) => name);
  const conditions = (bind: Bind): string[] => filterTests(db, table, request, bind);
  const metadata = tableMetadata(table, jsonMatchNotice(table, request));
  if (request.encoding) metadata.encoding = request.encoding;
  if (request.grouping) {
    const { readGroups } = await import("./groups.ts");
    return readGroups(db, table, request.grouping, conditions, metadata, call);
  }
  if (request.count) {
    return {
      kind: "rows",
      rows: [],
      count: await countRows(db, table, conditions, metadata, call),
      metadata,
    };
  }
  if (table.tieBreakers && !sort) addNotice(metadata, ORDERED_BY_VALUES);
  const columns = fields ? chooseFields(fields, known, table.key) : known;
  const selection = { columns, conditions, after, limit: expected };
  async function* rows(): Stream<JsonObject> {
    const batches = sort
      ? selectSorted(db, table, selection, sort, call)
      : selectRows(db, table, selection, call);
    for await (const fetched of batches) {
      const batch = withMasks(table, fetched);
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

/** Creates a cache of table definitions by path. Loading one takes longer than reading a page. */
export function createTableCache(): LRUCache<string, Table> {
  // With any other resolution, each lookup sets a timer.
  return new LRUCache({ max: MAX_CACHED_TABLES, ttl: TABLE_CACHE_MS, ttlResolution: 0 });
}

/** Checks whether `readWithCachedTable` could detect a schema change from the page alone. */
export function isCacheable(db: Database, table: Table): boolean {
  const cells = table.order.map((sql) => cursorCell(db, table, sql));
  const byKey = table.key.length > 0 && cells.join() === table.key.map(quote).join();
  // A protected database has its own cache, and must not fetch hidden cells with SELECT *.
  return byKey && !table.bulky && !tableMetadata(table).notice && !!db.query;
}

/** Collects all the batches, or returns none if their total exceeds `BATCH_BYTES`. */
async function collectIfSmall(stream: AsyncIterable<PositionedBatch>): Promise<PositionedBatch[]> {
  const batches: PositionedBatch[] = [];
  let bytes = 0;
  for await (const batch of stream) {
    for (const row of batch.rows) bytes += rowBytes(row);
    if (bytes > BATCH_BYTES) return [];
    batches.push(batch);
  }
  return batches;
}

/** Reads a small page without a catalog lookup. Returns undefined on a schema change or error. */
export async function readWithCachedTable(
  db: Database,
  table: Table,
  { after, expected }: ReadRequest,
  call: Call,
): Promise<RowsReading | undefined> {
  if (expected > MAX_CACHED_READ_ROWS) return undefined;
  const selection = { conditions: () => [], after, limit: expected, allRows: true };
  const batches = await collectIfSmall(selectRows(db, table, selection, call)).catch(() => []);
  if (batches[0]?.names.join("\0") !== table.columns.map(({ name }) => name).join("\0")) {
    return undefined;
  }
  const metadata = {};
  for (const { rows } of batches) noteInvalidText(db, rows, metadata);
  async function* rows(): Stream<JsonObject> {
    for (const batch of batches) yield toItems(batch);
  }
  return { kind: "rows", rows: rows(), columns: batches[0]!.names, key: table.key, metadata };
}
