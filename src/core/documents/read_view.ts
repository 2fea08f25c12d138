// Handles `read` with a `view` or a `part`.

import { memorySource } from "../../content/bytes.ts";
import { contentType } from "../../content/content_type.ts";
import { isBinaryKind } from "../../content/kinds.ts";
import type { ReadArguments } from "../../contract/arguments.ts";
import { BridgeError, invalidCursor } from "../../contract/errors.ts";
import { isObject } from "../../contract/json.ts";
import { addNotice } from "../../contract/notices.ts";
import type { ByteSource, FileReading, KnownMetadata } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { readFile } from "../read/file.ts";
import { checkIdentity, identityOf } from "../read/file_identity.ts";
import {
  countAnswer,
  type ReadAnswer,
  ROW_ARGUMENTS,
  rowsAnswer,
  type RowsRequest,
} from "../read/rows.ts";
import { openViewPosition, viewCursors } from "../read/view_position.ts";
import { refuseArguments, type VerbContext } from "../verb_context.ts";
import { viewVersion } from "../write/view_version.ts";
import { dataFormatOf, selectPart } from "./json_part.ts";
import { type Document, documentFileOf, openDocument } from "./open.ts";
import { openSeriesTable, rowsChanged } from "./series_table.ts";
import { tableRows } from "./table_rows.ts";
import { openTable, tableOptions } from "./tables.ts";
import { partNotApplicable, textView } from "./text_view.ts";

const OUTDATED_CURSOR = "The cursor is from a version of Bridge that formatted documents " +
  "differently, so this page may repeat or skip some text. Read with lines to check.";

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

/** Moves the offsets of a position into the text, and to the start of a UTF-8 character. */
async function atCharacterStart(position: Json, text: ByteSource): Promise<Json> {
  if (!Array.isArray(position)) return position;
  const bytes = await text.read(0, text.size);
  return position.map((value, i) => {
    if (i > 1 || typeof value !== "number") return value;
    let offset = Math.min(value, bytes.length);
    while (bytes[offset]! >> 6 === 0b10) offset--;
    return offset;
  });
}

async function textAnswer(
  context: VerbContext,
  document: Document,
  file: FileReading,
  args: ReadArguments,
  { cursors, after: position }: RowsRequest,
): Promise<ReadAnswer> {
  const { part, lines, tail } = args;
  const view = await textView(document, part);
  if (!view) {
    const content_type = contentType(document.name, true);
    const metadata = { content_type, ...file.metadata };
    return await readFile(context, { ...file, metadata }, args, cursors!, position);
  }
  const metadata = { ...fileMetadata(document, file), ...view.metadata, view: "text" as const };
  if (part !== undefined && lines !== undefined) {
    addNotice(metadata, "With part, lines are counted from the start of that part.");
  }
  const isStream = view.bytes === document.gzip;
  if (isStream && tail !== undefined) await document.gzip!.measure();
  const own = { ...args, encoding: isStream ? args.encoding : "utf-8" };
  let { after, isOutdated } = openViewPosition(position);
  if (isOutdated && !isStream) {
    addNotice(metadata, OUTDATED_CURSOR);
    after = await atCharacterStart(after!, view.bytes);
  }
  const reading: FileReading = { kind: "file", ...view, metadata };
  return await readFile(context, reading, own, viewCursors(cursors!), after);
}

/** Returns the value that `part` points to in a JSON or YAML file. A long one comes in pages. */
async function valueAnswer(
  context: VerbContext,
  document: Document,
  file: FileReading,
  args: ReadArguments,
  { cursors, after }: RowsRequest,
): Promise<ReadAnswer> {
  const format = dataFormatOf(document);
  if (!format && !args.view) throw new BridgeError("missing_required", '"part" requires "view"');
  if (!format) throw partNotApplicable();
  refuseArguments(args, ["lines", "tail"], "a JSON value");
  const { json, notice } = await selectPart(document, format, args.part!, "value");
  const metadata = {
    ...fileMetadata(document, file),
    content_type: "application/json",
    view: args.view,
  };
  addNotice(metadata, notice);
  const part: FileReading = { kind: "file", bytes: memorySource(json[0]!), metadata };
  return await readFile(context, part, { ...args, encoding: "utf-8" }, cursors!, after);
}

async function tableAnswer(
  context: VerbContext,
  document: Document,
  file: FileReading,
  args: ReadArguments,
  request: RowsRequest,
): Promise<ReadAnswer> {
  const sealed = request.after;
  if (sealed !== undefined && !isObject(sealed)) throw invalidCursor();
  if (sealed && !file.series) await checkIdentity(file, sealed.file);

  const options = tableOptions(args, context.locale);
  await using series = file.series && await openSeriesTable(context, document, file, options);
  const table = series ?? await openTable(document, options);
  // A series checks each file as it resumes in it, but sorted rows depend on all the files.
  const isSorted = !!request.sort?.length || !!request.grouping;
  const identity = !series ? await identityOf(file) : isSorted ? await series.stamp() : null;
  if (sealed && series && sealed.file !== identity) throw rowsChanged();
  const make = (after: Json): string => request.cursors!.make({ file: identity, after });

  const { notice } = table.metadata;
  const own = series ? { path: document.stored.path, partial: true } : fileMetadata(document, file);
  Object.assign(table.metadata, { ...own, view: "rows" });
  addNotice(table.metadata, notice);
  const question = { ...request, ...options, count: args.count, after: sealed?.after };
  const { reading, after } = await tableRows(table, question, context.call);
  const paging = { ...request, after, cursors: { ...request.cursors!, make } };
  return await (args.count ? countAnswer : rowsAnswer)(context, reading, paging);
}

export async function readView(
  context: VerbContext,
  file: FileReading,
  args: ReadArguments,
  request: RowsRequest,
): Promise<ReadAnswer> {
  const { view, part } = args;
  if (view === "rows") refuseArguments(args, ["lines", "tail"], "view rows");
  else if (view) refuseArguments(args, ROW_ARGUMENTS, "view text");
  else refuseArguments(args, ROW_ARGUMENTS, "a JSON value", "For an array, pass view rows.");
  const source = { ...documentFileOf(context.from, args.path, file), encoding: args.encoding };
  await using document = await openDocument(context, source);
  const isValue = !view || (part?.startsWith("/") && dataFormatOf(document));
  const answer = view === "rows" ? tableAnswer : isValue ? valueAnswer : textAnswer;
  return await answer(context, document, file, args, request);
}
