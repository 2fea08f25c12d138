// Adds a document's or table's views, pages, sheets, columns and keys to `describe`.

import { DocumentError } from "../../content/documents/extract.ts";
import { viewsOf } from "../../content/kinds.ts";
import { publicError } from "../../contract/failure.ts";
import { jsonSize, parseExact } from "../../contract/json.ts";
import type { JsonObject } from "../../contract/values.ts";
import { readAt, type VerbContext } from "../verb_context.ts";
import { selectPart } from "./json_part.ts";
import { type Document, documentFileOf, openDocument, parseCached } from "./open.ts";
import { openTable, tableFormat } from "./tables.ts";
import { textOf } from "./text.ts";

/** Listing keys means parsing the whole file. */
const MAX_OUTLINED_BYTES = 32 * 1024 * 1024;

async function outlineOf(document: Document): Promise<JsonObject> {
  const { kind } = document;
  if (kind === "pdf") return { pages: (await textOf(document, [1, 0])).total };
  if (kind === "pptx") return { slides: (await textOf(document)).parts.length };
  if (kind === "xlsx") {
    return await parseCached(document, "sheets", {}, (outline) => [outline, jsonSize(outline)]);
  }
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
      const outline = await outlineOf(document);
      return kind ? { views: viewsOf(kind, path), ...outline } : outline;
    } finally {
      await file.bytes.close?.();
    }
  } catch (error) {
    call.signal.throwIfAborted();
    const { code, message } = publicError(error);
    // Only these messages are guaranteed to contain no secrets.
    const isSafe = error instanceof DocumentError || code === "limit_exceeded";
    return { notice: isSafe ? `${message}.` : `The content could not be read (${code}).` };
  }
}
