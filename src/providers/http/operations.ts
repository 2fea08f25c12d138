// Reads the summaries and parameters of an OpenAPI document's GET operations.

import { isObject, parseExact } from "../../contract/json.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { dereference, readDocument } from "./openapi.ts";
import type { OpenApiSettings } from "./settings.ts";

export type Operation = {
  summary?: Json;
  description?: Json;
  deprecated?: Json;
  parameters?: JsonObject[];
  notice?: string;
};

function parameterOf(document: JsonObject, parameter: JsonObject): JsonObject {
  const { $ref, name, required, description, deprecated, style, explode } = parameter;
  if ($ref) return { $ref };
  // Swagger 2.0 has the schema's keys in the parameter itself.
  const schema = dereference(document, parameter.schema ?? parameter);
  const items = dereference(document, schema.items);
  return {
    name,
    in: parameter.in,
    required: required || undefined,
    type: schema.type,
    format: schema.format,
    items: items.type,
    enum: schema.enum ?? items.enum,
    default: schema.default,
    minimum: schema.minimum,
    maximum: schema.maximum,
    style: style ?? parameter.collectionFormat,
    explode,
    deprecated,
    description,
  };
}

function operationOf(document: JsonObject, key: string): Operation {
  const item = dereference(document, Object(document.paths)[key]);
  if (!("get" in item)) return { notice: "The OpenAPI file no longer describes this path." };
  const { summary, description, deprecated, parameters: own } = isObject(item.get)
    ? item.get
    : item;
  const all = [item.parameters, own].flatMap((list) => Array.isArray(list) ? list : [])
    .map((parameter) => parameterOf(document, dereference(document, parameter)));
  // An operation's parameter replaces the path's one of the same name and location.
  const parameters = [...new Map(all.map((it) => [it.$ref ?? `${it.in} ${it.name}`, it])).values()];
  return {
    summary: summary ?? item.summary,
    description: description ?? item.description,
    deprecated,
    parameters,
    notice: parameters.some(({ $ref }) => $ref)
      ? "Some parameters are unknown, because their $ref does not lead into the OpenAPI file."
      : undefined,
  };
}

/** Returns the operation of each allowed path, in the same order. */
export async function readOperations({ file, keys }: OpenApiSettings): Promise<Operation[]> {
  const [{ parseDocument }, { EXACT_YAML, yamlToJson }] = await Promise.all([
    import("yaml"),
    import("../../content/documents/yaml.ts"),
  ]);
  const options = { ...EXACT_YAML, merge: true, uniqueKeys: false, prettyErrors: true };
  const parseYaml = (text: string): Json => parseExact(yamlToJson(parseDocument(text, options)));
  const document = readDocument(file, parseExact, parseYaml);
  return keys.map((key) => operationOf(document, key));
}
