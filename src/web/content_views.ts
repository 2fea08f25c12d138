// Renders text, rows, images and schemas for the picker's preview.

import { isExactNumber, isObject } from "../contract/json.ts";
import type { Json, JsonObject } from "../contract/values.ts";
import type { Content } from "./content.ts";
import { button, type Child, h, notice } from "./dom.ts";
import type { Item } from "./items.ts";
import { asRows, cellText, columnsOf, formatSize } from "./markdown.ts";
import { definitionList } from "./views.ts";

/** Receives the order chosen by clicking a header: ascending, then descending, then none. */
type Sorter = (sort: string | undefined) => void;

function valueView(value: Json | undefined, text = cellText(value)): Child {
  return value === null ? h("span", { class: "null" }, "null") : text;
}

function headerView(name: string, align: string | false, sort?: string, sorter?: Sorter): Child {
  const orders = [`${name}:asc`, `${name}:desc`];
  const at = orders.indexOf(sort ?? "");
  return h(
    "th",
    { scope: "col", class: align, "aria-sort": ["ascending", "descending"][at] },
    // `sort` is a list, which a comma would split.
    sorter && !name.includes(",")
      ? button(name, () => sorter(orders[at + 1]), { title: `Sort by ${name}` })
      : name,
  );
}

function tableView(rows: JsonObject[], sort?: string, sorter?: Sorter): HTMLElement {
  const columns = columnsOf(rows);
  const align = columns.map((name) =>
    rows.every(({ [name]: v }) => v === null || typeof v === "number" || isExactNumber(v)) &&
    "number"
  );
  const cells = (row: JsonObject): HTMLElement[] =>
    columns.map((name, i) => h("td", { class: align[i] }, valueView(row[name])));
  const headers = columns.map((name, i) => headerView(name, align[i]!, sort, sorter));
  return h(
    "table",
    {},
    h("thead", {}, h("tr", {}, ...headers)),
    h("tbody", {}, ...rows.map((row) => h("tr", {}, ...cells(row)))),
  );
}

/** Renders text with line numbers. CSS draws the numbers, so a selection does not include them. */
function textView(text: string, first: number, marked?: number): HTMLElement {
  const lines = text.split(/(?<=\n)/);
  const pre = h("pre", { class: "numbered" });
  pre.style.setProperty("--digits", `${String(first + lines.length - 1).length}ch`);
  lines.forEach((line, i) =>
    pre.append(h(first + i === marked ? "mark" : "span", { "data-line": String(first + i) }, line))
  );
  return pre;
}

export function contentView(
  { data, metadata, firstLine = 1, sort }: Content,
  { line, label }: Item,
  sorter?: Sorter,
): HTMLElement {
  if (data.type === "text") {
    return data.content ? textView(data.content, firstLine, line) : notice("This file is empty");
  }
  if (data.type === "json") {
    const rows = asRows(data.content);
    if (rows) return rows.length ? tableView(rows, sort, sorter) : notice("No rows");
    if (!isObject(data.content)) return h("pre", {}, JSON.stringify(data.content, null, 2));
    return definitionList(
      Object.entries(data.content).map(([name, value]) => [
        name,
        valueView(value, typeof value === "string" ? value : JSON.stringify(value, null, 2)),
      ]),
    );
  }
  if (/^image\/[\w.+-]+$/.test(metadata.content_type) && !metadata.truncated) {
    return h("img", { src: `data:${metadata.content_type};base64,${data.content}`, alt: label });
  }
  return notice("No preview", `${metadata.content_type}, ${formatSize(metadata.size ?? 0)}`);
}

function formatValue(value: Json | undefined): string {
  if (Array.isArray(value)) return value.map(formatValue).join(", ") || "none";
  if (!isObject(value)) return value === null ? "unknown" : cellText(value);
  return Object.entries(value).map(([key, item]) => `${key}: ${formatValue(item)}`).join("; ");
}

/**
 * Renders a `describe` result: tables for its lists, such as columns, and then the other fields.
 */
export function schemaView(schema: JsonObject): Child[] {
  const entries = Object.entries(schema).map(([key, value]) => ({
    title: key.replaceAll("_", " "),
    value,
    rows: asRows(value ?? null) ?? [],
  }));
  const lists = entries.filter(({ rows }) => rows.length).flatMap(({ title, rows }) =>
    rows.some(({ columns }) => asRows(columns ?? null)?.length)
      ? rows.flatMap(({ name, ...sheet }) => [h("h3", {}, cellText(name)), ...schemaView(sheet)])
      : [
        title !== "columns" && h("h3", {}, title),
        tableView(
          rows.map((row) =>
            Object.fromEntries(Object.entries(row).map(([key, value]) => [key, formatValue(value)]))
          ),
        ),
      ]
  );
  const rest = entries.filter(({ rows }) => !rows.length);
  return [...lists, definitionList(rest.map(({ title, value }) => [title, formatValue(value)]))];
}
