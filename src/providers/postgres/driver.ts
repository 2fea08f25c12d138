// Opens a postgres provider, implementing `Database` for PostgreSQL.

import type { OpenContext } from "../../contract/definition.ts";
import { messageOf } from "../../contract/failure.ts";
import type { Call, Provider } from "../../contract/provider.ts";
import { type Batch, quote, type Run, type Statement } from "../../kit/sql/database.ts";
import { databaseError, superuserRequired } from "../../kit/sql/errors.ts";
import { createLeases, type Lease, type Leases } from "../../kit/sql/lease.ts";
import { openDatabase, type ProtectableDatabase } from "../../kit/sql/open.ts";
import { STANDARD_SYNTAX } from "../../kit/sql/syntax.ts";
import { noticeBatch } from "../../kit/sql/time_zone.ts";
import { isOlder, versionWarnings } from "../../kit/sql/versions.ts";
import { withAdvice } from "./advice.ts";
import {
  DERIVED_TYPES,
  IS_PRIVILEGED,
  listColumns,
  listTables,
  loadTables,
  type Lookup,
  otherSchemas,
  surveyTables,
} from "./catalog.ts";
import { clockNotice, viewClockNotice } from "./clock.ts";
import { connect, type Connection, type ServerParameters } from "./connect.ts";
import { isAtLimit, isFatal, postgresError } from "./errors.ts";
import { groupSyntax } from "./groups.ts";
import { protectionSupport } from "./protection.ts";
import type { Result } from "./row_buffer.ts";
import type { PostgresSettings } from "./settings.ts";
import {
  ALL_ROWS,
  begin,
  FOR_CATALOG,
  isRemoteFailure,
  parameterTypes,
  RESET_SESSION,
  runAtOnce,
  runBuffered,
  runInBatches,
  STABLE_ORDER,
  statementError,
  UNTRUSTED,
} from "./statements.ts";
import { loadStatistics } from "./statistics.ts";
import {
  compares,
  decoderFor,
  type DerivedType,
  equals,
  mayBeReformatted,
  toText,
} from "./values.ts";

// Up to this many rows are fetched in one reply, which saves a cursor's round trips.
const MAX_ONE_REPLY_ROWS = 256;
const MAX_LISTED_SCHEMAS = 20;

type Step<T = unknown> = (connection: Connection) => Promise<T>;

/** Returns a step that sends this SQL, to open or reset a lease. */
function send(sql: string): Step {
  return ({ client }) => client.query(sql);
}

const ROLLBACK = send("ROLLBACK");

function lookupOn({ client }: Connection): Lookup {
  return async (text, params) =>
    JSON.parse(String((await runBuffered(client, { text, params })).rows[0]?.[0] ?? null));
}

function database(
  leases: Leases<Connection>,
  settings: PostgresSettings,
  { name, allow }: OpenContext,
): ProtectableDatabase {
  const { searchPath } = settings;
  const inPath = searchPath ? `; SET LOCAL search_path = ${searchPath.map(quote)}` : "";
  const derived = new Map<number, DerivedType>();
  let newestType = 0;
  /** From the most recently borrowed connection. */
  let parameters: ServerParameters = {};
  const isBefore = (version: string): boolean =>
    isOlder(parameters.server_version ?? version, version);
  const explain = (error: unknown, { params }: Statement): Error =>
    statementError(error, isBefore("13") ? params : []);

  function lease<T>(call: Call, start: Step<T>): Promise<Lease<Connection, T>> {
    return leases.lease(call, (connection) => {
      parameters = connection.parameters;
      return start(connection);
    });
  }

  async function inspect<T>(call: Call, work: (lookup: Lookup) => Promise<T>): Promise<T> {
    const start = begin("READ ONLY", call) + FOR_CATALOG;
    const { connection, release } = await lease(call, send(start));
    try {
      return await work(lookupOn(connection));
    } catch (error) {
      throw postgresError(error);
    } finally {
      release(ROLLBACK);
    }
  }

  // Types are loaded in advance, because a connection cannot run queries while it streams rows.
  async function loadTypes(lookup: Lookup): Promise<void> {
    const found = await lookup<[number, number, string | null][] | null>(DERIVED_TYPES, [
      String(newestType),
    ]);
    for (const [oid, base, delimiter] of found ?? []) {
      derived.set(newestType = oid, { base, delimiter: delimiter ?? undefined });
    }
  }

  function toBatch({ fields, rows }: Result): Batch {
    return {
      rows,
      names: fields.map((f) => f.name),
      decoders: fields.map((f) => decoderFor(f.dataTypeID, derived, isBefore("12"))),
    };
  }

  const db: ProtectableDatabase = {
    support: protectionSupport(inspect, leases, settings),
    tables: (call) => inspect(call, (lookup) => listTables(lookup, settings)),
    columnNames: (call) => inspect(call, (lookup) => listColumns(lookup, settings)),
    statistics: (table, call) => inspect(call, (lookup) => loadStatistics(lookup, settings, table)),
    table: ({ schema, name }, call) =>
      inspect(call, async (lookup) => {
        const schemas = schema === undefined ? searchPath ?? ["public"] : [schema];
        const names = schemas.map((schema) => ({ schema, name }));
        const [table] = await loadTables(lookup, settings, names);
        if (table?.columns.some(({ format }) => format === "array")) await loadTypes(lookup);
        if (table?.kind === "view") {
          table.clockNotice = await viewClockNotice(lookup, parameters.TimeZone, table);
        }
        return table;
      }),
    details: (tables, call) => inspect(call, (lookup) => loadTables(lookup, settings, tables)),
    async elsewhere(call, table) {
      if (settings.isScoped) return undefined;
      const others = await inspect(call, (lookup) => otherSchemas(lookup, settings, table));
      if (!others.length) return undefined;
      const all = [...settings.schemas, ...others.slice(0, MAX_LISTED_SCHEMAS)].join(", ");
      const subject = table ? "The table is" : "The tables are";
      return `${subject} in other schemas. To include them, add "schemas: [${all}]" to the provider.`;
    },

    survey: (_maxRows, call) =>
      inspect(call, async (lookup) => {
        await loadTypes(lookup);
        return await surveyTables(lookup, settings);
      }),

    async *select(statement, call, { maxRows = Infinity, implicitTable, allRows } = {}) {
      let whole = maxRows <= MAX_ONE_REPLY_ROWS;
      const start = begin("READ ONLY", call) + (allRows ? ALL_ROWS : "");
      if (whole && !statement.params.length && !implicitTable) {
        // Without parameters, the whole transaction fits in one round trip.
        const text = `${start}; ${statement.text}; ROLLBACK`;
        const { opening, release } = await lease(call, async ({ client }) => {
          for await (const first of runAtOnce(client, { text, params: [] })) return first;
        });
        release(opening?.isEnd ? undefined : ROLLBACK);
        if (opening?.isEnd) return yield toBatch(opening);
        // The rows are too large for one batch, so they are read again through a cursor.
        whole = false;
      }
      const setup = send(whole ? start : start + STABLE_ORDER);
      const { connection: { client }, release } = await lease(call, setup);
      try {
        const results = whole
          ? runAtOnce(client, statement)
          : runInBatches(client, statement, maxRows);
        for await (const result of results) yield toBatch(result);
      } catch (error) {
        // Only this table failed. Reporting "unreachable" would stop the search of all the others.
        if (implicitTable && isRemoteFailure(error)) {
          throw databaseError(messageOf(error));
        }
        throw explain(error, statement);
      } finally {
        release(ROLLBACK);
      }
    },

    async *query(text, values, expected, call) {
      const start = begin("READ ONLY", call) + inPath + UNTRUSTED;
      const { connection, release } = await lease(call, send(start));
      const { client } = connection;
      try {
        const lookup = lookupOn(connection);
        if (!allow.includes("superuser") && await lookup(IS_PRIVILEGED, [])) {
          throw superuserRequired(
            `The role of "${name}" can access the server's files or programs`,
            "Connect as a role with only SELECT instead.",
          );
        }
        const notice = await clockNotice(lookup, parameters.TimeZone, text);
        if (notice) yield noticeBatch(notice);
        await loadTypes(lookup);
        const types = values.some(Array.isArray) ? await parameterTypes(client, text) : [];
        const params = values.map((value, i) =>
          toText(value, {
            format: Array.isArray(value) && /^jsonb?$/.test(types[i] ?? "") ? "json" : "array",
          })
        );
        for await (const result of runInBatches(client, { text, params }, expected)) {
          yield toBatch(result);
        }
      } catch (error) {
        release(send(RESET_SESSION));
        throw await withAdvice(db, postgresError(error), text, call);
      } finally {
        release(send(RESET_SESSION));
      }
    },

    async transaction(call, work) {
      const { connection, release } = await lease(call, send(begin("READ WRITE", call) + inPath));
      const run: Run = (statement) =>
        runBuffered(connection.client, statement).then(
          toBatch,
          (error) => Promise.reject(explain(error, statement)),
        );
      let reset: Step | undefined = ROLLBACK;
      try {
        const result = await work(run);
        call.signal.throwIfAborted();
        await run({ text: "COMMIT", params: [] });
        reset = undefined;
        return result;
      } finally {
        release(reset);
      }
    },

    check: (call) =>
      inspect(call, async (lookup) => {
        const { server_version: version = "11" } = parameters;
        const warnings = versionWarnings("PostgreSQL", version, "11");
        const risk =
          "The role is a superuser or can access server files. Use one with only SELECT.";
        return await lookup(IS_PRIVILEGED, []) ? [...warnings, risk] : warnings;
      }),
    close: leases.close,

    syntax: STANDARD_SYNTAX,
    groups: groupSyntax(() => isBefore("12")),
    placeholder: (index) => `$${index}`,
    equals,
    compares,
    // concat returns the same text as the wire format. A cast does not, for char(n) and inet.
    lowered: ({ name }) => `lower(concat(${quote(name)}) COLLATE "C")`,
    contains: (whole, part) => `strpos(${whole}, ${part}) > 0`,
    formatMismatch: ({ isText }, text) =>
      !isText && (mayBeReformatted(text) || (isBefore("12") && /^[-+\d.e]+$/.test(text)))
        ? "TRUE"
        : undefined,
    isBinary: ({ name, format, itemFormat }) =>
      format === "bytes"
        ? `octet_length(${quote(name)}) > 0`
        : itemFormat === "bytes"
        ? `cardinality(${quote(name)}) > 0`
        : undefined,
    toCell: toText,
    noLimit: "",
    rowLock: "FOR UPDATE",
    storedBytes: ({ name }) => `convert_to(${quote(name)}::text, 'SQL_ASCII')`,
    rawText: {
      select: (column) =>
        db.lossyText && column.format !== "bytes" ? db.storedBytes(column) : undefined,
      value: ({ type }, bytes, bind) =>
        `convert_from(${bind(`\\x${bytes.toHex()}`)}::bytea, 'SQL_ASCII')::${type}`,
    },
    overrideIdentity: "OVERRIDING SYSTEM VALUE",
    get lossyText(): boolean {
      return parameters.server_encoding === "SQL_ASCII";
    },
  };
  return db;
}

export function openPostgres(settings: PostgresSettings, context: OpenContext): Promise<Provider> {
  const leases = createLeases<Connection>({
    connect: (signal) => connect(settings, signal),
    isAtLimit,
    isFatal,
    undo: ROLLBACK,
    toError: postgresError,
  });
  return openDatabase(database(leases, settings, context), settings, context);
}
