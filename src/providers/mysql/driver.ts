// Opens a mysql provider, implementing `Database` for MySQL and MariaDB.

import type { OpenContext } from "../../contract/definition.ts";
import { invalidValue } from "../../contract/errors.ts";
import { messageOf } from "../../contract/failure.ts";
import type { Call, Provider } from "../../contract/provider.ts";
import type { Run, Statement } from "../../kit/sql/database.ts";
import { MistypedValue } from "../../kit/sql/errors.ts";
import { createLeases, type Leases } from "../../kit/sql/lease.ts";
import { openDatabase, type ProtectableDatabase } from "../../kit/sql/open.ts";
import { versionWarnings } from "../../kit/sql/versions.ts";
import { listColumns, listTables, loadTable, loadTables } from "./catalog.ts";
import { connect, type Connection } from "./connect.ts";
import { dialect } from "./dialect.ts";
import {
  CHARSET_ERRORS,
  errorNumber,
  isAtLimit,
  isFatal,
  mysqlError,
  VALUE_ERRORS,
} from "./errors.ts";
import { protectionSupport } from "./protection.ts";
import { isPrivileged, runQuery } from "./query.ts";
import { beginQuery, beginRead, beginWrite, runChange, withSortMemory } from "./session.ts";
import type { MysqlSettings } from "./settings.ts";
import { backquote, drain, fetchAll, reset, runInBatches, runText } from "./statements.ts";
import { loadStatistics } from "./statistics.ts";

/** Warnings that GROUP_CONCAT, the packet size or the recursion limit truncated a result. */
const TRUNCATION_WARNINGS = [1260, 1301, 1931];

/** Maps an error from one of Bridge's own statements, whose parameters come from the caller. */
function statementError(error: unknown, { params, changes }: Statement): unknown {
  const errno = errorNumber(error);
  const isInvalid = params.length &&
    (CHARSET_ERRORS.includes(errno) || (changes && VALUE_ERRORS.includes(errno)));
  if (!isInvalid) return mysqlError(error);
  const mistyped = new MistypedValue(messageOf(error));
  // The invalid value may come from a trigger, so it must not be reported as a missing row.
  return changes ? invalidValue(mistyped.message) : mistyped;
}

async function statusWarnings(connection: Connection): Promise<string[]> {
  const { version = "" } = connection.variables;
  const warnings = connection.isMariadb
    ? versionWarnings("MariaDB", version, "10.3")
    : versionWarnings("MySQL", version, "5.7");
  const risk = "The account has FILE, SUPER or an ADMIN privilege. Use one with only SELECT.";
  return await isPrivileged(connection) ? [...warnings, risk] : warnings;
}

function database(
  leases: Leases<Connection>,
  name: string,
  context: OpenContext,
): ProtectableDatabase {
  let version = "";

  async function inspect<T>(call: Call, work: (connection: Connection) => Promise<T>): Promise<T> {
    const { connection, release } = await leases.lease(call, beginRead);
    try {
      return await work(connection);
    } catch (error) {
      throw mysqlError(error);
    } finally {
      release();
    }
  }

  return {
    ...dialect(() => version),
    support: protectionSupport(inspect, name),
    check: (call) => inspect(call, statusWarnings),
    close: leases.close,
    tables: (call) => inspect(call, listTables),
    columnNames: (call) => inspect(call, listColumns),
    table: async ({ schema, name }, call) =>
      schema === undefined ? await inspect(call, (it) => loadTable(it, name)) : undefined,
    details: (tables, call) =>
      inspect(call, (it) => loadTables(it, tables.map(({ name }) => name))),
    statistics: (table, call) => inspect(call, (it) => loadStatistics(it, table)),
    // InnoDB's estimates can be far off, so cap them at `maxRows`.
    survey: async (maxRows, call) =>
      (await inspect(call, loadTables)).map((table) => ({
        ...table,
        estimate: table.estimate && Math.min(maxRows, table.estimate),
      })),
    elsewhere: (_call, table) =>
      Promise.resolve(
        table === undefined
          ? `${backquote(name)} has no tables, or the account has no privileges on any of them.`
          : undefined,
      ),

    async *select(statement, call, { maxRows } = {}) {
      const { connection, release } = await leases.lease(call, beginRead);
      try {
        const options = { maxRows, warnings: TRUNCATION_WARNINGS };
        yield* withSortMemory(connection, () => runInBatches(connection, statement, options));
      } catch (error) {
        throw statementError(error, statement);
      } finally {
        release(drain);
      }
    },

    async *query(text, params, expected, call) {
      const { connection, release } = await leases.lease(call, beginQuery);
      try {
        yield* runQuery(connection, { text, params, expected }, context, name);
      } finally {
        release(reset);
      }
    },

    async transaction(call, work, options) {
      const { connection, opening: offset, release } = await leases.lease(
        call,
        (connection) => beginWrite(connection, call, options?.isRestore),
      );
      version = connection.variables.version ?? "";
      const run: Run = (statement) =>
        (statement.changes
          ? runChange(connection, statement, offset)
          : fetchAll(connection, statement))
          .catch((error) => Promise.reject(statementError(error, statement)));
      try {
        const result = await work(run);
        call.signal.throwIfAborted();
        await runText(connection, "COMMIT AND NO CHAIN NO RELEASE")
          .catch((error) => Promise.reject(mysqlError(error)));
        return result;
      } finally {
        release(reset);
      }
    },
  };
}

export function openMysql(settings: MysqlSettings, context: OpenContext): Promise<Provider> {
  const leases = createLeases<Connection>({
    connect: (signal) => connect(settings, signal),
    isAtLimit,
    isFatal,
    undo: reset,
    toError: mysqlError,
  });
  return openDatabase(database(leases, settings.database, context), settings, context);
}
