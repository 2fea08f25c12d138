// Runs a caller's SQL in Bridge's own SQLite. Each time SQLite reports a missing table, that table
// is loaded through the provider's `read`, so the same guards apply.

import { amendError, BridgeError } from "../../contract/errors.ts";
import { LIMITS, tooLarge } from "../../contract/limits.ts";
import { addNotice } from "../../contract/notices.ts";
import type { KnownMetadata, QueryRequest, RowsReading, Stream } from "../../contract/provider.ts";
import type { JsonObject } from "../../contract/values.ts";
import { quote, rowMaker } from "../../kit/sql/database.ts";
import { batchesOf, untrustedStatement } from "../../kit/sqlite/batches.ts";
import { createThreads, type Session } from "../../kit/sqlite/threads.ts";
import type { VerbContext } from "../verb_context.ts";
import type { LoadContext } from "./load_table.ts";

const QUOTED = /"((?:[^"]|"")*)"|'((?:[^']|'')*)'|`([^`]*)`|\[([^\]]*)\]|--.*|\/\*[^]*?\*\//g;

/** Where a statement's tables come from. */
export interface TableSource {
  /** Loads a table, and returns its notice and hidden columns. */
  load(name: string, loading: LoadContext): Promise<KnownMetadata>;
  /** A notice for every result. */
  notice?: string;
  /** The suggestion for when the tables exceed the size limit. */
  tooLargeAdvice: string;
  /** Returns a suggestion for an error in the statement. */
  advise?(message: string): string;
}

export function quotedNames(statement: string): string[] {
  return [...statement.matchAll(QUOTED)].flatMap(([, double, single, tick, bracket]) =>
    double?.replaceAll('""', '"') ?? single?.replaceAll("''", "'") ?? tick ?? bracket ?? []
  );
}

/** Folds case as SQLite does, which is only for ASCII. */
export function foldName(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

export function runQuery(
  { call, outlasts }: VerbContext,
  { statement, params, expected }: QueryRequest,
  source: TableSource,
): RowsReading {
  const start = untrustedStatement(statement, params);
  const metadata: KnownMetadata = {};
  addNotice(metadata, source.notice);
  let totalBytes = 0;

  function addBytes(bytes: number): void {
    if ((totalBytes += bytes) <= LIMITS.documentBytes) return;
    const error = tooLarge("The query's table data", LIMITS.documentBytes);
    throw amendError(error, { suggestion: source.tooLargeAdvice });
  }

  async function load(session: Session, name: string): Promise<void> {
    if (name.includes(".") && !quotedNames(statement).includes(name)) {
      throw new BridgeError("database_error", `no such table: ${name}`, {
        suggestion: `Put the whole name in double quotes: ${quote(name)}.`,
      });
    }
    const { notice, hidden } = await source.load(name, { session, statement, addBytes });
    addNotice(metadata, notice && `In ${quote(name)}: ${notice}`);
    if (hidden) metadata.hidden = [...new Set([...metadata.hidden ?? [], ...hidden])];
  }

  async function* rows(session: Session): Stream<JsonObject> {
    for (const loaded = new Set<string>();;) {
      try {
        for await (const batch of batchesOf(session, start, expected)) {
          const toRow = rowMaker(batch);
          yield batch.rows.map((row) => ({ value: toRow(row), position: null }));
        }
        return;
      } catch (error) {
        if (!(error instanceof BridgeError) || error.code !== "database_error") throw error;
        const name = /^no such table: (.*)$/s.exec(error.message)?.[1];
        if (name === undefined || loaded.has(name)) {
          throw amendError(error, {
            suggestion: error.suggestion ?? source.advise?.(error.message),
          });
        }
        loaded.add(name);
        await load(session, name);
      }
    }
  }

  async function* inSession(): Stream<JsonObject> {
    const threads = createThreads(":memory:", outlasts);
    try {
      await using session = await threads.session(call, true);
      yield* rows(session);
    } finally {
      await threads.close();
    }
  }
  return { kind: "rows", rows: inSession(), metadata };
}
