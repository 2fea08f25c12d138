// Handles `read` with a `view`.

import { contentType } from "../../content/content_type.ts";
import { isBinaryKind } from "../../content/kinds.ts";
import type { FileTable, RowsOptions } from "../../content/tables/table.ts";
import { numberAsTextChecker } from "../../content/tables/warnings.ts";
import type { ReadArguments } from "../../contract/arguments.ts";
import { invalidCursor } from "../../contract/errors.ts";
import { isObject } from "../../contract/json.ts";
import { addNotice } from "../../contract/notices.ts";
import type { FileReading, KnownMetadata, RowsReading, Stream } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { pacer } from "../../runtime/waiting.ts";
import { readFile } from "../read/file.ts";
import { checkIdentity, identityOf } from "../read/file_identity.ts";
import { columnsOf } from "../read/filters.ts";
import { countAnswer, type ReadAnswer, rowsAnswer, type RowsRequest } from "../read/rows.ts";
import { isSortPosition } from "../read/select_rows.ts";
import { refuseArguments, type VerbContext } from "../verb_context.ts";
import { viewVersion } from "../write/view_version.ts";
import { type Document, documentFileOf, openDocument } from "./open.ts";
import { openTable } from "./tables.ts";
import { textView } from "./text_view.ts";

/** Returns the metadata about the underlying file, which is the same for every view. */
function fileMetadata({ kind, gzip, stored }: Document, file: FileReading): KnownMetadata {
  const { version, bytes: { size }, path } = stored;
  // A write over a binary or gzip file is checked by its content, so its version needs no prefix.
  const isGuarded = !version || gzip || isBinaryKind(kind);
  return {
    ...file.metadata,
    path,
    size,
    version: isGuarded ? version : viewVersion(version),
    partial: true,
  };
}

async function textAnswer(
  context: VerbContext,
  document: Document,
  file: FileReading,
  args: ReadArguments,
  { cursors, after }: RowsRequest,
): Promise<ReadAnswer> {
  const { part, lines, tail } = args;
  const view = await textView(document, part);
  if (!view) {
    const content_type = contentType(document.stored.path, true);
    const metadata = { content_type, ...file.metadata };
    return await readFile(context, { ...file, metadata }, args, cursors!, after);
  }
  const metadata = { ...fileMetadata(document, file), ...view.metadata, view: "text" as const };
  if (part !== undefined && lines !== undefined) {
    addNotice(metadata, "With part, lines are counted from the start of that part.");
  }
  const isStream = view.bytes === document.gzip;
  if (isStream && tail !== undefined) await document.gzip!.measure();
  const own = { ...args, encoding: isStream ? args.encoding : "utf-8" };
  return await readFile(context, { kind: "file", ...view, metadata }, own, cursors!, after);
}

/** Returns the column names, scanning past the sample if any of `names` is not in it. */
async function columnsWith(
  table: FileTable,
  names: string[],
  { call }: Document,
): Promise<string[]> {
  const known = new Set(table.columns.map(({ name }) => name));
  const isMissing = (): boolean => names.some((name) => name !== "minimal" && !known.has(name));
  if (!table.sampled || !isMissing()) return [...known];
  const pace = pacer(call);
  for await (const batch of table.rows({ expected: Infinity })) {
    for (const { value } of batch) for (const name in value) known.add(name);
    if (!isMissing()) break;
    await pace();
  }
  return [...known];
}

/**
 * Yields the rows, pausing regularly so that a long scan blocks neither other calls nor timeouts.
 */
async function* rowsOf(
  table: FileTable,
  wanted: RowsOptions,
  { filters, sort = [] }: RowsRequest,
  { call }: Document,
): Stream<JsonObject> {
  const pace = pacer(call);
  const ordered = [...filters.conditions.filter(({ operator }) => /^[<>]/.test(operator)), ...sort];
  const checkRow = numberAsTextChecker(
    ordered.map(({ column }) => column),
    (text) => addNotice(table.metadata, text),
  );
  for await (const batch of table.rows(wanted)) {
    if (ordered.length) batch.forEach(({ value }) => checkRow(value!));
    yield batch;
    await pace();
  }
}

async function tableAnswer(
  context: VerbContext,
  document: Document,
  file: FileReading,
  args: ReadArguments,
  request: RowsRequest,
): Promise<ReadAnswer> {
  const { fields, filters, sort = [], limit } = request;
  const sealed = request.after;
  if (sealed !== undefined && !isObject(sealed)) throw invalidCursor();
  if (sealed) await checkIdentity(file, sealed.file);
  const after = sealed?.after;
  const identity = await identityOf(file);
  const make = (after: Json): string => request.cursors!.make({ file: identity, after });

  const table = await openTable(document, args.part);
  const tested = [...columnsOf(filters), ...sort.map(({ column }) => column)];
  const columns = await columnsWith(table, [...tested, ...fields ?? []], document);
  const picked = args.count
    ? []
    : fields?.map((name) => columns.includes(name) ? name : columns[0]!);
  const wanted = {
    after: isSortPosition(after) ? undefined : after,
    only: picked && [...picked, ...tested],
    expected: tested.length ? Infinity : limit + 1,
  };
  const { notice } = table.metadata;
  const metadata = Object.assign(table.metadata, {
    ...fileMetadata(document, file),
    view: "rows" as const,
  });
  addNotice(metadata, notice);
  const rows = rowsOf(table, wanted, request, document);
  const reading: RowsReading = { kind: "rows", rows, columns, metadata };
  const question = { ...request, after, cursors: { ...request.cursors!, make } };
  if (!args.count) return await rowsAnswer(context, reading, question);
  const count = tested.length ? undefined : await table.count();
  return await countAnswer(context, { ...reading, count }, question);
}

export async function readView(
  context: VerbContext,
  file: FileReading,
  args: ReadArguments,
  request: RowsRequest,
): Promise<ReadAnswer> {
  const isText = args.view === "text";
  if (isText) refuseArguments(args, ["where", "fields", "sort", "count"], "view text");
  else refuseArguments(args, ["lines", "tail"], "view rows");
  const source = { ...documentFileOf(context.from, args.path, file), encoding: args.encoding };
  await using document = await openDocument(context, source);
  return await (isText ? textAnswer : tableAnswer)(context, document, file, args, request);
}
