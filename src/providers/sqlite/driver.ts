// Opens a sqlite provider, implementing `Database` for a SQLite file.

import type { OpenContext } from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import type { Call, Provider } from "../../contract/provider.ts";
import { type Batch, type Cell, quote, type Run, type Table } from "../../kit/sql/database.ts";
import { openDatabase, type ProtectableDatabase } from "../../kit/sql/open.ts";
import { STANDARD_SYNTAX } from "../../kit/sql/syntax.ts";
import { batchesOf, toBatch, untrustedStatement } from "../../kit/sqlite/batches.ts";
import type { Start } from "../../kit/sqlite/statement_worker.ts";
import { createThreads, type Threads } from "../../kit/sqlite/threads.ts";
import { compares, equals, formatMismatch, toCell } from "../../kit/sqlite/values.ts";
import {
  listColumns,
  listTables,
  loadStatistics,
  loadTables,
  type Lookup,
  surveyTables,
} from "./catalog.ts";
import { GROUP_SYNTAX } from "./groups.ts";
import { protectionSupport } from "./protection.ts";
import type { SqliteSettings } from "./settings.ts";

/**
 * Builds a SELECT that sorts only the keys and then looks up each row, because SQLite sorts whole
 * rows in memory. CROSS JOIN preserves the order of its left side. The first test finds the row by
 * index, and the second separates keys that are equal under the column's collation.
 */
function sortedSelect({ sql, order }: Table, selected: string[], clauses: string): string {
  const keys = order.map((part, i) => `${part} AS "bridge key ${i}"`);
  const tests = order.flatMap((part, i) => {
    const test = `${sql}.${part} IS "bridge key ${i}"`;
    return [test, `${test} COLLATE BINARY`];
  });
  return `SELECT ${selected.join(", ")} FROM (SELECT ${keys} FROM ${sql}${clauses})
    CROSS JOIN ${sql} ON ${tests.join(" AND ")}`;
}

function database(threads: Threads, { readOnly }: SqliteSettings): ProtectableDatabase {
  async function inspect<T>(call: Call, work: (lookup: Lookup) => Promise<T>): Promise<T> {
    await using session = await threads.session(call, false);
    return await work(async <Row>(text: string, ...params: Cell[]) =>
      (await session.send({ start: { text, params }, fetch: Infinity })).rows as Row[]
    );
  }

  async function* stream(
    start: Start,
    maxRows: number,
    call: Call,
    view?: string,
  ): AsyncGenerator<Batch> {
    await using session = await threads.session(call, false, view);
    yield* batchesOf(session, start, maxRows);
  }

  return {
    support: protectionSupport(inspect),
    tables: (call) => inspect(call, listTables),
    columnNames: (call) => inspect(call, listColumns),
    statistics: (table, call) => inspect(call, (lookup) => loadStatistics(lookup, table)),
    table: async ({ schema = "main", name }, call) =>
      schema === "main"
        ? (await inspect(call, (lookup) => loadTables(lookup, [name], true)))[0]
        : undefined,
    details: (tables, call) =>
      inspect(call, (lookup) => loadTables(lookup, tables.map(({ name }) => name))),
    survey: (maxRows, call) => inspect(call, (lookup) => surveyTables(lookup, maxRows)),
    select(statement, call, { maxRows = Infinity, implicitTable: table } = {}) {
      return stream(statement, maxRows, call, table?.kind === "table" ? undefined : table?.name);
    },
    query: (text, params, expected, call) =>
      stream(untrustedStatement(text, params), expected, call),

    async transaction(call, work) {
      if (readOnly) {
        throw new BridgeError(
          "not_allowed",
          "The database is read-only: its URI has mode=ro",
        );
      }
      await using session = await threads.session(call, true);
      const run: Run = async (start) => {
        const { columns, rows } = await session.send({ start, fetch: Infinity });
        return toBatch(columns, rows);
      };
      const result = await work(run);
      await run({ text: "COMMIT", params: [] });
      return result;
    },

    async checkWritable(call) {
      // SQLite detects read-only storage only when it writes a page. The session then rolls back.
      // The minifier would drop a `using` here. See tests/install/minifier_test.ts.
      const session = await threads.session(call, true);
      await session.send({ start: { text: "PRAGMA user_version = 0", params: [] } })
        .finally(() => session[Symbol.asyncDispose]());
    },

    check: (call) => inspect(call, listTables).then(() => []),
    close: threads.close,
    syntax: { ...STANDARD_SYNTAX, sortedSelect },
    groups: GROUP_SYNTAX,
    placeholder: () => "?",
    equals,
    compares,
    lowered: ({ name }) => `lower(${quote(name)})`,
    contains: (whole, part) => `instr(${whole}, ${part}) > 0`,
    formatMismatch,
    // Any column can contain a BLOB.
    isBinary: ({ name }) => `(typeof(${quote(name)}) = 'blob' AND length(${quote(name)}) > 0)`,
    storedBytes: ({ name }) => `CAST(${quote(name)} AS BLOB)`,
    lossyText: true,
    rawText: {
      select: ({ name }) =>
        `iif(typeof(${quote(name)}) = 'text', CAST(${quote(name)} AS BLOB), NULL)`,
      value: (_column, bytes, bind) => `CAST(${bind(bytes)} AS TEXT)`,
    },
    toCell,
    noLimit: "LIMIT -1",
    // BEGIN IMMEDIATE has locked the whole database.
    rowLock: "",
  };
}

export function openSqlite(settings: SqliteSettings, context: OpenContext): Promise<Provider> {
  try {
    // An empty file is an empty database. Never open an existing one here, because closing it would
    // release this process's locks on it.
    if (settings.create) {
      Deno.openSync(settings.file, { write: true, createNew: true }).close();
    }
  } catch (error) {
    if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
  }
  const threads = createThreads(settings.file, context.outlasts);
  return openDatabase(database(threads, settings), settings, context);
}
