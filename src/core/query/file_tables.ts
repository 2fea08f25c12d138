// Loads files as the tables of a query.

import { gridsOf, openTableReader } from "../../content/tables/grids.ts";
import type { FileTable, Grid, TableOptions } from "../../content/tables/table.ts";
import { amendError, BridgeError } from "../../contract/errors.ts";
import { LIMITS } from "../../contract/limits.ts";
import { addNotice } from "../../contract/notices.ts";
import type { FileReading, Reading } from "../../contract/provider.ts";
import { UnknownField } from "../../kit/rows/fields.ts";
import { quote } from "../../kit/sql/database.ts";
import { mayUseUnnamedColumns } from "../../kit/sql/mentions.ts";
import { pacer } from "../../runtime/waiting.ts";
import { type Document, documentFileOf, openDocument } from "../documents/open.ts";
import { contentStamp } from "../documents/parsers.ts";
import { nestedColumns, tableRows, totalRowsOf } from "../documents/table_rows.ts";
import { openTable, tableOptions } from "../documents/tables.ts";
import { columnsOf, NO_FILTERS } from "../read/filters.ts";
import { readAt, refusePartial, type VerbContext } from "../verb_context.ts";
import { matchingFiles, mayBeGlob } from "./file_glob.ts";
import type { TableSource } from "./run.ts";
import { parseStatement } from "./sql/parse.ts";
import { foldName, quotedNames, tokenize } from "./sql/tokens.ts";
import { checkTableSize, TableEncoder, usedColumns } from "./table_encoder.ts";
import { encodeReading, encodeRows, selectionOf, startRead, type TableRead } from "./table_read.ts";

const WITH_PART = /^(.*?\.(?:xl[st][xm]|json|geojson|har|ya?ml)(?:\.gz)?)#(.*)$/is;
const FILE_COLUMN = "_file";
/** A server loads all columns of a compressed file up to this size, as it does of any other file. */
const SMALL_FILE_BYTES = 4 * 1024 * 1024;

/** What a statement needs of a file's table. */
export interface FileQuery {
  statement: string;
  /** The locale of the files whose `read` has none. */
  locale?: string;
  /** Called before a file is loaded. */
  onOpen?(document: Document): Promise<void>;
}

/** Splits a table's name into a path and the sheet or JSON Pointer after `#`. */
export function splitPart(name: string): { path: string; part?: string } {
  const [, path = name, part] = WITH_PART.exec(name) ?? [];
  return { path, part };
}

function hasSeveralTables(statement: string): boolean {
  return parseStatement(statement)?.tables.length !== 1;
}

/** Returns the quoted names that may be nested fields, such as "user.id". */
function dottedColumns(statement: string): string[] {
  const tables = parseStatement(statement)?.tables ?? [];
  return tokenize(statement).flatMap(({ type, value }) =>
    type === "name" && value.includes(".") && !tables.includes(value) ? value : []
  );
}

function checkTableName(name: string, statement: string): void {
  const twin = quotedNames(statement).find((it) => it !== name && foldName(it) === foldName(name));
  if (twin === undefined && !/^sqlite_/i.test(name)) return;
  const why = twin === undefined
    ? "reserves names that start with sqlite_"
    : `treats ${quote(twin)} as the same table`;
  const message = `Cannot use ${quote(name)} as a table name: SQLite ${why}`;
  throw new BridgeError("invalid_identifier", message, {
    suggestion: `Write it as ${quote(`./${name}`)}.`,
  });
}

/** Yields the reading of a path, or of each file that it matches. A file of that name comes first. */
async function* readingsOf(
  context: VerbContext,
  path: string,
  first: () => Promise<Reading>,
): AsyncGenerator<{ reading: Reading; matched?: string }> {
  const exact = await first().catch((error) => {
    const isGlob = mayBeGlob(path) && error instanceof BridgeError &&
      (error.reason === "not_found" || /^(invalid_value|path_\w+)$/.test(error.code));
    if (!isGlob) throw error;
  });
  for (const matched of exact ? [undefined] : await matchingFiles(context, path)) {
    const reading = exact ?? await readAt(context, matched!);
    try {
      yield { reading, matched };
    } finally {
      if (reading.kind === "file") await reading.bytes.close?.();
    }
  }
}

async function encodeWhole(
  { call }: VerbContext,
  table: FileTable,
  options: TableOptions,
  { statement }: FileQuery,
  encoder: TableEncoder,
  file?: string,
): Promise<void> {
  const pace = pacer(call);
  const dotted = dottedColumns(statement);
  const all = [
    ...table.columns.map(({ name }) => name),
    ...await nestedColumns(table, dotted, call),
  ];
  encoder.addColumns(all);
  const names = all.filter(encoder.isWanted);
  // A columnar file has rows only if a column is fetched.
  if (!names.length && all.length) names.push(all[0]!);
  const reader = await openTableReader(table, names, { ...options, pace });
  const totals = totalRowsOf(table, reader);
  const isWanted = (name: string): boolean => (encoder.addColumns([name]), encoder.isWanted(name));
  async function* grids(): AsyncGenerator<Grid> {
    for await (const grid of gridsOf(table, names, { pace, isWanted })) {
      if (totals) { for (const row of grid.rows) totals.add(row, true); }
      yield grid;
    }
  }
  await encoder.addPart(grids(), reader, file === undefined ? undefined : { [FILE_COLUMN]: file });
  addNotice(table.metadata, totals?.notice());
}

async function encodeSelected(
  context: VerbContext,
  table: FileTable,
  options: TableOptions,
  read: TableRead,
  encoder: TableEncoder,
  file?: string,
): Promise<void> {
  const { call } = context;
  const selection = selectionOf(read);
  const { reading } = await tableRows(table, { ...selection, ...options, findsTotals: true }, call);
  const names = reading.columns!.filter(encoder.isWanted);
  const reader = selection.grouping
    ? undefined
    : await openTableReader(table, names, { ...options, pace: pacer(call) });
  const constants = file === undefined ? undefined : { [FILE_COLUMN]: file };
  await encodeRows(context, { ...reading, metadata: undefined }, selection, encoder, {
    reader,
    constants,
  });
}

async function encodeFile(
  context: VerbContext,
  read: TableRead,
  query: FileQuery,
  encoder: TableEncoder,
  file: FileReading,
  matched?: string,
): Promise<void> {
  const path = matched ?? read.path;
  refusePartial(path, file, "query");
  const stored = { ...documentFileOf(context.from, path, file), encoding: read.encoding };
  await using document = await openDocument(context, stored);
  const isWhole =
    !(read.fields || read.sort || read.group || read.aggregate || columnsOf(read.filters).length);
  if (isWhole && document.kind === "csv" && !document.gzip) checkTableSize(file.bytes.size);
  await query.onOpen?.(document);
  // With several files, the query's locale need not be true of each, so it only settles doubts.
  const options = matched || hasSeveralTables(query.statement)
    ? tableOptions(read, query.locale ?? context.locale)
    : tableOptions({ ...read, locale: read.locale ?? query.locale }, context.locale);
  const table = await openTable(document, options);
  if (matched && table.columns.some(({ name }) => name === FILE_COLUMN)) {
    throw new BridgeError(
      "invalid_identifier",
      `It has its own column ${FILE_COLUMN}, so name it without a glob`,
    );
  }
  // An empty file has no columns to filter by.
  if (isWhole || !table.columns.length) {
    await encodeWhole(context, table, options, query, encoder, matched);
  } else await encodeSelected(context, table, options, read, encoder, matched);
  const { metadata } = table;
  const titles = metadata.titles?.join(" / ").slice(0, 200);
  addNotice(metadata, titles && `Skipped rows above the header: ${titles}.`);
  const notices = encoder.facts.metadata;
  if (metadata.notice && !notices.notice?.includes(metadata.notice)) {
    addNotice(notices, matched ? `${matched}: ${metadata.notice}` : metadata.notice);
  }
}

/** Encodes what a `read` gives: a file, the files that a glob matches, or a provider's own rows. */
export async function encodePath(
  context: VerbContext,
  read: TableRead,
  query: FileQuery,
  encoder: TableEncoder,
): Promise<void> {
  const first = (): Promise<Reading> => startRead(context, read, LIMITS.pageRows);
  for await (const { reading, matched } of readingsOf(context, read.path, first)) {
    if (reading.kind !== "file") {
      await encodeReading(context, read, reading, LIMITS.pageRows, encoder);
    } else {
      await encodeFile(context, read, query, encoder, reading, matched).catch((error) => {
        const isNamed = !matched || !(error instanceof BridgeError) ||
          error instanceof UnknownField;
        throw isNamed ? error : amendError(error, { message: `${matched}: ${error.message}` });
      });
    }
  }
}

/** Returns the source of a query on one provider's files. */
export function fileTables(
  context: VerbContext,
  statement: string,
  locale: string | undefined,
  isServing: boolean,
): TableSource {
  const isUsed = usedColumns(statement);
  const stampOf = (stamps: (string | undefined)[]): string | undefined =>
    stamps.includes(undefined)
      ? undefined
      : JSON.stringify([locale && [locale, hasSeveralTables(statement)], stamps]);
  return {
    async load(name, emit, earlier) {
      checkTableName(name, statement);
      const encoder = new TableEncoder(
        (column) => isUsed(column) || !!earlier?.columns.some((it) => it.name === column),
        emit,
      );
      const stamps: (string | undefined)[] = [];
      async function onOpen({ stored, kind, gzip }: Document): Promise<void> {
        stamps.push(await contentStamp(stored));
        // The next statement may use other columns. They take no more room than the file does.
        const maxBytes = gzip || kind === "parquet" ? SMALL_FILE_BYTES : LIMITS.documentBytes / 2;
        if (isServing && !mayBeGlob(name) && stored.bytes.size <= maxBytes) {
          encoder.isWanted = () => true;
        }
      }
      await encodePath(context, { ...splitPart(name), filters: NO_FILTERS }, {
        statement,
        locale,
        onOpen,
      }, encoder);
      return { ...encoder.finish(), stamp: stamps.length ? stampOf(stamps) : undefined };
    },

    async isCurrent(name, { names, columns, stamp }) {
      checkTableName(name, statement);
      const loaded = columns.map(({ name }) => name);
      const quoted = dottedColumns(statement);
      // A nested field is a column only for the statements that name it.
      const isNested = (it: string): boolean => names.some((parent) => it.startsWith(`${parent}.`));
      const hasColumns = names.filter(isUsed).every((it) => loaded.includes(it)) &&
        quoted.filter(isNested).every((it) => loaded.includes(it)) &&
        (!mayUseUnnamedColumns(statement) ||
          loaded.filter(isNested).every((it) => quoted.includes(it)));
      if (!hasColumns) return false;
      const { path } = splitPart(name);
      const stamps: (string | undefined)[] = [];
      for await (
        const { reading, matched } of readingsOf(context, path, () => readAt(context, path))
      ) {
        const stored = reading.kind === "file" &&
          documentFileOf(context.from, matched ?? path, reading);
        stamps.push(stored ? await contentStamp(stored) : undefined);
      }
      return stampOf(stamps) === stamp;
    },
  };
}
