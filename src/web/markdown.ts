// Formats content as the Markdown that is copied or inserted.

import { byteLength, isObject } from "../contract/json.ts";
import { hiddenSummary, partialSummary } from "../contract/summaries.ts";
import type { Json, JsonObject } from "../contract/values.ts";
import { asRows, cellText, columnsOf, type Content } from "./pages.ts";

/** The item that content is from. */
interface Origin {
  from: string;
  title: string;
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

/** Formats a cell. Text that could be taken for null is quoted. */
function tableCell(value: Json | undefined): string {
  const looksNull = typeof value === "string" && /^["\\ ]*null["\\ ]*$/i.test(value);
  return (looksNull ? JSON.stringify(value) : cellText(value))
    .replace(/[\\|]/g, "\\$&").replace(/\r\n?|\n/g, "\\n");
}

function table(rows: JsonObject[], order?: string[]): string {
  const columns = columnsOf(rows, order);
  return [columns, columns.map(() => "---"), ...rows.map((row) => columns.map((name) => row[name]))]
    .map((cells) => `| ${cells.map(tableCell).join(" | ")} |`).join("\n");
}

/** Formats JSON. An object's keys are put in `order`, because JavaScript puts integers first. */
function json(value: Json, order?: string[]): string {
  if (!order || !isObject(value)) return block(JSON.stringify(value, null, 2), "json");
  const members = columnsOf([value], order).map((name) =>
    JSON.stringify({ [name]: value[name] }, null, 2).slice(2, -2)
  );
  return block(`{\n${members.join(",\n")}\n}`, "json");
}

/** Returns the content's caveats, other than that it is partial. */
export function remarksOn({ metadata, masked }: Content): (string | undefined)[] {
  const masks = masked && `Masked columns: ${masked.join(", ")}.`;
  return [metadata.notice, hiddenSummary(metadata), masks];
}

/** Formats content as Markdown. Returns undefined if it is binary. */
export function toMarkdown({ from, title }: Origin, content: Content): string | undefined {
  const { data, metadata } = content;
  const { path, content_type, sheet, titles = [], columns } = metadata;
  if (data.type === "binary") return undefined;
  const rows = asRows(data.content);
  const body = data.type === "text"
    ? block(data.content, content_type === "text/markdown" ? "md" : /\.(\w{1,10})$/.exec(path)?.[1])
    : rows?.length
    ? table(rows, columns)
    : json(data.content, columns);
  const heading = `${code(title)}${sheet ? `, sheet ${code(sheet)},` : ""} from ${code(from)}:`;
  const notes = [...remarksOn(content), partialSummary(metadata)].filter(Boolean);
  return `${[heading, ...titles, body, ...notes].join("\n")}\n`;
}

export function schemaMarkdown({ from, title }: Origin, schema: JsonObject): string {
  return `Schema of ${code(title)} from ${code(from)}:\n${json(schema)}\n`;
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
