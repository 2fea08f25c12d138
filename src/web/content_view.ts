// Renders text, rows, images and schemas for the picker's preview.

import { isExactNumber, isObject } from "../contract/json.ts";
import type { Json, JsonObject } from "../contract/values.ts";
import { button, type Child, h, notice } from "./dom.ts";
import { matchInColumn } from "./hits.ts";
import { definitionList, highlighted } from "./item_views.ts";
import type { Item } from "./items.ts";
import { formatSize } from "./markdown.ts";
import { asRows, cellText, columnsOf, type Content } from "./pages.ts";

/** A longer cell is cut until it is expanded. */
const MAX_CELL_LENGTH = 40;

/** Receives the order chosen by clicking a header: ascending, then descending, then none. */
type Sorter = (sort: string | undefined) => void;

interface Column {
  name: string;
  protection?: "hidden" | "masked";
}

/** Returns the columns to show. Hidden ones are included, so that the owner sees where they are. */
function columnsFor(rows: JsonObject[], { metadata, masked = [] }: Content): Column[] {
  const { columns, hidden = [] } = metadata;
  const absent = Object.fromEntries(hidden.map((name) => [name, null]));
  return columnsOf([...rows, absent], columns).map((name) => ({
    name,
    protection: hidden.includes(name) ? "hidden" : masked.includes(name) ? "masked" : undefined,
  }));
}

function protectionBadge({ protection }: Column): Child {
  return protection && h("span", { class: "badge" }, protection);
}

function nullView(): HTMLElement {
  return h("span", { class: "null" }, "null");
}

function headerView(column: Column, align: string | false, sort?: string, sorter?: Sorter): Child {
  const { name, protection } = column;
  const orders = [`${name}:asc`, `${name}:desc`];
  const at = orders.indexOf(sort ?? "");
  return h(
    "th",
    {
      scope: "col",
      class: align,
      "aria-sort": ["ascending", "descending"][at],
      "data-column": name,
    },
    // `sort` is a list, which a comma would split.
    sorter && !protection && !name.includes(",")
      ? button(name, () => sorter(orders[at + 1]), { title: `Sort by ${name}` })
      : name,
    protectionBadge(column),
  );
}

function cellView(value: Json | undefined, { protection }: Column, align: string | false): Child {
  if (protection === "hidden") return h("td", { class: "withheld" });
  const text = cellText(value);
  if (text.length <= MAX_CELL_LENGTH && !/[\r\n]/.test(text)) {
    return h("td", { class: align }, value === null ? nullView() : text);
  }
  const cell: HTMLElement = h("td", {
    class: "long",
    onclick: () => cell.classList.add("expanded"),
  }, text);
  return cell;
}

function tableView(
  rows: JsonObject[],
  columns: Column[],
  sort?: string,
  sorter?: Sorter,
): HTMLElement {
  const align = columns.map(({ name }) =>
    rows.every(({ [name]: v }) => v === null || typeof v === "number" || isExactNumber(v)) &&
    "number"
  );
  const cells = (row: JsonObject): Child[] =>
    columns.map((column, i) => cellView(row[column.name], column, align[i]!));
  const headers = columns.map((column, i) => headerView(column, align[i]!, sort, sorter));
  return h(
    "table",
    {},
    h("thead", {}, h("tr", {}, ...headers)),
    h("tbody", {}, ...rows.map((row) => h("tr", {}, ...cells(row)))),
  );
}

/** Renders one row or JSON object, and highlights the match if the item is a hit. */
function recordView(record: JsonObject, content: Content, { hit, terms = [] }: Item): HTMLElement {
  const columns = columnsFor([record], content);
  const textOf = (value?: Json): string =>
    typeof value === "string" ? value : JSON.stringify(value, null, 2) ?? "";
  const pairs = columns.map((column): [Child, Child] => {
    const { name, protection } = column;
    // Without terms, as for a regular expression, the snippet shows where the match is.
    const snippet = hit && matchInColumn(hit, name);
    const marked = !terms.length && snippet ? [snippet.replace(/^…|…$/g, "")] : terms;
    const value = record[name] === null
      ? [nullView()]
      : highlighted(textOf(record[name]), protection ? [] : marked);
    return [h("span", {}, name, protectionBadge(column)), h("span", {}, ...value)];
  });
  return definitionList(pairs);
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

export function contentView(content: Content, item: Item, sorter: Sorter): HTMLElement {
  const { data, metadata, options, firstLine = 1 } = content;
  if (data.type === "text") {
    const line = options.view === item.hit?.view ? item.hit?.line : undefined;
    return data.content ? textView(data.content, firstLine, line) : notice("This file is empty");
  }
  if (data.type === "json") {
    const rows = asRows(data.content);
    if (rows?.length) return tableView(rows, columnsFor(rows, content), options.sort, sorter);
    if (rows) return notice("No rows");
    return isObject(data.content)
      ? recordView(data.content, content, item)
      : h("pre", {}, JSON.stringify(data.content, null, 2));
  }
  const { content_type: type, truncated, size = 0 } = metadata;
  return /^image\/[\w.+-]+$/.test(type) && !truncated
    ? h("img", { src: `data:${type};base64,${data.content}`, alt: item.label })
    : notice("No preview", `${type}, ${formatSize(size)}`);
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
    rows: asRows(value) ?? [],
  }));
  const lists = entries.filter(({ rows }) => rows.length).flatMap(({ title, rows }) =>
    rows.some(({ columns }) => asRows(columns)?.length)
      ? rows.flatMap(({ name, ...sheet }) => [h("h3", {}, cellText(name)), ...schemaView(sheet)])
      : [
        title !== "columns" && h("h3", {}, title),
        tableView(
          rows.map((row) =>
            Object.fromEntries(Object.entries(row).map(([key, value]) => [key, formatValue(value)]))
          ),
          columnsOf(rows).map((name) => ({ name })),
        ),
      ]
  );
  const rest = entries.filter(({ rows }) => !rows.length);
  return [...lists, definitionList(rest.map(({ title, value }) => [title, formatValue(value)]))];
}
