// Loads the content for the picker's preview.

import type { JsonObject, ReadResult, View } from "../contract/values.ts";
import { request, type Transport } from "./api.ts";
import type { Item } from "./items.ts";

const MAX_IMAGE_BYTES = 8_000_000;
// The lines of context to try around a hit, in order, until the result fits MAX_CONTEXT_BYTES.
const CONTEXT_LINES = [20, 3];
const MAX_CONTEXT_BYTES = 6000;
// Counting reads every row, so above these sizes it is done only on request.
const MAX_COUNTED_ROWS = 100_000;
const MAX_COUNTED_BYTES = 5_000_000;

export interface Content extends ReadResult {
  /** The number of the first line, if this is an excerpt around a hit. */
  firstLine?: number;
  /** The requested sort order of the rows. */
  sort?: string;
}

/** Returns the `read` arguments that must stay the same across pages. */
function argumentsOf({ from, path }: Item, { metadata, sort }: Content): object {
  return { from, path, view: metadata.view, sort: sort && [sort] };
}

async function loadExcerpt(
  read: (more: object) => Promise<ReadResult>,
  line: number,
  snippet = "",
  [context = 0, ...shorter] = CONTEXT_LINES,
): Promise<Content> {
  const firstLine = Math.max(1, line - context);
  const part = await read({
    lines: `${firstLine}:${line + context}`,
    max_bytes: MAX_CONTEXT_BYTES,
  });
  const { truncated, next_cursor: _, ...rest } = part.metadata;
  if (truncated && context) return await loadExcerpt(read, line, snippet, shorter);
  const metadata = { ...rest, partial: true as const };
  if (truncated) {
    const notice = `Line ${line} is long, so only the match is shown.`;
    return {
      data: { type: "text", content: snippet },
      metadata: { ...metadata, notice },
      firstLine,
    };
  }
  const last = firstLine + String(part.data.content).replace(/\n$/, "").split("\n").length - 1;
  const which = last > firstLine ? `Lines ${firstLine} to ${last}.` : `Line ${firstLine}.`;
  const notice = [which, rest.notice].filter(Boolean).join(" ");
  return { data: part.data, metadata: { ...metadata, notice }, firstLine };
}

/** Loads an item's first page, a whole image, or (unless `fromStart`) the lines around a hit. */
export async function loadContent(
  transport: Transport,
  { from, path, line, view, snippet, content }: Item,
  signal: AbortSignal,
  fromStart = false,
): Promise<Content> {
  if (content) return content;
  const read = (more?: object): Promise<ReadResult> =>
    request(transport, "tools/read", { from, path, view, ...more }, signal);
  if (line && !fromStart) {
    const whole = await read({ max_bytes: MAX_CONTEXT_BYTES });
    return whole.metadata.truncated ? await loadExcerpt(read, line, snippet) : whole;
  }
  let first = await read();
  // Use the default view, except for a hit, whose line may refer to the raw source.
  if (!line && (view = first.metadata.views?.[0])) first = await read();
  const { data, metadata: { truncated, content_type, size = Infinity } } = first;
  const isImage = data.type === "binary" && content_type.startsWith("image/");
  return truncated && isImage && size <= MAX_IMAGE_BYTES
    ? await read({ max_bytes: size * 2 })
    : first;
}

/**
 * Reloads the first page of rows in another order. The server sorts all rows, not just the page.
 */
export async function loadSorted(
  transport: Transport,
  item: Item,
  shown: Content,
  sort: string | undefined,
  signal: AbortSignal,
): Promise<Content> {
  const args = argumentsOf(item, { ...shown, sort });
  return { ...await request<ReadResult>(transport, "tools/read", args, signal), sort };
}

/** Returns the content with its next page appended. */
export async function loadMore(
  transport: Transport,
  item: Item,
  shown: Content,
  signal: AbortSignal,
): Promise<Content> {
  const { data, metadata } = await request<ReadResult>(transport, "tools/read", {
    ...argumentsOf(item, shown),
    cursor: shown.metadata.next_cursor,
  }, signal);
  if (data.type === "binary") {
    throw new Error(metadata.notice ?? "The rest of the file is not text");
  }
  const content = typeof shown.data.content === "string"
    ? shown.data.content + data.content
    : [shown.data.content, data.content].flat();
  const notice = [...new Set([shown.metadata.notice, metadata.notice])].filter(Boolean).join(" ") ||
    undefined;
  return {
    ...shown,
    data: { ...data, content } as ReadResult["data"],
    // After the last page the content is complete, unless it is a view or cells were shortened.
    metadata: {
      ...metadata,
      notice,
      partial: metadata.view || metadata.truncated || notice ? true : undefined,
    },
  };
}

export function loadSchema(
  transport: Transport,
  { from, path }: Item,
  signal: AbortSignal,
): Promise<JsonObject> {
  return request(transport, "tools/describe", { from, path }, signal);
}

export interface Total {
  /** Undefined if there is no estimate. */
  rows?: number;
  exact: boolean;
}

/** Counts the rows. For a large table, returns only an estimate unless `force` is set. */
export async function loadTotal(
  transport: Transport,
  item: Item,
  { view, size = Infinity }: { view?: View; size?: number },
  signal: AbortSignal,
  force = false,
): Promise<Total> {
  if (!force && !(view && size <= MAX_COUNTED_BYTES)) {
    const { row_estimate: rows } = view
      ? {} as JsonObject
      : await loadSchema(transport, item, signal);
    if (typeof rows !== "number") return { exact: false };
    if (rows >= MAX_COUNTED_ROWS) return { rows, exact: false };
  }
  const args = { from: item.from, path: item.path, view, count: true };
  const { data } = await request<ReadResult>(transport, "tools/read", args, signal);
  return { rows: (data.content as { count: number }).count, exact: true };
}
