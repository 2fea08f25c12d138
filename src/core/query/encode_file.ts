// Passes one file's rows to the encoder of a query's table.

import { gridsOf, openTableReader } from "../../content/tables/grids.ts";
import type { FileTable, Grid, TableOptions } from "../../content/tables/table.ts";
import { BridgeError } from "../../contract/errors.ts";
import { addNotice } from "../../contract/notices.ts";
import type { FileReading } from "../../contract/provider.ts";
import { pacer } from "../../runtime/waiting.ts";
import { type Document, documentFileOf, openDocument } from "../documents/open.ts";
import { openSeriesTable } from "../documents/series_table.ts";
import { tableRows, totalRowsOf } from "../documents/table_rows.ts";
import { openTable, tableOptions } from "../documents/tables.ts";
import { columnsOf } from "../read/filters.ts";
import { refusePartial, type VerbContext } from "../verb_context.ts";
import { parseStatement } from "./sql/parse.ts";
import { tokenize } from "./sql/tokens.ts";
import { checkTableSize, type TableEncoder } from "./table_encoder.ts";
import { encodeRows, selectionOf, type TableRead } from "./table_read.ts";

const FILE_COLUMN = "_file";

/** What a statement needs of a file's table. */
export interface FileQuery {
  statement: string;
  /** The locale of the files whose `read` has none. */
  locale?: string;
  /** Called before a file is loaded, unless its rows may continue in other files. */
  onOpen?(document: Document): Promise<void>;
}

export function hasSeveralTables(statement: string): boolean {
  return parseStatement(statement)?.tables.length !== 1;
}

/** Returns the quoted names that may be nested fields, such as "user.id". */
export function dottedColumns(statement: string): string[] {
  const tables = parseStatement(statement)?.tables ?? [];
  return tokenize(statement).flatMap(({ type, value }) =>
    type === "name" && value.includes(".") && !tables.includes(value) ? value : []
  );
}

async function encodeWhole(
  { call }: VerbContext,
  table: FileTable,
  options: TableOptions,
  { statement }: FileQuery,
  encoder: TableEncoder,
  constants?: Record<string, string>,
): Promise<void> {
  const pace = pacer(call);
  const all = table.columns.map(({ name }) => name);
  encoder.addColumns(all);
  const names = all.filter(encoder.isWanted);
  // A columnar file has rows only if a column is fetched.
  if (!names.length && all.length) names.push(all[0]!);
  const reader = await openTableReader(table, names, { ...options, pace });
  const totals = totalRowsOf(table, reader);
  const isWanted = (name: string): boolean => (encoder.addColumns([name]), encoder.isWanted(name));
  const nested = dottedColumns(statement);
  async function* grids(): AsyncGenerator<Grid> {
    for await (const grid of gridsOf(table, names, { pace, isWanted, nested })) {
      if (totals) { for (const row of grid.rows) totals.add(row, true); }
      yield grid;
    }
  }
  await encoder.addPart(grids(), reader, constants);
  addNotice(table.metadata, totals?.notice());
}

async function encodeSelected(
  context: VerbContext,
  table: FileTable,
  options: TableOptions,
  read: TableRead,
  { statement }: FileQuery,
  encoder: TableEncoder,
  constants?: Record<string, string>,
): Promise<void> {
  const { call } = context;
  const selection = selectionOf(read);
  const { reading } = await tableRows(table, { ...selection, ...options, findsTotals: true }, call);
  const names = reading.columns!.filter(encoder.isWanted);
  const reader = selection.grouping
    ? undefined
    : await openTableReader(table, names, { ...options, pace: pacer(call) });
  await encodeRows(context, { ...reading, metadata: undefined }, selection, encoder, {
    reader,
    constants,
    nested: dottedColumns(statement),
  });
}

/** Adds a file's rows to a table. `matched` is its path, if a glob matched it. */
export async function encodeFile(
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
  if (!file.series) await query.onOpen?.(document);
  // With several files, the query's locale need not be true of each, so it only settles doubts.
  const options = matched || hasSeveralTables(query.statement)
    ? tableOptions(read, query.locale ?? context.locale)
    : tableOptions({ ...read, locale: read.locale ?? query.locale }, context.locale);
  await using series = file.series && await openSeriesTable(context, document, file, options);
  // With `series ?? …`, the minifier would inline the declaration and never dispose of it.
  const table = file.series ? series! : await openTable(document, options);
  if (matched && table.columns.some(({ name }) => name === FILE_COLUMN)) {
    throw new BridgeError(
      "invalid_identifier",
      `It has its own column ${FILE_COLUMN}, so name it without a glob`,
    );
  }
  const constants = matched === undefined ? undefined : { [FILE_COLUMN]: matched };
  // An empty file has no columns to filter by.
  if (isWhole || !table.columns.length) {
    await encodeWhole(context, table, options, query, encoder, constants);
  } else await encodeSelected(context, table, options, read, query, encoder, constants);
  const { metadata } = table;
  const titles = metadata.titles?.join(" / ").slice(0, 200);
  addNotice(metadata, titles && `Skipped rows above the header: ${titles}.`);
  const notices = encoder.facts.metadata;
  if (metadata.notice && !notices.notice?.includes(metadata.notice)) {
    addNotice(notices, matched ? `${matched}: ${metadata.notice}` : metadata.notice);
  }
}
