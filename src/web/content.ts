// Loads the content for the picker's preview.

import type { JsonObject, Metadata, ReadResult } from "../contract/values.ts";
import type { VerbCaller } from "./api.ts";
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
function argumentsOf({ metadata, sort }: Content): object {
  return { view: metadata.view, sort: sort && [sort] };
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
  call: VerbCaller,
  { line, view, snippet, content }: Item,
  fromStart = false,
): Promise<Content> {
  if (content) return content;
  const read = (more?: object): Promise<ReadResult> => call("read", { view, ...more });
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

/** Reloads the first page in another order. The server sorts all rows, not just that page. */
export async function loadSorted(
  call: VerbCaller,
  shown: Content,
  sort?: string,
): Promise<Content> {
  return { ...await call("read", argumentsOf({ ...shown, sort })), sort };
}

/** Returns the content with its next page appended. */
export async function loadMore(call: VerbCaller, shown: Content): Promise<Content> {
  const cursor = shown.metadata.next_cursor;
  const { data, metadata } = await call("read", { ...argumentsOf(shown), cursor });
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

export interface Total {
  /** Undefined if there is no estimate. */
  rows?: number;
  exact: boolean;
}

/** Counts the rows. For a large table, returns only an estimate unless `force` is set. */
export async function loadTotal(
  call: VerbCaller,
  { view, size = Infinity }: Metadata,
  force: boolean,
): Promise<Total> {
  if (!force && !(view && size <= MAX_COUNTED_BYTES)) {
    const rows = view ? undefined : (await call<JsonObject>("describe")).row_estimate;
    if (typeof rows !== "number") return { exact: false };
    if (rows >= MAX_COUNTED_ROWS) return { rows, exact: false };
  }
  const { data } = await call("read", { view, count: true });
  return { rows: (data.content as { count: number }).count, exact: true };
}
