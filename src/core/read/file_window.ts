// Reads and decodes the start of a range of a file, and shortens it to fit a budget.

import { decodeWindow } from "../../content/decode.ts";
import type { Format } from "../../content/encoding.ts";
import { jsonSize } from "../../contract/json.ts";
import type { Awaitable, ByteSource } from "../../contract/provider.ts";
import type { Data } from "../../contract/values.ts";
import type { ByteRange } from "./file_range.ts";

/** The start of a range, with as many bytes as could fit the budget. */
export interface FileWindow extends ByteRange {
  bytes: Uint8Array;
  /** Undefined if the bytes are not valid text. */
  text?: string;
  /** Like `offset`, but 0 if only a BOM comes before it. */
  start: number;
  /** Whether it reaches the end of the range. */
  isLast: boolean;
}

export async function readWindow(
  source: ByteSource,
  range: ByteRange,
  format: Format,
  fallback: string | undefined,
  budget: number,
): Promise<FileWindow> {
  // UTF-16 can shrink by half when it becomes JSON.
  const maxLength = Math.max(4, range.encoding.startsWith("utf-16") ? budget * 2 : budget);
  const readAt = (offset: number): Awaitable<Uint8Array> =>
    source.read(offset, Math.min(range.end - offset, maxLength));
  let bytes = await readAt(range.offset);
  // The size of a compressed file may only be known after this read.
  const end = Math.min(range.end, source.size);
  const decoded = decodeWindow(
    bytes,
    range.encoding,
    range.offset + bytes.length === end,
    fallback,
  );
  const start = range.offset <= format.start ? 0 : range.offset;
  // Skip the BOM for text, but keep it when returning raw bytes.
  const offset = decoded ? range.offset : start;
  if (offset < range.offset) bytes = await readAt(offset);
  const { text, encoding = range.encoding } = decoded ?? {};
  return { bytes, text, encoding, start, offset, end, isLast: offset + bytes.length === end };
}

export function toData(bytes: Uint8Array, text: string | undefined): Data {
  return text === undefined
    ? { type: "binary", content: bytes.toBase64(), encoding: "base64" }
    : { type: "text", content: text };
}

/** Decodes as much of the window as fits in `room` as JSON. Returns undefined for invalid text. */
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

/**
 * Returns the number of bytes for a page of base64. In a text file, the page ends on a character
 * boundary, so that the next page can be text again.
 */
function binaryLength(window: Uint8Array, encoding: string, room: number): number {
  let length = Math.max(4, Math.floor(room / 4) * 3);
  if (length >= window.length) return window.length;
  if (encoding.startsWith("utf-16")) return length - length % 2;
  const shortest = Math.max(1, length - 3);
  while (encoding === "utf-8" && length > shortest && (window[length]! & 0xc0) === 0x80) length--;
  return length;
}

/** Returns the part of the window that takes at most `room` bytes as JSON, and its length. */
export function fitWindow(
  { bytes, text, encoding, isLast }: FileWindow,
  room: number,
): { data: Data; length: number } {
  const page = text === undefined ? undefined : textPage(bytes, encoding, isLast, room);
  const length = page?.length ?? binaryLength(bytes, encoding, room);
  return { data: toData(bytes.subarray(0, length), page?.text), length };
}
