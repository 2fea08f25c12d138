// Returns the objects of a kind as the rows that `kubectl get` shows.

import { isObject } from "../../contract/json.ts";
import type { Call, ReadRequest, RowsReading, Stream } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { MASK } from "../../kit/logs/credentials.ts";
import { maskText } from "../../kit/logs/mask.ts";
import { lastSeen } from "./events.ts";
import { EVENTS, type Kind, mayBeCustom, PODS } from "./kinds.ts";
import { mask } from "./mask.ts";
import type { Column, KubeObject, ObjectPage, Objects } from "./objects.ts";

// These can be a megabyte each, and their rows need only metadata.
const LARGE_KINDS = ["secrets", "configmaps"];
const AGES = ["age", "last_seen", "first_seen"];

export interface Field {
  name: string;
  description?: string;
  /** A wide field is included only if the request names it. */
  wide: boolean;
  value(object: KubeObject, cells: Json[]): Json | undefined;
}

const NAME: Field = { name: "name", wide: false, value: ({ metadata }) => metadata.name };

const CREATED: Field = {
  name: "created_at",
  description: "ISO 8601. Unlike an age, it can be compared and sorted.",
  wide: true,
  value: ({ metadata }) => metadata.creationTimestamp,
};

const LABELS: Field = {
  name: "labels",
  description: "As app=web,tier=front.",
  wide: true,
  value: ({ metadata }) => Object.entries(metadata.labels ?? {}).map((it) => it.join("=")).join(),
};

const LAST_SEEN: Field = { ...CREATED, name: "last_seen_at", value: lastSeen };

/** Converts a column name: `Up-to-date` becomes `up_to_date`, and `Port(s)` becomes `ports`. */
function fieldName({ name }: Column): string {
  return name.toLowerCase().replace("(s)", "s").match(/[\p{L}\p{N}]+/gu)?.join("_") ?? "column";
}

export function fieldsOf(kind: Kind, columns: Column[]): Field[] {
  const fields = [NAME];
  for (const [i, column] of columns.entries()) {
    const plain = fieldName(column);
    if (plain === "name" && columns.findIndex((it) => fieldName(it) === plain) === i) continue;
    let name = plain;
    for (let n = 2; fields.some((field) => field.name === name); n++) name = `${plain}_${n}`;
    // Newer servers return "3 (5m ago)", which would compare as text.
    const isCount = kind.path === PODS.path && name === "restarts";
    fields.push({
      name,
      description: column.description,
      wide: !!column.priority,
      value: (_, cells) => isCount ? parseInt(String(cells[i])) : cells[i],
    });
  }
  const own = [
    { ...CREATED, wide: columns.length > 0 },
    LABELS,
    ...kind.path === EVENTS.path ? [LAST_SEEN] : [],
  ];
  return [...fields, ...own.filter(({ name }) => !fields.some((field) => field.name === name))];
}

/** Splits a value into alphanumeric runs and symbol runs, both raw and JSON-escaped. */
function wordsIn(value: Json | undefined): string[] {
  if (Array.isArray(value)) return value.flatMap(wordsIn);
  if (isObject(value)) return Object.entries(value).flat().flatMap(wordsIn);
  const text = `${typeof value === "string" ? value : ""} ${JSON.stringify(value)}`;
  return text.match(/[\p{L}\p{N}]+|[^\p{L}\p{N}\s"\\:,[\]{}]{2,}/gu) ?? [];
}

/**
 * Masks an object and its cells. A custom resource's column can show any part of it, even a whole
 * list, so its cell is masked if it contains any word that masking removed from the object.
 */
function maskedRow(
  kind: Kind,
  columns: Column[],
  item: ObjectPage["items"][number],
): [KubeObject, Json[]] {
  const { object, secrets } = mask(item.object);
  const { managedFields: _, ...metadata } = item.object.metadata;
  const custom = mayBeCustom(kind);
  const removed = custom &&
    new Set(wordsIn({ ...item.object, metadata })).difference(new Set(wordsIn(object)));
  const cells = item.cells.map((cell, i) => {
    const column = columns[i];
    // The server turns a date into an age.
    if (cell === null || column?.type === "date") return cell;
    if (removed && wordsIn(cell).some((word) => removed.has(word))) return MASK;
    if (typeof cell !== "string") return cell;
    // Built-in columns never show environment values, but an event message can contain a token.
    return maskText(cell, custom ? secrets : []);
  });
  return [object, cells];
}

export async function readRows(
  objects: Objects,
  kind: Kind,
  request: ReadRequest,
  call: Call,
): Promise<RowsReading> {
  const { after, where, conditions = [], sort = [], count } = request;
  const compared = [...conditions, ...sort].map(({ column }) => column);
  const filtered = [...where.map(([column]) => column), ...compared];
  const named = [...filtered, ...request.fields ?? []];
  const pages = objects.pages(kind, {
    form: "table",
    query: { includeObject: LARGE_KINDS.includes(kind.path) ? "Metadata" : "Object" },
    after,
    expected: filtered.length || count ? undefined : request.expected,
  }, call);
  const first: ObjectPage = (await pages.next()).value;
  const fields = fieldsOf(kind, first.columns);
  const shown = fields.filter(({ name, wide }) => !wide || named.includes(name));

  async function* rows(): Stream<JsonObject> {
    for (let page: ObjectPage | undefined = first; page; page = (await pages.next()).value) {
      yield page.items.map((item) => {
        const [object, cells] = maskedRow(kind, first.columns, item);
        const row = shown.map(({ name, value }) => [name, value(object, cells) ?? null]);
        return { value: Object.fromEntries(row), position: item.position };
      });
    }
  }

  const time = kind.path === EVENTS.path ? LAST_SEEN : CREATED;
  const notice = compared.some((name) => AGES.includes(name)) &&
    `Ages such as 5m are compared as text. Use ${time.name} to compare or sort by time.`;
  return {
    kind: "rows",
    rows: rows(),
    columns: fields.map(({ name }) => name),
    key: [NAME.name],
    metadata: { path: kind.path, ...notice && { notice } },
  };
}
