// The two halves of a join: exporting a provider's table, and running the statement on the exports.

import type { QueryArguments, ReadArguments } from "../../contract/arguments.ts";
import { BridgeError } from "../../contract/errors.ts";
import { DEFAULTS } from "../../contract/limits.ts";
import { isSqlDatabase } from "../../kit/sql/settings.ts";
import { NO_FILTERS, withFilters } from "../read/filters.ts";
import { type ReadAnswer, rowsAnswer } from "../read/rows.ts";
import type { AnswerContext, VerbContext } from "../verb_context.ts";
import { encodeDatabaseTable } from "./database_tables.ts";
import { encodePath, splitPart } from "./file_tables.ts";
import type { JoinSource } from "./join_sources.ts";
import { runQuery, type TableSource } from "./run.ts";
import { foldName } from "./sql/tokens.ts";
import {
  checkTableSize,
  type Chunk,
  TableEncoder,
  type TableFacts,
  usedColumns,
} from "./table_encoder.ts";
import type { Workspaces } from "./workspace.ts";

/** A table as plain JSON. Each chunk is JSON text, which the process in between need not parse. */
export interface ExportedTable {
  name: string;
  /** The provider's URI. */
  source: string;
  chunks: string[];
  bytes: number;
  facts: TableFacts;
}

function serializeChunk(chunk: Chunk): string {
  const cells = chunk.cells.map((cell) => typeof cell === "bigint" ? [String(cell)] : cell);
  return JSON.stringify({ ...chunk, cells });
}

function parseChunk(json: string): Chunk {
  const chunk: Chunk = JSON.parse(json);
  return {
    ...chunk,
    cells: chunk.cells.map((cell) => Array.isArray(cell) ? BigInt(cell[0]) : cell),
  };
}

/** Reads a whole table, with the columns that the statement may use. */
export function exportTable(
  context: VerbContext,
  { table: name, read }: JoinSource,
  { statement, locale }: QueryArguments,
): Promise<ExportedTable> {
  const isDatabase = isSqlDatabase(context.definition);
  const args: ReadArguments = typeof read !== "string"
    ? read
    : isDatabase
    ? { path: read }
    : splitPart(context, read);
  return withFilters(args.where ?? [], async (filters) => {
    const exported = { name, source: context.source, chunks: [] as string[], bytes: 0 };
    const encoder = new TableEncoder(usedColumns(statement), (chunk) => {
      checkTableSize(exported.bytes += chunk.bytes);
      exported.chunks.push(serializeChunk(chunk));
    });
    const own = { ...args, filters };
    if (isDatabase) await encodeDatabaseTable(context, own, { statement, isJoin: true }, encoder);
    else await encodePath(context, own, { statement, locale }, encoder);
    return { ...exported, facts: encoder.finish() };
  });
}

function exportedTables(tables: ExportedTable[]): TableSource {
  return {
    async load(name, emit) {
      const table = tables.find((table) => foldName(table.name) === foldName(name));
      if (!table) {
        throw new BridgeError("database_error", `no such table: ${name}`, {
          suggestion:
            `Start its name with its provider's, as in "db:${name}", or define it in tables.`,
        });
      }
      for (const chunk of table.chunks) await emit(parseChunk(chunk));
      return table.facts;
    },
  };
}

/** Runs a statement on exported tables. It uses no provider, so it needs no permissions. */
export async function runJoin(
  context: Omit<AnswerContext, "source">,
  workspaces: Workspaces,
  { statement, params = [], fields, limit = DEFAULTS.rows }: QueryArguments,
  tables: ExportedTable[],
): Promise<ReadAnswer> {
  const request = { statement, params, expected: limit + 1 };
  const reading = runQuery(workspaces, request, exportedTables(tables), context.call);
  const source = [...new Set(tables.map(({ source }) => source))].join(", ");
  return await rowsAnswer({ ...context, source }, reading, {
    path: "",
    fields,
    filters: NO_FILTERS,
    limit,
  });
}
