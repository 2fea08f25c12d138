// Runs a caller's SQL in Bridge's own SQLite. Each time SQLite reports a missing table, that table
// is loaded through a provider's `read`, so the same guards apply.

import { didYouMean } from "../../contract/did_you_mean.ts";
import { amendError, BridgeError } from "../../contract/errors.ts";
import { addNotice, joinNotices } from "../../contract/notices.ts";
import type { Call, QueryRequest, RowsReading, Stream } from "../../contract/provider.ts";
import type { JsonObject } from "../../contract/values.ts";
import { rowKeys, rowMaker } from "../../kit/sql/batches.ts";
import { quote } from "../../kit/sql/database.ts";
import { batchesOf, untrustedStatement } from "../../kit/sqlite/batches.ts";
import { prepareByMeaning } from "./by_meaning.ts";
import { foldName, quotedNames } from "./sql/tokens.ts";
import { checkTableSize, type Chunk, type TableFacts } from "./table_encoder.ts";
import { TableLoader } from "./table_loader.ts";
import { KEPT_PREFIX, type Lease, type LoadedTable, type Workspaces } from "./workspace.ts";

/** The most that a statement loads into a temporary workspace. */
const SMALL_TABLE_BYTES = 16 * 1024 * 1024;
const MAX_LISTED_COLUMNS = 100;

/** Where a statement's tables come from. */
export interface TableSource {
  /** Passes a table's rows to `emit`. It may add the columns that an earlier copy had. */
  load(
    name: string,
    emit: (chunk: Chunk) => Promise<void>,
    earlier?: TableFacts,
  ): Promise<TableFacts>;
  /**
   * Checks, with the guards of `read`, that an earlier copy is current and has the needed columns.
   */
  isCurrent?(name: string, earlier: TableFacts): Promise<boolean>;
  /** A notice for every result. */
  notice?: string;
  /** A suggestion for any error in the statement. */
  advice?: string;
}

/** The tables are too large for a temporary workspace. */
class NeedsMainWorkspace extends Error {}

function checkName(name: string, statement: string): void {
  if (!name.includes(".") || quotedNames(statement).includes(name)) return;
  throw new BridgeError("database_error", `no such table: ${name}`, {
    suggestion: `Put the whole name in double quotes: ${quote(name)}.`,
  });
}

function columnAdvice(message: string, tables: LoadedTable[]): string | undefined {
  const name = /^no such column: "?(?:[^"]*\.)?([^"]*)|^cannot join using column (.*) - /s.exec(
    message,
  )?.slice(1).join("");
  if (name === undefined) return undefined;
  const hidden = tables.flatMap(({ facts }) => facts.metadata.hidden ?? []);
  if (hidden.some((column) => foldName(column) === foldName(name))) {
    return `Column "${name}" is hidden by the config.`;
  }
  const lists = tables.map(({ name, facts: { names } }) => {
    const more = names.length > MAX_LISTED_COLUMNS ? " and more" : "";
    return `The columns of ${quote(name)} are ${
      names.slice(0, MAX_LISTED_COLUMNS).join(", ")
    }${more}.`;
  });
  return joinNotices(didYouMean(name, tables.flatMap(({ facts }) => facts.names)), ...lists);
}

async function loadTable(
  { workspace, isMain }: Lease,
  source: TableSource,
  name: string,
): Promise<void> {
  const kept = workspace.kept(name);
  const others = workspace.tables.reduce((sum, table) => sum + table.bytes, 0);
  if (kept && await source.isCurrent?.(name, kept.facts)) {
    checkTableSize(others + kept.bytes);
    return await workspace.reuse(name);
  }
  if (kept) await workspace.discard(name);
  const loader = new TableLoader(workspace);
  let bytes = 0;
  async function emit(chunk: Chunk): Promise<void> {
    checkTableSize(others + (bytes += chunk.bytes));
    if (!isMain && others + bytes > SMALL_TABLE_BYTES) throw new NeedsMainWorkspace();
    await loader.idle();
    await workspace.makeRoom(others + bytes);
    await loader.add(chunk);
  }
  const facts = await source.load(name, emit, kept?.facts).finally(() => loader.idle());
  await loader.finish(name, facts);
  workspace.tables.push({ name, facts, bytes, values: new Map() });
}

export function runQuery(
  workspaces: Workspaces,
  { statement, params, expected }: QueryRequest,
  source: TableSource,
  call: Call,
): RowsReading {
  const start = untrustedStatement(statement, params);
  if (quotedNames(statement).some((name) => foldName(name).startsWith(KEPT_PREFIX))) {
    throw new BridgeError(
      "invalid_identifier",
      `Names that start with "${KEPT_PREFIX}" are reserved`,
    );
  }
  const metadata: NonNullable<RowsReading["metadata"]> = {};

  /** Loads tables until SQLite accepts the statement. */
  async function loadTables(lease: Lease): Promise<void> {
    const { workspace } = lease;
    for (const tried = new Set<string>();;) {
      const error = await workspace.send({ start }).then(() => undefined, (error) => error);
      if (!error) return;
      if (!(error instanceof BridgeError) || error.code !== "database_error") throw error;
      const name = /^no such table: (.*)$/s.exec(error.message)?.[1];
      if (name === undefined || tried.has(name)) {
        const advice = joinNotices(columnAdvice(error.message, workspace.tables), source.advice);
        throw amendError(error, { suggestion: error.suggestion ?? (advice || undefined) });
      }
      tried.add(name);
      checkName(name, statement);
      await loadTable(lease, source, name);
    }
  }

  async function* rowsIn(lease: Lease): Stream<JsonObject> {
    const { workspace } = lease;
    await loadTables(lease);
    addNotice(metadata, source.notice);
    for (const { name, facts: { dialect, metadata: { notice, hidden } } } of workspace.tables) {
      addNotice(metadata, dialect);
      addNotice(metadata, notice && `In ${quote(name)}: ${notice}`);
      if (hidden) metadata.hidden = [...new Set([...metadata.hidden ?? [], ...hidden])];
    }
    const { text, conversions } = await prepareByMeaning(workspace, statement, params);
    conversions?.report(metadata);
    try {
      for await (const batch of batchesOf(workspace, { ...start, text }, expected)) {
        const toRow = rowMaker(batch);
        reading.columns ??= rowKeys(batch.names);
        yield batch.rows.map((row) => ({ value: toRow(row), position: null }));
      }
    } catch (error) {
      throw conversions?.explain(error) ?? error;
    }
  }

  async function* rows(needsMain = false): Stream<JsonObject> {
    const lease = await workspaces.borrow(call, needsMain);
    let isHealthy = true;
    try {
      return yield* rowsIn(lease);
    } catch (error) {
      isHealthy = error instanceof BridgeError && error.code !== "limit_exceeded";
      if (!(error instanceof NeedsMainWorkspace)) throw error;
    } finally {
      await lease.release(isHealthy);
    }
    yield* rows(true);
  }
  const reading: RowsReading = { kind: "rows", rows: rows(), metadata };
  return reading;
}
