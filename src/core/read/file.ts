// Reads one page of a file, and builds its metadata.

import { contentType } from "../../content/content_type.ts";
import { formatFor, withHead } from "../../content/decode.ts";
import { BINARY, encodingName, type Format } from "../../content/encoding.ts";
import { encodingNotice } from "../../content/guess.ts";
import { isBinaryKind, kindOf, KINDS, viewsOf } from "../../content/kinds.ts";
import { pastEndNotice, totalLines } from "../../content/lines.ts";
import type { ReadArguments } from "../../contract/arguments.ts";
import { messageOf } from "../../contract/failure.ts";
import { byteLength, jsonSize, parseExact } from "../../contract/json.ts";
import { DEFAULTS } from "../../contract/limits.ts";
import { addNotice, joinNotices } from "../../contract/notices.ts";
import type { FileReading } from "../../contract/provider.ts";
import type { Data, Json, Metadata, ReadResult } from "../../contract/values.ts";
import { isBinary, itemCount, SerializedResult } from "../answer_json.ts";
import type { Cursors } from "../paging/cursor.ts";
import type { VerbContext } from "../verb_context.ts";
import { identityOf } from "./file_identity.ts";
import { type FilePosition, firstRange, resumedRange } from "./file_range.ts";
import { type FileWindow, fitWindow, readWindow, toData } from "./file_window.ts";
import type { ReadAnswer } from "./rows.ts";

// A page may contain this many bytes even if its metadata uses up the budget, so that the caller
// makes progress.
const MIN_CONTENT_BYTES = 64;
// V8 strings are limited to about 512 Mi characters, and JSON escaping can grow text sixfold.
const MAX_PAGE_BYTES = 80 * 1024 * 1024;

/** The state of one read, once its window is decoded. */
interface FileRead {
  context: VerbContext;
  args: ReadArguments;
  file: FileReading;
  path: string;
  /** The file name that identifies the format. */
  name: string;
  head: Uint8Array;
  window: FileWindow;
  budget: number;
  /** Tells the caller which views the file has. */
  note: Partial<Metadata>;
  notice?: string;
}

/** A result, and how many of the file's bytes it contains. */
interface FilePage {
  answer: ReadAnswer;
  length: number;
}

/** Returns metadata that lists the file's views, if the caller made a plain read. */
function viewsMetadata(name: string, head: Uint8Array, args: ReadArguments): Partial<Metadata> {
  const isPlain = !(args.view || args.part || args.cursor || args.lines || args.tail);
  const kind = isPlain && kindOf(name, head);
  if (!kind) return {};
  const views = viewsOf(kind, name);
  const choice = views.map((view) => `view ${view}`).join(" or ");
  return { views, notice: `This is a ${KINDS[kind].label}. Read it with ${choice}.` };
}

/** Explains why the window is empty, or why it is returned as base64. */
async function windowNotice(
  { context, args, file, name, head, window }: FileRead,
  format: Format,
  isPastEnd: boolean,
): Promise<string | undefined> {
  if (isPastEnd) return pastEndNotice(await totalLines(file.bytes, format, context.call));
  const { text, encoding, bytes } = window;
  if (text !== undefined) return undefined;
  if (args.encoding) {
    if (encoding === BINARY) return undefined;
    return `The content is not valid ${encoding}, so it is returned as base64.`;
  }
  if (isBinaryKind(kindOf(name, head))) return undefined;
  return await encodingNotice(encoding === BINARY ? head : bytes);
}

function limitNotice(limit: number, { text }: FileWindow): string {
  return `"limit" applies only to rows. ` +
    (text === undefined
      ? "Use max_bytes for a smaller answer."
      : `For the first lines of a file, pass lines "1:${Math.max(1, limit)}".`);
}

function resultOf(read: FileRead, data: Data, more?: Partial<Metadata>): ReadResult {
  const { context, file, path, name, note, window: { encoding, start, end } } = read;
  const isText = data.type !== "binary";
  const notice = joinNotices(file.metadata?.notice, read.notice, note.notice);
  const metadata = {
    source: context.source,
    path,
    content_type: contentType(name, isText),
    size: file.bytes.size,
    ...file.metadata,
    ...(isText && encoding !== "utf-8" && { encoding }),
    ...((start > 0 || end < file.bytes.size) && { partial: true as const }),
    ...note,
    ...more,
    ...(notice && { notice }),
  };
  return { data, metadata };
}

/** Returns the whole window, parsed if it is a JSON file. Undefined if that exceeds the budget. */
function wholePage(read: FileRead, mayParse: boolean): FilePage | undefined {
  const { context: { maxBytes, asJson }, window: { bytes, text }, budget } = read;
  let result = resultOf(read, toData(bytes, text));
  if (mayParse && text !== undefined && result.metadata.content_type === "application/json") {
    try {
      result = resultOf(read, { type: "json", content: parseExact(text) });
    } catch (error) {
      const why = error instanceof RangeError ? messageOf(error) : "it is not valid JSON";
      addNotice(result.metadata, `Returned as text because ${why}.`);
    }
  }
  const json = JSON.stringify(result);
  // A UTF-16 code unit takes at most three bytes, so most results need no exact count.
  const fits = json.length * 3 <= maxBytes || byteLength(json) <= maxBytes ||
    jsonSize(result.data.content) <= Math.min(budget, MIN_CONTENT_BYTES) + 2;
  if (!fits) return undefined;
  const facts = { binary: isBinary(result), items: itemCount(result) };
  const answer = asJson ? new SerializedResult([json], facts) : result;
  return { answer, length: bytes.length };
}

/** Returns as much of the window as fits the budget, with a cursor for the rest. */
async function truncatedPage(read: FileRead, cursors: Cursors): Promise<FilePage> {
  const { file, window, budget } = read;
  const { offset, end, encoding, text } = window;
  const identity = await identityOf(file);
  const cutAt = (at: number): Partial<Metadata> => {
    const position: FilePosition = [at, end === file.bytes.size ? 0 : end, encoding, ...identity];
    return { partial: true, truncated: true, next_cursor: cursors.make(position) };
  };
  const empty = toData(new Uint8Array(), text?.slice(0, 0));
  const envelope = resultOf(read, empty, cutAt(Math.min(end, Number.MAX_SAFE_INTEGER)));
  const room = Math.max(budget - jsonSize(envelope), Math.min(budget, MIN_CONTENT_BYTES));
  const { data, length } = fitWindow(window, room);
  const next = offset + length;
  return { answer: resultOf(read, data, next < end ? cutAt(next) : undefined), length };
}

export async function readFile(
  context: VerbContext,
  reading: FileReading,
  args: ReadArguments,
  cursors: Cursors,
  after: Json | undefined,
): Promise<ReadAnswer> {
  const { head, bytes } = await withHead(reading.bytes);
  const file = { ...reading, bytes };
  const { path = args.path, version, partial } = file.metadata ?? {};
  const format = formatFor(head, head.length === bytes.size, args.encoding, file.fallbackEncoding);
  const isFirst = after === undefined;
  const range = isFirst
    ? await firstRange(bytes, format, args, context.call)
    : await resumedRange(file, after);

  const isPaged = !isFirst || range.end - range.offset > context.maxBytes;
  const maxPage = isPaged && !args.max_bytes ? DEFAULTS.pageBytes : MAX_PAGE_BYTES;
  const budget = Math.min(context.maxBytes, maxPage);
  const fallback = args.encoding ? encodingName(args.encoding) : file.fallbackEncoding;
  const window = await readWindow(bytes, range, format, fallback, budget);

  const { name = path } = file;
  const note = viewsMetadata(name, head, args);
  const read: FileRead = { context, args, file, path, name, head, window, budget, note };
  const isPastEnd = isFirst && args.lines !== undefined && range.offset === bytes.size;
  const ignoresLimit = isFirst && args.limit !== undefined &&
    (args.lines ?? args.tail) === undefined;
  read.notice = joinNotices(
    await windowNotice(read, format, isPastEnd),
    ignoresLimit ? limitNotice(args.limit!, window) : undefined,
  );
  const mayParse = [after, args.lines, args.tail, args.view].every((arg) => arg === undefined);
  const { answer, length } = window.isLast && wholePage(read, mayParse) ||
    await truncatedPage(read, cursors);

  if (version && partial) context.onRead?.({ version, whole: false });
  else if (version) {
    context.onRead?.({ version, range: [window.start, window.offset + length], size: bytes.size });
  }
  return answer;
}
