// Answers a read of a file: picks its lines, decodes them, and cuts them to the budget.

import { contentType } from "../../content/content_type.ts";
import { decodeWindow, formatFor, withHead } from "../../content/decode.ts";
import { BINARY, encodingName, type Format } from "../../content/encoding.ts";
import { legacyNotice } from "../../content/guess.ts";
import { isPacked, kindOf, KINDS, viewsOf } from "../../content/kinds.ts";
import { pastEndNotice, skipLines, tailOffset, totalLines } from "../../content/lines.ts";
import type { ReadArguments } from "../../contract/arguments.ts";
import { invalidCursor } from "../../contract/errors.ts";
import { messageOf } from "../../contract/failure.ts";
import { byteLength, jsonSize, parseExact } from "../../contract/json.ts";
import { DEFAULTS } from "../../contract/limits.ts";
import { addNotice, joinNotices } from "../../contract/notices.ts";
import type { Awaitable, ByteSource, FileReading } from "../../contract/provider.ts";
import type { Data, Json, Metadata, ReadResult } from "../../contract/values.ts";
import { FinishedJson } from "../answer_json.ts";
import type { Cursors } from "../paging/cursor.ts";
import type { VerbContext } from "../verb_context.ts";
import { checkIdentity, identityOf, rewritten } from "./file_identity.ts";
import { parseRange } from "./ranges.ts";
import type { ReadAnswer } from "./rows.ts";

// However small the budget, a page may hold this much, so that a caller moves on.
const MIN_ROOM = 64;
// V8 cannot hold a string of more than about 512 Mi characters, and escapes multiply by six.
const MAX_PAGE_SIZE = 80 * 1024 * 1024;

/** `end` is 0 for the file's end. */
type Position = [offset: number, end: number, encoding: string, ...identity: Json[]];

interface Range {
  offset: number;
  end: number;
  encoding: string;
}

async function firstRange(
  context: VerbContext,
  bytes: ByteSource,
  format: Format,
  args: ReadArguments,
): Promise<Range> {
  const { encoding, start } = format;
  if (args.tail !== undefined) {
    return {
      encoding,
      offset: await tailOffset(bytes, format, args.tail, context.call),
      end: bytes.size,
    };
  }
  const [first, last] = args.lines === undefined ? [1, Infinity] : parseRange(args.lines, "lines");
  const offset = await skipLines(bytes, format, start, first - 1, context.call);
  return {
    encoding,
    offset,
    end: await skipLines(bytes, format, offset, last - first + 1, context.call),
  };
}

async function resumedRange(file: FileReading, after: Json): Promise<Range> {
  const [offset, end, encoding, ...identity] = Array.isArray(after) ? after as Position : [];
  const valid = Number.isSafeInteger(offset) && Number.isSafeInteger(end) && offset! >= 0;
  if (!valid || typeof encoding !== "string") throw invalidCursor();
  const { size } = file.bytes;
  const range = { offset: offset!, end: end || size, encoding: encodingName(encoding) };
  if (range.offset > range.end || range.end > size) throw rewritten();
  await checkIdentity(file, identity);
  return range;
}

/** Tells a caller who has not asked for a view that there is one. */
function viewsNote(path: string, head: Uint8Array, args: ReadArguments): Partial<Metadata> {
  const isPlain = !(args.view || args.cursor || args.lines || args.tail);
  const kind = isPlain && kindOf(path, head);
  if (!kind) return {};
  const views = viewsOf(kind, path);
  const choice = views.map((view) => `view ${view}`).join(" or ");
  return { views, notice: `This is a ${KINDS[kind].label}: read it with ${choice}.` };
}

/** As much of the window as fits `room` once it is escaped. Undefined if it is not valid text. */
function textPage(
  window: Uint8Array,
  encoding: string,
  whole: boolean,
  room: number,
): { text: string; length: number } | undefined {
  let page = decodeWindow(window, encoding, whole);
  while (page && page.length > 4) {
    const size = jsonSize(page.text) - 2;
    if (size <= room) break;
    const length = Math.min(page.length - 1, Math.floor(page.length * room / size));
    page = decodeWindow(window.subarray(0, Math.max(4, length)), encoding, false);
  }
  return page;
}

/** Bytes for a page of base64. In a text file it ends between characters, so the next can be text. */
function binaryLength(window: Uint8Array, encoding: string, room: number): number {
  let length = Math.max(4, Math.floor(room / 4) * 3);
  if (length >= window.length) return window.length;
  if (encoding.startsWith("utf-16")) return length - length % 2;
  const shortest = Math.max(1, length - 3);
  while (encoding === "utf-8" && length > shortest && (window[length]! & 0xc0) === 0x80) length--;
  return length;
}

export async function readFile(
  context: VerbContext,
  reading: FileReading,
  args: ReadArguments,
  cursors: Cursors,
  after: Json | undefined,
): Promise<ReadAnswer> {
  const { head, bytes } = await withHead(reading.bytes);
  const format = formatFor(
    head,
    head.length === bytes.size,
    args.encoding,
    reading.fallbackEncoding,
  );
  const range = after === undefined
    ? await firstRange(context, bytes, format, args)
    : await resumedRange({ ...reading, bytes }, after);
  const paged = after !== undefined || range.end - range.offset > context.maxBytes;
  const budget = Math.min(
    context.maxBytes,
    paged && !args.max_bytes ? DEFAULTS.pageBytes : MAX_PAGE_SIZE,
  );
  // UTF-16 shrinks by half on its way to JSON.
  const reach = Math.max(4, range.encoding.startsWith("utf-16") ? budget * 2 : budget);
  const windowAt = (offset: number): Awaitable<Uint8Array> =>
    bytes.read(offset, Math.min(range.end - offset, reach));
  let window = await windowAt(range.offset);
  // What is being unpacked may only now have learnt its size.
  const end = Math.min(range.end, bytes.size);
  const fallback = args.encoding ? encodingName(args.encoding) : reading.fallbackEncoding;
  const atEnd = range.offset + window.length === end;
  const decoded = decodeWindow(window, range.encoding, atEnd, fallback);
  const encoding = decoded?.encoding ?? range.encoding;
  // A mark is no part of a text, so a page that starts after it starts at the start. Of bytes it is.
  const from = range.offset <= format.start ? 0 : range.offset;
  const offset = decoded ? range.offset : from;
  if (offset < range.offset) window = await windowAt(offset);
  const last = offset + window.length === end;

  const handOut = (result: ReadAnswer, length: number): ReadAnswer => {
    const { version, partial } = reading.metadata ?? {};
    if (version && partial) context.onRead?.({ version, whole: false });
    else if (version) {
      context.onRead?.({ version, range: [from, offset + length], size: bytes.size });
    }
    return result;
  };
  const path = reading.metadata?.path ?? args.path;
  const note = viewsNote(path, head, args);
  const answer = (data: Data, more: Partial<Metadata> = {}): ReadResult => {
    const isText = data.type !== "binary";
    const notice = joinNotices(reading.metadata?.notice, more.notice, note.notice);
    const metadata = {
      source: context.source,
      path,
      content_type: contentType(path, isText),
      size: bytes.size,
      ...reading.metadata,
      ...(isText && encoding !== "utf-8" && { encoding }),
      ...((from > 0 || end < bytes.size) && { partial: true as const }),
      ...note,
      ...more,
      ...(notice && { notice }),
    };
    return { data, metadata };
  };
  const binary = (part: Uint8Array): Data => ({
    type: "binary",
    content: part.toBase64(),
    encoding: "base64",
  });

  let notice: string | undefined;
  if (args.lines !== undefined && after === undefined && range.offset === bytes.size) {
    notice = pastEndNotice(await totalLines(bytes, format, context.call));
  } else if (!decoded && (args.encoding ? encoding !== BINARY : !isPacked(kindOf(path, head)))) {
    notice = args.encoding
      ? `These bytes are not valid ${encoding}, so they are given as base64.`
      : await legacyNotice(encoding === BINARY ? head : window);
  }
  if (last) {
    let whole = answer(decoded ? { type: "text", content: decoded.text } : binary(window), {
      notice,
    });
    const isJson = decoded && whole.metadata.content_type === "application/json" &&
      [after, args.lines, args.tail, args.view].every((arg) => arg === undefined);
    try {
      if (isJson) whole = answer({ type: "json", content: parseExact(decoded.text) });
    } catch (error) {
      const why = error instanceof RangeError ? messageOf(error) : "it is not valid JSON";
      addNotice(whole.metadata, `Given as text, because ${why}.`);
    }
    const json = JSON.stringify(whole);
    // No unit of a text takes more than three bytes.
    const fits = json.length * 3 <= context.maxBytes || byteLength(json) <= context.maxBytes ||
      jsonSize(whole.data.content) <= Math.min(budget, MIN_ROOM) + 2;
    if (fits) return handOut(context.asJson ? new FinishedJson([json]) : whole, window.length);
  }

  const identity = await identityOf({ ...reading, bytes });
  const cutAt = (at: number): Partial<Metadata> => ({
    notice,
    partial: true,
    truncated: true,
    next_cursor: cursors.make([at, end === bytes.size ? 0 : end, encoding, ...identity]),
  });
  const envelope = answer(
    decoded ? { type: "text", content: "" } : binary(new Uint8Array()),
    cutAt(Math.min(end, Number.MAX_SAFE_INTEGER)),
  );
  const room = Math.max(budget - jsonSize(envelope), Math.min(budget, MIN_ROOM));
  const page = decoded && textPage(window, encoding, last, room);
  const length = page?.length ?? binaryLength(window, encoding, room);
  const cut = answer(
    page ? { type: "text", content: page.text } : binary(window.subarray(0, length)),
    offset + length < end ? cutAt(offset + length) : { notice },
  );
  return handOut(cut, length);
}
