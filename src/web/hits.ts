// Loads the part of an item that a search hit refers to.

import { joinNotices } from "../contract/notices.ts";
import type { Hit, JsonObject } from "../contract/values.ts";
import type { VerbCaller } from "./api.ts";
import { asRows, cellText, type Content, MAX_WHOLE_BYTES, readPage } from "./pages.ts";

// The lines of context to try around a hit, in order, until the result fits MAX_EXCERPT_BYTES.
const CONTEXT_LINES = [20, 3, 0];
const MAX_EXCERPT_BYTES = 6000;

/** Returns the lines around a hit, or the whole file if it is short. `start` is its first page. */
export async function loadHitLines(
  call: VerbCaller,
  { line = 1, snippet }: Hit,
  start: Content,
): Promise<Content> {
  if (!start.metadata.truncated && cellText(start.data.content).length <= MAX_EXCERPT_BYTES) {
    return start;
  }
  for (const context of CONTEXT_LINES) {
    const firstLine = Math.max(1, line - context);
    const range = { lines: `${firstLine}:${line + context}`, max_bytes: MAX_EXCERPT_BYTES };
    const part = await readPage(call, start.options, range, start);
    if (part.metadata.truncated || part.data.type !== "text") continue;
    const last = firstLine + part.data.content.replace(/\n$/, "").split("\n").length - 1;
    const which = last > firstLine ? `Lines ${firstLine} to ${last}.` : `Line ${firstLine}.`;
    const notice = joinNotices(which, part.metadata.notice);
    return { ...part, metadata: { ...part.metadata, partial: true, notice }, firstLine };
  }
  const { source, path, content_type, view } = start.metadata;
  const notice = `Line ${line} is long or is not text, so only the match is shown.`;
  return {
    data: { type: "text", content: snippet },
    metadata: { source, path, content_type, view, partial: true, notice },
    options: start.options,
    firstLine: line,
  };
}

/** Returns a line hit's notice, unless it is about bytes that `content` decodes or explains. */
export function lineHitNotice({ snippet, notice }: Hit, content: Content): string | undefined {
  const isObsolete = snippet.includes("\ufffd") &&
    (content.isUndecoded || !cellText(content.data.content).includes("\ufffd"));
  return isObsolete ? undefined : notice;
}

/** Returns the text around the match, if a row's hit is in this column. */
export function matchInColumn({ snippet }: Hit, column: string): string | undefined {
  const prefix = `${column}: `;
  return snippet.startsWith(prefix) ? snippet.slice(prefix.length) : undefined;
}

/** Checks whether `row` is the row of a hit, in which long cells are shortened. */
function isRowOfHit(row: JsonObject, short: JsonObject): boolean {
  return Object.entries(short).every(([name, cell]) =>
    JSON.stringify(row[name]) === JSON.stringify(cell) ||
    (typeof cell === "string" && cell.endsWith("…") &&
      cellText(row[name]).startsWith(cell.slice(0, -1)))
  );
}

/** Reads a hit's row from its table. Returns undefined unless exactly one row fits. */
async function findRow(call: VerbCaller, hit: Hit, text: string): Promise<Content | undefined> {
  const column = Object.keys(hit.row!).find((name) => matchInColumn(hit, name));
  if (column === undefined) return undefined;
  const filter = { where: [`${column}~${text}`], max_bytes: MAX_WHOLE_BYTES };
  // Not every column can be filtered, and the hit's own copy of the row is still there to show.
  const page = await readPage(call, {}, filter).catch(() => undefined);
  if (!page || page.metadata.truncated) return undefined;
  const rows = asRows(page.data.content)!.filter((row) => isRowOfHit(row, hit.row!));
  const isUnique = new Set(rows.map(cellText)).size === 1;
  return isUnique ? { ...page, data: { type: "json", content: rows[0]! } } : undefined;
}

/** Returns the row of a hit in a view or a keyless table. `text` is what was searched for. */
export async function loadHitRow(call: VerbCaller, hit: Hit, text?: string): Promise<Content> {
  const { path, row, snippet, notice } = hit;
  const whole = row && notice && text && await findRow(call, hit, text);
  return whole || {
    data: row ? { type: "json", content: row } : { type: "text", content: snippet },
    metadata: {
      source: hit.from,
      path,
      content_type: row ? "application/json" : "text/plain",
      ...notice && {
        partial: true,
        notice: joinNotices(notice, row && `The match is in ${snippet}`),
      },
    },
    options: {},
  };
}
