// Loads a database's tables for a query, with only the columns that the statement may use.

import { percentDecode } from "../../contract/address.ts";
import { didYouMean } from "../../contract/did_you_mean.ts";
import { BridgeError } from "../../contract/errors.ts";
import { addNotice, joinNotices } from "../../contract/notices.ts";
import type { RowsReading } from "../../contract/provider.ts";
import type { Entry } from "../../contract/values.ts";
import { type Column, quote } from "../../kit/sql/database.ts";
import { mayUseUnnamedColumns, mentionsIn } from "../../kit/sql/mentions.ts";
import { ORDERED_BY_VALUES } from "../../kit/sql/notices.ts";
import { asStream } from "../paging/page.ts";
import { NO_FILTERS } from "../read/filters.ts";
import type { VerbContext } from "../verb_context.ts";
import { applyTypes, checkStatement, columnNotice, rowConverter } from "./copied_columns.ts";
import type { TableSource } from "./run.ts";
import { foldName } from "./sql/tokens.ts";
import { TableEncoder } from "./table_encoder.ts";
import { encodeReading, startRead, type TableRead } from "./table_read.ts";

const DIALECT =
  "query ran in SQLite, on a copy of what read returns: decimals are floating-point, " +
  "booleans are 1 and 0, and = is case-sensitive.";
const CATALOG = /\bsqlite_(master|schema)\b|\bpragma_\w+\s*\(|^\s*pragma\b/i;
const NO_COLUMNS = "no_readable_columns";
/** A database takes the expected number of rows as its LIMIT. */
const ALL_ROWS = Number.MAX_SAFE_INTEGER;

interface FoundTable {
  path: string;
  columns: Column[];
}

function sameName(a: string, b: string, advice: string): BridgeError {
  const message = `SQLite treats ${quote(a)} and ${quote(b)} as the same name`;
  return new BridgeError("invalid_identifier", message, { suggestion: advice });
}

/** Returns the columns to load. A table needs at least one, even if its rows are only counted. */
function columnsFor(statement: string, shown: Column[]): Column[] {
  const mentions = mentionsIn(statement);
  const used = mayUseUnnamedColumns(statement) ? shown : shown.filter(({ name }) => mentions(name));
  for (const [first, second] of Map.groupBy(used, ({ name }) => foldName(name)).values()) {
    if (second) throw sameName(first!.name, second.name, "Use read for this table.");
  }
  const small = shown.find(({ type }) => /int/i.test(type)) ?? shown[0];
  return used.length || !small ? used : [small];
}

async function listPaths({ provider, call }: VerbContext): Promise<string[]> {
  const entries = await provider.ls({ path: "", recursive: false, expected: Infinity }, call);
  const batches = await Array.fromAsync(asStream<Entry>(entries, undefined));
  return batches.flat().map(({ value }) => value!.path);
}

/** Finds a table by its path, or else by its name in any case and without percent-encoding. */
async function findTable(context: VerbContext, name: string): Promise<FoundTable> {
  async function described(path: string): Promise<FoundTable> {
    const { name, columns } = await context.provider.describe({ path }, context.call);
    return { path: String(name), columns: columns as unknown as Column[] };
  }
  try {
    if (!name.includes("/") && /[^.]/.test(name)) return await described(name);
  } catch (error) {
    const { code, reason } = Object(error);
    if (code !== "invalid_identifier" && reason !== "not_found") throw error;
  }
  const paths = await listPaths(context);
  const similar = paths.filter((path) => foldName(percentDecode(path)!) === foldName(name));
  const path = similar.find((path) => similar.length === 1 || percentDecode(path) === name);
  if (path) return await described(path);
  throw new BridgeError("database_error", `no such table: ${name}`, {
    suggestion: joinNotices(didYouMean(name, paths), "Use a table's path, as ls prints it."),
  });
}

/** Throws if the statement also names another table that differs from this one only in case. */
async function refuseTwin(
  context: VerbContext,
  statement: string,
  name: string,
  path: string,
): Promise<void> {
  const spellings = statement.match(new RegExp(`(?<!\\w)${RegExp.escape(name)}(?!\\w)`, "gi"));
  const others = spellings?.filter((it) => it !== name) ?? [];
  const paths = others.length ? await listPaths(context) : [];
  const twin = others.find((it) => paths.some((to) => to !== path && percentDecode(to) === it));
  if (twin) throw sameName(name, twin, "Percent-encode a letter in one, such as %41 for A.");
}

export async function encodeDatabaseTable(
  context: VerbContext,
  read: TableRead,
  { statement, isJoin }: { statement: string; isJoin: boolean },
  encoder: TableEncoder,
): Promise<void> {
  const { facts } = encoder;
  facts.dialect = DIALECT;
  const { path, columns } = await findTable(context, read.path);
  if (!isJoin) await refuseTwin(context, statement, read.path, path);
  const start = async (own: TableRead): Promise<RowsReading> =>
    await startRead(context, own, ALL_ROWS) as RowsReading;
  if (read.group || read.aggregate) {
    return await encodeReading(context, read, await start({ ...read, path }), ALL_ROWS, encoder);
  }
  const shown = columns.filter(({ hidden }) => !hidden);
  const used = read.fields
    ? shown.filter(({ name }) => read.fields!.includes(name))
    : columnsFor(statement, shown);
  const copied = { used, all: columns, isUntyped: context.definition.type === "sqlite", isJoin };
  checkStatement(statement, copied);

  const own = { ...read, path, fields: read.fields ?? used.map(({ name }) => name) };
  encoder.isWanted = (name) => !!read.fields || own.fields.includes(name) || !shown.length;
  if (!read.fields) encoder.addColumns(shown.length ? shown.map(({ name }) => name) : [NO_COLUMNS]);
  const options = {
    convert: rowConverter(copied, facts.metadata),
    reader: isJoin ? undefined : null,
  };
  await encodeReading(context, own, await start(own), ALL_ROWS, encoder, options);
  applyTypes(copied, facts.columns);
  facts.metadata.notice = facts.metadata.notice?.replace(ORDERED_BY_VALUES, "").trim();
  addNotice(facts.metadata, columnNotice(statement, copied));
}

/** Returns the source of a query on a database that cannot run the statement itself. */
export function databaseTables(context: VerbContext, statement: string): TableSource {
  if (CATALOG.test(statement)) {
    throw new BridgeError("database_error", "query runs on a copy, which has no catalog", {
      suggestion: "Use ls and describe to see the tables and their columns.",
    });
  }
  return {
    notice: DIALECT,
    advice: "Because some data is protected, query uses SQLite's dialect.",
    async load(path, emit) {
      const encoder = new TableEncoder(() => true, emit);
      await encodeDatabaseTable(context, { path, filters: NO_FILTERS }, {
        statement,
        isJoin: false,
      }, encoder);
      return encoder.finish();
    },
  };
}
