// Implements the verbs for any SQL database.

import { verbStep } from "../../contract/actions.ts";
import type { OpenContext } from "../../contract/definition.ts";
import { didYouMean } from "../../contract/did_you_mean.ts";
import { BridgeError, invalidValue, notFound, providerError } from "../../contract/errors.ts";
import type { GroupedRequest } from "../../contract/grouping.ts";
import type { ChangeCall } from "../../contract/journal.ts";
import { addNotice, joinNotices } from "../../contract/notices.ts";
import type { Call, Provider, Reading, RowsReading, Stream } from "../../contract/provider.ts";
import type { Entry, JsonObject } from "../../contract/values.ts";
import { credentialWarnings } from "./credential_columns.ts";
import { rowKeys, rowMaker } from "./batches.ts";
import type { Database, Table, TableSummary } from "./database.ts";
import { describeDatabase, describeTable } from "./describe.ts";
import { withEncoding } from "./legacy_text.ts";
import { noteInvalidText, reportElsewhere, tableMetadata } from "./notices.ts";
import { deleteRow, readRow, writeRow } from "./one_row.ts";
import { isRoot, parsePath, tablePath } from "./paths.ts";
import { checkFields } from "./protected_columns.ts";
import { searchDatabase } from "./search_database.ts";
import { searchTable } from "./search_table.ts";
import type { SqlSettings } from "./settings.ts";
import { createTableCache, isCacheable, readRows, readWithCachedTable } from "./table_page.ts";
import type { PrepareSaver } from "./undo/saved_row.ts";

const CATALOG_TTL_SECONDS = 300;
const DEFAULT_SCAN_ROWS = 100_000;

function toEntry(table: TableSummary): Entry {
  const path = tablePath(table);
  return { name: path, path, entry_type: "table", kind: table.kind };
}

export function sqlVerbs(
  db: Database,
  { name: from, serving, source }: OpenContext,
  { scanRows = DEFAULT_SCAN_ROWS, protect }: SqlSettings,
  prepareSaver: PrepareSaver,
): Provider {
  const tableCache = createTableCache();

  async function find(path: string, call: Call): Promise<{ table: Table; key?: string }> {
    const { table: name, key } = parsePath(path);
    const table = await db.table(name, call);
    if (table) return { table, key };
    const tables = await db.tables(call);
    const elsewhere = tables.find((other) => other.name === name.name);
    throw notFound(`Table "${tablePath(name)}" not found in database`, {
      suggestion: joinNotices(
        didYouMean(tablePath(elsewhere ?? name), tables.map(tablePath)),
        await db.elsewhere?.(call, tables.length ? name.name : undefined),
        "List the tables to see their names.",
      ),
      steps: [verbStep("ls", from)],
    });
  }

  async function findTable(path: string, call: Call): Promise<Table> {
    const { table, key } = await find(path, call);
    if (key === undefined) return table;
    throw new BridgeError(
      "provider_error",
      `"${path}" is a row path, which only read, write and delete accept`,
      { steps: [verbStep("read", from, path)] },
    );
  }

  return {
    async ls({ path, skip }, call): Promise<Entry[]> {
      if (!isRoot(path)) return [toEntry(await findTable(path, call))];
      const tables = await db.tables(call);
      if (!tables.length) await reportElsewhere(db, skip, call);
      return tables.map(toEntry);
    },

    async read(request: GroupedRequest, call): Promise<Reading> {
      const { path, fields, where, conditions, sort, count, grouping, encoding } = request;
      const isPlain =
        !(fields || where.length || conditions?.length || sort || count || grouping || encoding);
      const cached = isPlain ? tableCache.get(path) : undefined;
      const quick = cached && await readWithCachedTable(db, cached, request, call);
      if (quick) return quick;
      tableCache.delete(path);
      const { table, key } = await find(path, call);
      checkFields(table, fields);
      if (encoding && grouping) {
        throw invalidValue('"encoding" cannot be used with group or aggregate');
      }
      const reader = encoding && !count ? withEncoding(db, table, encoding) : db;
      if (key === undefined) {
        if (serving && isCacheable(db, table)) tableCache.set(path, table);
        return await readRows(reader, table, request, call);
      }
      const { record, version } = await readRow(reader, table, key, call);
      const metadata = { version, ...tableMetadata(table), ...(encoding && { encoding }) };
      noteInvalidText(reader, [Object.values(record)], metadata);
      return { kind: "record", record, key: table.key, metadata };
    },

    async search(request, call) {
      if (isRoot(request.path)) return searchDatabase(db, scanRows, request, call);
      return searchTable(db, await findTable(request.path, call), request, call);
    },

    async describe(request, call): Promise<JsonObject> {
      const { path } = request;
      if (isRoot(path)) return await describeDatabase(db, request, call);
      return await describeTable(db, await findTable(path, call), call);
    },

    query: db.query && (({ statement, params, expected }, call) => {
      const metadata = {};
      async function* rows(): Stream<JsonObject> {
        for await (const batch of db.query!(statement, params, expected, call)) {
          noteInvalidText(db, batch.rows, metadata);
          addNotice(metadata, batch.warning);
          const toRow = rowMaker(batch);
          if (batch.names.length) reading.columns ??= rowKeys(batch.names);
          yield batch.rows.map((row) => ({ value: toRow(row), position: null }));
        }
      }
      const reading: RowsReading = { kind: "rows", rows: rows(), metadata };
      return reading;
    }),

    async write(request, call: ChangeCall) {
      const { table, key } = await find(request.path, call);
      const saver = call.journal && !request.dryRun
        ? await prepareSaver(table, "write", call)
        : undefined;
      const result = await writeRow(db, table, key, request, call, saver);
      if (request.dryRun) await db.checkWritable?.(call);
      return result;
    },

    async delete(request, call: ChangeCall) {
      const { table, key } = await find(request.path, call);
      if (key === undefined) {
        throw providerError(
          `Cannot delete a table. Pass a row path, such as ${tablePath(table)}/<key>`,
        );
      }
      const saver = call.journal && !request.dryRun
        ? await prepareSaver(table, "delete", call)
        : undefined;
      const result = await deleteRow(db, table, key, request, call, saver);
      if (request.dryRun) await db.checkWritable?.(call);
      return result;
    },

    async status(call) {
      const warnings = await db.check(call);
      warnings.push(...await credentialWarnings(db, protect?.hide ?? [], call));
      return { message: `Connected to ${source}`, warnings };
    },

    close: db.close,
    cacheTtl: (verb) => verb === "ls" || verb === "describe" ? CATALOG_TTL_SECONDS : 0,
  };
}
