// Loads what the picker previews, through the verbs.

import type { JsonObject, ReadResult, View } from "../contract/values.ts";
import { request, type Transport } from "./api.ts";
import type { Item } from "./items.ts";

const MAX_IMAGE_BYTES = 8_000_000;
// A hit's surroundings: the most lines each side that fit these bytes.
const REACHES = [20, 3];
const AROUND_BYTES = 6000;
// Counting reads everything, so beyond these it waits to be asked.
const MAX_ROWS_COUNTED = 100_000;
const MAX_COUNTED_BYTES = 5_000_000;

export interface Content extends ReadResult {
  /** Set if it is a hit's surroundings: the number of their first line. */
  firstLine?: number;
  /** The order that rows were asked in. */
  sort?: string;
}

/** The item, its view and its order, which every read of one content must repeat. */
function argumentsOf({ from, path }: Item, { metadata, sort }: Content): object {
  return { from, path, view: metadata.view, sort: sort && [sort] };
}

async function surroundings(
  read: (more: object) => Promise<ReadResult>,
  line: number,
  snippet = "",
  [reach = 0, ...shorter] = REACHES,
): Promise<Content> {
  const firstLine = Math.max(1, line - reach);
  const part = await read({ lines: `${firstLine}:${line + reach}`, max_bytes: AROUND_BYTES });
  const { truncated, next_cursor: _, ...rest } = part.metadata;
  if (truncated && reach) return await surroundings(read, line, snippet, shorter);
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

/** The first page of an item: all of an image, and unless `fromStart`, only what is around a hit. */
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
    const whole = await read({ max_bytes: AROUND_BYTES });
    return whole.metadata.truncated ? await surroundings(read, line, snippet) : whole;
  }
  let first = await read();
  // A hit without a view is in the source.
  if (!line && (view = first.metadata.views?.[0])) first = await read();
  const { data, metadata: { truncated, content_type, size = Infinity } } = first;
  const isImage = data.type === "binary" && content_type.startsWith("image/");
  return truncated && isImage && size <= MAX_IMAGE_BYTES
    ? await read({ max_bytes: size * 2 })
    : first;
}

/** The first page of the same rows in another order. The server sorts all of them. */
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

/** The content with its next page added. */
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
    // Pages that run from the start to the end make the whole, unless cells were shortened.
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
  /** Undefined if nothing is known. */
  rows?: number;
  exact: boolean;
}

/** How many rows there are. Unless `asked`, a large table gives only its estimate. */
export async function loadTotal(
  transport: Transport,
  item: Item,
  { view, size = Infinity }: { view?: View; size?: number },
  signal: AbortSignal,
  asked = false,
): Promise<Total> {
  if (!asked && !(view && size <= MAX_COUNTED_BYTES)) {
    const { row_estimate: rows } = view
      ? {} as JsonObject
      : await loadSchema(transport, item, signal);
    if (typeof rows !== "number") return { exact: false };
    if (rows >= MAX_ROWS_COUNTED) return { rows, exact: false };
  }
  const args = { from: item.from, path: item.path, view, count: true };
  const { data } = await request<ReadResult>(transport, "tools/read", args, signal);
  return { rows: (data.content as { count: number }).count, exact: true };
}
