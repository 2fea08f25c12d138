// Formats content as the Markdown that is copied or inserted.

import { byteLength, isObject } from "../contract/json.ts";
import { hiddenSummary, partialSummary } from "../contract/summaries.ts";
import type { Json, JsonObject, ReadResult } from "../contract/values.ts";

export function asRows(content: Json): JsonObject[] | undefined {
  return Array.isArray(content) && content.every(isObject) ? content : undefined;
}

export function columnsOf(rows: JsonObject[]): string[] {
  return [...new Set(rows.flatMap(Object.keys))];
}

export function cellText(value: Json | undefined): string {
  return typeof value === "string" ? value : JSON.stringify(value) ?? "";
}

/** Returns a fence that is longer than any run of backticks in the text. */
function fenceFor(text: string, minLength: number): string {
  return "`".repeat(
    (text.match(/`+/g) ?? []).reduce((max, run) => Math.max(max, run.length + 1), minLength),
  );
}

function code(text: string): string {
  const fence = fenceFor(text, 1);
  const gap = fence.length > 1 ? " " : "";
  return fence + gap + text.replace(/[\r\n]+/g, " ") + gap + fence;
}

function block(text: string, language = ""): string {
  const fence = fenceFor(text, 3);
  return `${fence}${language}\n${text.replaceAll("\r\n", "\n").replace(/\n$/, "")}\n${fence}`;
}

function table(rows: JsonObject[]): string {
  const columns = columnsOf(rows);
  const line = (cells: string[]): string =>
    `| ${
      cells.map((cell) => cell.replace(/[\\|]/g, "\\$&").replace(/\r?\n/g, "\\n")).join(" | ")
    } |`;
  return [
    columns,
    columns.map(() => "---"),
    ...rows.map((row) => columns.map((column) => cellText(row[column]))),
  ].map(line).join("\n");
}

/** Formats a read result as Markdown. Returns undefined for binary content. */
export function toMarkdown(from: string, { data, metadata }: ReadResult): string | undefined {
  if (data.type === "binary") return undefined;
  const rows = asRows(data.content);
  const body = data.type === "text"
    ? block(
      data.content,
      metadata.content_type === "text/markdown" ? "md" : /\.(\w{1,10})$/.exec(metadata.path)?.[1],
    )
    : rows?.length
    ? table(rows)
    : block(JSON.stringify(data.content, null, 2), "json");
  const notes = [metadata.notice, hiddenSummary(metadata), partialSummary(metadata)].filter(
    Boolean,
  );
  return `${[`${code(metadata.path)} from ${code(from)}:`, body, ...notes].join("\n")}\n`;
}

export function schemaMarkdown(from: string, path: string, schema: JsonObject): string {
  const json = block(JSON.stringify(schema, null, 2), "json");
  return `Schema of ${code(path)} from ${code(from)}:\n${json}\n`;
}

/** Estimates the token count at four bytes per token. The real count depends on the model. */
export function estimateTokens(text: string): string {
  const count = Math.ceil(byteLength(text) / 4);
  return `≈ ${Number(count.toPrecision(2)).toLocaleString("en")} tokens`;
}

export function formatSize(bytes: number): string {
  const unit = Math.min(3, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** unit).toPrecision(3))} ${["B", "kB", "MB", "GB"][unit]}`;
}
