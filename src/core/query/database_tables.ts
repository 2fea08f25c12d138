// Loads a database's tables for a query, with only the columns that the statement may use.

import { percentDecode } from "../../contract/address.ts";
import { didYouMean } from "../../contract/did_you_mean.ts";
import { BridgeError } from "../../contract/errors.ts";
import { joinNotices } from "../../contract/notices.ts";
import type { RowsReading } from "../../contract/provider.ts";
import type { Entry } from "../../contract/values.ts";
import { type Column, quote } from "../../kit/sql/database.ts";
import { mayUseUnnamedColumns, mentionsIn } from "../../kit/sql/mentions.ts";
import { ORDERED_BY_VALUES } from "../../kit/sql/notices.ts";
import { asStream, mapStream } from "../paging/page.ts";
import type { VerbContext } from "../verb_context.ts";
import { checkStatement, columnNotice, hintsFor, rowConverter } from "./copied_columns.ts";
import { loadTable } from "./load_table.ts";
import { foldName, type TableSource } from "./run.ts";

const DIALECT =
  "query ran in SQLite, on a copy of what read returns: decimals are floating-point, " +
  "booleans are 1 and 0, and = is case-sensitive.";
const CATALOG = /\bsqlite_(master|schema)\b|\bpragma_\w+\s*\(|^\s*pragma\b/i;
const NO_COLUMNS = { name: "no_readable_columns", type: "" };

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

export function databaseTables(
  { provider, call, definition }: VerbContext,
  statement: string,
): TableSource {
  if (CATALOG.test(statement)) {
    throw new BridgeError("database_error", "query runs on a copy, which has no catalog", {
      suggestion: "Use ls and describe to see the tables and their columns.",
    });
  }
  const hiddenColumns: string[] = [];

  async function listPaths(): Promise<string[]> {
    const entries = await provider.ls({ path: "", recursive: false, expected: Infinity }, call);
    const batches = await Array.fromAsync(asStream<Entry>(entries, undefined));
    return batches.flat().map(({ value }) => value!.path);
  }

  /** Finds a table by its path, or else by its name in any case and without percent-encoding. */
  async function find(name: string): Promise<{ path: string; columns: Column[] }> {
    const described = async (path: string): ReturnType<typeof find> => {
      const { name, columns } = await provider.describe({ path }, call);
      return { path: String(name), columns: columns as unknown as Column[] };
    };
    try {
      if (!name.includes("/") && /[^.]/.test(name)) return await described(name);
    } catch (error) {
      const { code, reason } = Object(error);
      if (code !== "invalid_identifier" && reason !== "not_found") throw error;
    }
    const paths = await listPaths();
    const similar = paths.filter((path) => foldName(percentDecode(path)!) === foldName(name));
    const path = similar.find((path) => similar.length === 1 || percentDecode(path) === name);
    if (path) return await described(path);
    throw new BridgeError("database_error", `no such table: ${name}`, {
      suggestion: joinNotices(didYouMean(name, paths), "Use a table's path, as ls prints it."),
    });
  }

  /** Throws if the statement also names another table that differs from this one only in case. */
  async function refuseTwin(name: string, path: string): Promise<void> {
    const spellings = statement.match(new RegExp(`(?<!\\w)${RegExp.escape(name)}(?!\\w)`, "gi"));
    const others = spellings?.filter((it) => it !== name) ?? [];
    const paths = others.length ? await listPaths() : [];
    const twin = others.find((it) => paths.some((to) => to !== path && percentDecode(to) === it));
    if (twin) throw sameName(name, twin, "Percent-encode a letter in one, such as %41 for A.");
  }

  return {
    notice: DIALECT,
    tooLargeAdvice: "Name only the columns that you need, or use read with where, sort and count.",

    advise(message) {
      const name = /^no such column: "?(?:[^"]*\.)?([^"]*)/.exec(message)?.[1] ?? "";
      return hiddenColumns.some((column) => foldName(column) === foldName(name))
        ? `Column "${name}" is hidden by the config.`
        : "Because some data is protected, query uses SQLite's dialect.";
    },

    async load(name, loading) {
      const { path, columns } = await find(name);
      await refuseTwin(name, path);
      const used = columnsFor(statement, columns.filter(({ hidden }) => !hidden));
      const copied = { used, all: columns, isUntyped: definition.type === "sqlite" };
      checkStatement(statement, copied);

      const fields = used.map(({ name }) => name);
      const request = { path, fields, where: [], expected: Number.MAX_SAFE_INTEGER };
      const { rows, metadata = {} } = await provider.read(request, call) as RowsReading;
      await loadTable(loading, name, {
        columns: used.length ? used : [NO_COLUMNS],
        metadata,
        rows: () => mapStream(asStream(rows, undefined), rowConverter(copied, metadata)),
      }, hintsFor(copied));
      hiddenColumns.push(...metadata.hidden ?? []);
      const notice = metadata.notice?.replace(ORDERED_BY_VALUES, "").trim();
      return { ...metadata, notice: joinNotices(notice, columnNotice(statement, copied)) };
    },
  };
}
