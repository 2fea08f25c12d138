// Reads one page of an item, in a form that can be shown.

import { withLineFeeds } from "../content/lines.ts";
import { isObject } from "../contract/json.ts";
import { joinNotices } from "../contract/notices.ts";
import type { Json, JsonObject, ReadResult, View } from "../contract/values.ts";
import type { VerbCaller } from "./api.ts";

/** The budget for something that is shown whole or not at all, such as an image or a row. */
export const MAX_WHOLE_BYTES = 16_000_000;

const UNDECODED = "\ufffd marks bytes that are not UTF-8.";

/** How the user has chosen to read an item. */
export interface ReadOptions {
  view?: View;
  /** The sheet whose rows to read. */
  part?: string;
  header?: string;
  locale?: string;
  encoding?: string;
  /** A column with `:asc` or `:desc`. */
  sort?: string;
}

export interface Content extends ReadResult {
  options: ReadOptions;
  /** The number of the first line, if this is an excerpt around a hit. */
  firstLine?: number;
  /** Whether the file's lines end in CR. They have been converted. */
  endsInCr?: boolean;
  /** Whether the file is text in an unknown encoding. */
  isUndecoded?: boolean;
  /** The names of the masked columns. */
  masked?: string[];
}

export function asRows(content: Json | undefined): JsonObject[] | undefined {
  return Array.isArray(content) && content.every(isObject) ? content : undefined;
}

/** Returns the rows' column names, in the stored order if that is known. */
export function columnsOf(rows: JsonObject[], order: string[] = []): string[] {
  const present = new Set(rows.flatMap(Object.keys));
  return [...new Set([...order.filter((name) => present.has(name)), ...present])];
}

export function cellText(value: Json | undefined): string {
  return typeof value === "string" ? value : JSON.stringify(value) ?? "";
}

/** Returns the arguments for `read`. The table options are kept while another view is shown. */
export function readArguments({ view, encoding, sort, ...table }: ReadOptions): object {
  return { view, encoding, sort: sort && [sort], ...view === "rows" && table };
}

/** Checks for a single row with a cell that the server may have shortened. */
function mayBeShortened({ data: { content }, metadata }: ReadResult): boolean {
  const rows = asRows([content].flat());
  return !!metadata.partial && !!metadata.notice && rows?.length === 1 &&
    Object.values(rows[0]!).some((cell) => typeof cell === "string" && cell.endsWith("…"));
}

/** Converts base64 to text with U+FFFD for invalid bytes, if the server takes it for text. */
function withUndecodedText(page: Content): Content {
  const { data, metadata } = page;
  const { notice, content_type } = metadata;
  if (data.type !== "binary" || !notice || /^image\/|pdf$/.test(content_type)) return page;
  const bytes = Uint8Array.from(atob(data.content), (char) => char.charCodeAt(0));
  if (bytes.some((byte) => byte < 9)) return page;
  return {
    ...page,
    data: { type: "text", content: new TextDecoder().decode(bytes) },
    metadata: {
      ...metadata,
      notice: joinNotices(UNDECODED, notice.replace("Returned as base64. ", "")),
    },
    isUndecoded: true,
  };
}

/**
 * Checks whether the server counts CR as a file's line ending. `start` is the file's first page. If
 * its first line break is a lone CR, this reads line 1 to see whether the server ends it there.
 */
async function hasCrLineEnds(call: VerbCaller, start: Content): Promise<boolean> {
  const { data, metadata, options } = start;
  if (metadata.size === undefined || !/^[^\r\n]*\r(?!\n)/.test(cellText(data.content))) {
    return false;
  }
  const result = await call("read", { ...readArguments(options), lines: "1:1" });
  const line = withUndecodedText({ ...result, options });
  return !line.metadata.truncated && cellText(line.data.content).endsWith("\r");
}

/**
 * Reads a page. `more` has further arguments, such as a cursor. Only a file's start shows how its
 * lines end, so pass it as `start` when reading a later part.
 */
export async function readPage(
  call: VerbCaller,
  options: ReadOptions,
  more?: object,
  start?: Content,
): Promise<Content> {
  const args = { ...readArguments(options), ...more };
  let result = await call("read", args);
  if (mayBeShortened(result)) {
    const limit = Array.isArray(result.data.content) ? 1 : undefined;
    result = await call("read", { ...args, limit, max_bytes: MAX_WHOLE_BYTES });
  }
  const page = withUndecodedText({ ...result, options });
  if (page.data.type !== "text") return page;
  const endsInCr = start ? start.endsInCr : await hasCrLineEnds(call, page);
  const content = withLineFeeds(page.data.content, { endsInCr });
  return { ...page, data: { type: "text", content }, endsInCr };
}

/** Adds the order of a database table's columns, and which are hidden or masked. */
export function withColumns(content: Content, schema: JsonObject): Content {
  const all = asRows(schema.columns) ?? [];
  const names = (mark?: string): string[] | undefined => {
    const marked = all.filter((column) => !mark || column[mark]).map(({ name }) => String(name));
    return marked.length ? marked : undefined;
  };
  const metadata = { ...content.metadata, columns: names(), hidden: names("hidden") };
  return { ...content, metadata, masked: names("masked") };
}

/** Returns the content with its next page appended. */
export async function withNextPage(call: VerbCaller, shown: Content): Promise<Content> {
  const next = await readPage(call, shown.options, { cursor: shown.metadata.next_cursor }, shown);
  const { data, metadata } = next;
  if (data.type === "binary") {
    throw new Error(metadata.notice ?? "The rest of the file is not text");
  }
  const content = typeof shown.data.content === "string"
    ? shown.data.content + data.content
    : [shown.data.content, data.content].flat();
  const isRepeated = shown.metadata.notice?.includes(metadata.notice ?? "") ||
    (shown.isUndecoded && next.isUndecoded);
  const notice = joinNotices(shown.metadata.notice, isRepeated ? "" : metadata.notice) || undefined;
  return {
    ...shown,
    data: { ...data, content } as ReadResult["data"],
    // After the last page the content is complete, unless it is a view or cells were shortened.
    metadata: {
      ...metadata,
      columns: shown.metadata.columns ?? metadata.columns,
      notice,
      partial: metadata.view || metadata.truncated || notice ? true : undefined,
    },
    isUndecoded: shown.isUndecoded || next.isUndecoded,
  };
}
