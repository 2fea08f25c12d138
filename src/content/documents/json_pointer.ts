// Selects a value in a JSON or YAML file with a JSON Pointer (RFC 6901).

import { didYouMean } from "../../contract/did_you_mean.ts";
import { invalidValue, notFound, providerError, unsupported } from "../../contract/errors.ts";
import { messageOf } from "../../contract/failure.ts";
import { isExactNumber, isObject, parseExact } from "../../contract/json.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import type { DataFormat } from "../kinds.ts";

const MAX_LISTED_KEYS = 30;
const MAX_OUTLINE_KEYS = 1000;

export interface PointerOptions {
  format: DataFormat;
  pointer: string;
  /** What to return: the value, its rows or its outline. */
  as: "value" | "rows" | "outline";
}

export interface Selected {
  /** JSON texts, because exact numbers cannot be posted between threads. One for each row. */
  json: string[];
  notice?: string;
}

function escapeKey(key: string): string {
  return key.replaceAll("~", "~0").replaceAll("/", "~1");
}

function typeName(value: Json | undefined): string {
  if (value == null) return "null";
  return Array.isArray(value) ? "array" : isExactNumber(value) ? "number" : typeof value;
}

function listed(names: string[]): string {
  return names.slice(0, MAX_LISTED_KEYS).map((name) => name.slice(0, 100)).join(", ") +
    (names.length > MAX_LISTED_KEYS ? " and more" : "");
}

function childOf(parent: Json, key: string, path: string): Json {
  const isIndex = Array.isArray(parent) && /^(0|[1-9]\d*)$/.test(key);
  if ((isIndex || isObject(parent)) && Object.hasOwn(parent as object, key)) {
    return (parent as JsonObject)[key]!;
  }
  const where = path ? `"${path}"` : "The top level";
  const keys = isObject(parent) ? Object.keys(parent) : [];
  const content = isObject(parent)
    ? `has the keys ${listed(keys)}`
    : Array.isArray(parent)
    ? `is an array of ${parent.length} items, numbered from 0`
    : `is of type ${typeName(parent)}`;
  throw notFound(`"${path}/${escapeKey(key)}" not found. ${where} ${content}`, {
    suggestion: didYouMean(key, keys),
  });
}

/** Returns the value at a pointer. Throws `not_found` if there is none. */
export function resolvePointer(root: Json, pointer: string): Json {
  if (pointer && !pointer.startsWith("/")) {
    throw invalidValue('For JSON and YAML, "part" must be a JSON Pointer, such as /items/0/name');
  }
  // Strictly, "/" is the member with an empty name.
  if (pointer === "/" && !(isObject(root) && "" in root)) return root;
  let [value, path] = [root, ""];
  for (const token of pointer.split("/").slice(1)) {
    value = childOf(value, token.replaceAll("~1", "/").replaceAll("~0", "~"), path);
    path += `/${token}`;
  }
  return value;
}

function rowsOf(value: Json, pointer: string): Json[] {
  if (Array.isArray(value)) return value;
  const arrays = Object.entries(isObject(value) ? value : {})
    .filter(([, member]) => Array.isArray(member))
    .map(([key]) => `${pointer.replace(/^\/$/, "")}/${escapeKey(key)}`);
  throw (pointer ? invalidValue : unsupported)(
    `${pointer ? `"${pointer}"` : "The top level"} is of type ${
      typeName(value)
    }, and only an array has rows`,
    arrays.length
      ? `Pass one of these as part: ${listed(arrays)}.`
      : "Omit view to read the value.",
  );
}

function outlineOf(value: Json): JsonObject {
  if (Array.isArray(value)) return { views: ["rows"], row_count: value.length };
  if (!isObject(value)) return {};
  const members = Object.entries(value);
  const keys = members.slice(0, MAX_OUTLINE_KEYS).map(([name, member]) => ({
    name,
    type: typeName(member),
    size: Array.isArray(member) || isObject(member) ? Object.keys(member).length : undefined,
  }));
  return { keys, ...(keys.length < members.length && { key_count: members.length }) };
}

async function parseData(
  text: string,
  format: DataFormat,
): Promise<{ root: Json; notice?: string }> {
  try {
    if (format === "json") return { root: parseExact(text) };
    const documents = (await import("./yaml.ts")).parseYamlDocuments(text);
    if (documents.length < 2) return { root: documents[0] ?? null };
    return {
      root: documents,
      notice: `The file's ${documents.length} documents are read as an array.`,
    };
  } catch (error) {
    // A parser's message can quote the file at length.
    const why = messageOf(error).split("\n")[0]!.slice(0, 200);
    throw providerError(`The file is not valid ${format.toUpperCase()}: ${why}`);
  }
}

export async function selectJson(text: string, options: PointerOptions): Promise<Selected> {
  const { format, pointer, as } = options;
  const { root, notice } = await parseData(text, format);
  const value = resolvePointer(root, pointer);
  const values = as === "rows"
    ? rowsOf(value, pointer)
    : [as === "value" ? value : outlineOf(value)];
  return { json: values.map((item) => JSON.stringify(item)), notice };
}
