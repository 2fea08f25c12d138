// Adds a document's or table's views, pages, outline, sheets, columns and keys to `describe`.

import { decodePieces, searchableFormat } from "../../content/decode.ts";
import { DocumentError } from "../../content/documents/extract.ts";
import { BINARY } from "../../content/encoding.ts";
import { hasView, isMarkdown, isWorkbook, viewsOf } from "../../content/kinds.ts";
import { withLineFeeds } from "../../content/lines.ts";
import { publicError } from "../../contract/failure.ts";
import { jsonSize, parseExact } from "../../contract/json.ts";
import type { JsonObject } from "../../contract/values.ts";
import { MAX_TIMER_MS } from "../../runtime/waiting.ts";
import { readAt, type VerbContext } from "../verb_context.ts";
import { selectPart } from "./json_part.ts";
import { type Document, documentFileOf, openDocument, parseCached } from "./open.ts";
import { markdownOutline, viewOutline } from "./outline.ts";
import { openTable, tableFormat } from "./tables.ts";
import { textOf } from "./text.ts";

/** Listing keys or headings means parsing the whole file. */
const MAX_OUTLINED_BYTES = 32 * 1024 * 1024;

const TOO_SLOW = "Listing the headings took too long. Raise the timeout to get the outline.";
/** The share of the remaining time that listing a PDF's headings may take. */
const OUTLINE_SHARE = 0.4;

function noticeOf(error: unknown): string {
  const { code, message } = publicError(error);
  // Only these messages are guaranteed to contain no secrets.
  const isSafe = error instanceof DocumentError || code === "limit_exceeded";
  return isSafe ? `${message}.` : `The content could not be read (${code}).`;
}

/** Returns a PDF's page count, and its outline unless parsing every page fails or is slow. */
async function pdfStructure(document: Document): Promise<JsonObject> {
  const { total: pages } = await textOf(document, [1, 0]);
  const { call } = document;
  const timeout = new AbortController();
  const share = Math.min((call.deadline - Date.now()) * OUTLINE_SHARE, MAX_TIMER_MS);
  const timer = setTimeout(() => timeout.abort(), share);
  try {
    const signal = AbortSignal.any([call.signal, timeout.signal]);
    return {
      pages,
      outline: viewOutline(await textOf({ ...document, call: { ...call, signal } })),
    };
  } catch (error) {
    call.signal.throwIfAborted();
    return { pages, notice: timeout.signal.aborted ? TOO_SLOW : noticeOf(error) };
  } finally {
    clearTimeout(timer);
  }
}

async function markdownStructure({ head, bytes, stored, call }: Document): Promise<JsonObject> {
  if (bytes.size > MAX_OUTLINED_BYTES) {
    return { notice: "The file is too large to list its headings." };
  }
  const format = searchableFormat(head, head.length === bytes.size, stored.fallback);
  if (format.encoding === BINARY) return {};
  let text = "";
  for await (const piece of decodePieces(bytes, format, stored.fallback, call)) {
    text += withLineFeeds(piece.text, format);
  }
  return { outline: markdownOutline(text) };
}

async function structureOf(document: Document): Promise<JsonObject> {
  const { kind } = document;
  if (kind === "pdf") return await pdfStructure(document);
  if (isWorkbook(kind)) {
    return await parseCached(document, "sheets", {}, (outline) => [outline, jsonSize(outline)]);
  }
  if (hasView(kind, "text")) {
    const text = await textOf(document);
    return {
      ...(text.unit === "slide" && { slides: text.parts.length }),
      outline: viewOutline(text),
    };
  }
  if (!kind && isMarkdown(document.stored.path)) return await markdownStructure(document);
  const format = tableFormat(document);
  if (format === "json" || format === "yaml") {
    if (kind) return {};
    if (document.stored.bytes.size > MAX_OUTLINED_BYTES) {
      return { notice: "The file is too large to list its keys." };
    }
    const { json, notice } = await selectPart(document, format, "", "outline");
    return { ...parseExact(json[0]!) as JsonObject, ...(notice && { notice }) };
  }
  if (!format) return {};
  const { columns, metadata, sampled, count } = await openTable(document);
  return {
    ...!kind && { views: ["rows"] },
    ...metadata,
    ...(!sampled && { row_count: await count() }),
    columns,
  };
}

/** Describes a file's content. A failure becomes a notice, so that `describe` still succeeds. */
export async function describeDocument(context: VerbContext, path: string): Promise<JsonObject> {
  const { from, call } = context;
  try {
    const file = await readAt(context, path);
    if (file.kind !== "file") return {};
    try {
      await using document = await openDocument(context, documentFileOf(from, path, file));
      const kind = document.gzip ? "gzip" : document.kind;
      const structure = await structureOf(document);
      return kind ? { views: viewsOf(kind, path), ...structure } : structure;
    } finally {
      await file.bytes.close?.();
    }
  } catch (error) {
    call.signal.throwIfAborted();
    return { notice: noticeOf(error) };
  }
}
