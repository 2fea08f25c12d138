// Finds the allowed paths in an OpenAPI 3 or Swagger 2.0 document.

import { resolvePointer } from "../../content/documents/json_pointer.ts";
import { decodeSettings } from "../../content/encoding.ts";
import { percentDecode } from "../../contract/address.ts";
import type { ResolveContext } from "../../contract/definition.ts";
import { BridgeError, notFound } from "../../contract/errors.ts";
import { isObject } from "../../contract/json.ts";
import { tooLarge } from "../../contract/limits.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { realPathIfExists } from "../../runtime/disk/paths.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import { normalizePath } from "./patterns.ts";
import type { HttpSettings } from "./settings.ts";
import { yamlOutline } from "./yaml_outline.ts";

const MAX_DOCUMENT_BYTES = 128 * 1024 * 1024;
const MAX_REFERENCES = 32;

function invalidDocument(file: string, problem: string): BridgeError {
  return new BridgeError("config_parse_error", `The OpenAPI file ${file} ${problem}`);
}

/** Parses the document as JSON or else as YAML, and checks that it is an OpenAPI document. */
export function readDocument(
  file: string,
  parseJson: (text: string) => unknown,
  parseYaml: (text: string) => unknown,
): JsonObject {
  const { isFile, size } = Deno.statSync(file);
  if (!isFile) throw invalidDocument(file, "is not a file");
  if (size > MAX_DOCUMENT_BYTES) throw tooLarge(file, MAX_DOCUMENT_BYTES);
  const text = decodeSettings(Deno.readFileSync(file));
  let document: unknown;
  try {
    document = orUndefined(() => parseJson(text)) ?? parseYaml(text);
  } catch (error) {
    // The parser's message quotes the file, which could be any file.
    const line = Object(error).linePos?.[0]?.line;
    throw invalidDocument(file, `is not valid JSON or YAML${line ? ` at line ${line}` : ""}`);
  }
  if (isObject(document) && (document.openapi ?? document.swagger)) return document;
  throw invalidDocument(file, 'has neither an "openapi" nor a "swagger" key');
}

/** Follows `$ref`s within the document. The result keeps a `$ref` that cannot be followed. */
export function dereference(document: JsonObject, value: Json | undefined): JsonObject {
  let current = isObject(value) ? value : {};
  for (let hops = 0; hops < MAX_REFERENCES; hops++) {
    const { $ref, ...own } = current;
    const pointer = typeof $ref === "string" && $ref.startsWith("#/") && percentDecode($ref);
    const target = pointer && orUndefined(() => resolvePointer(document, pointer.slice(1)));
    if (!isObject(target)) break;
    current = { ...target, ...own };
  }
  return current;
}

/** Returns the path of each server's URL, without a trailing slash. */
function serverPaths({ servers, basePath }: JsonObject): string[] {
  const urls = (Array.isArray(servers) ? servers : []).filter(isObject).map(({ url, variables }) =>
    String(url).replace(/\{([^{}]*)\}/g, (all, name) => Object(variables)[name]?.default ?? all)
  );
  return (urls.length ? urls : [String(basePath ?? "")])
    .map((url) => url.replace(/^([^/]*\/\/[^/]*|\.(?=\/|$))?\/?/, "/").replace(/\/+$/, ""));
}

/**
 * Returns a function that makes a key of `paths` relative to the URI, if it is below it. The URI
 * may be a server's URL, or a part of it, or reach deeper. Otherwise it replaces the server's URL.
 */
function relativeTo(
  base: URL,
  document: JsonObject,
  keys: string[],
): (key: string) => string | undefined {
  const root = base.pathname.replace(/\/+$/, "");
  const servers = serverPaths(document);
  const isBelow = (path: string): boolean => path.startsWith(`${root}/`);
  const prefix = servers.includes(root)
    ? root
    : servers.find((server) => keys.some((key) => isBelow(server + key))) ?? root;
  return (key) => isBelow(prefix + key) ? (prefix + key).slice(root.length) : undefined;
}

export function resolveOpenApi(
  given: string,
  base: URL,
  context: ResolveContext,
): Pick<HttpSettings, "paths" | "openapi"> {
  if (/^https?:\/\//i.test(given)) {
    throw new BridgeError(
      "config_parse_error",
      '"openapi" must be a local file. Download it first',
    );
  }
  const file = realPathIfExists(context.path(given));
  if (!file) throw notFound(`The OpenAPI file ${context.path(given)} does not exist`);
  const parse = context.parseYaml!;
  const document = readDocument(file, JSON.parse, (text) => {
    const outline = yamlOutline(text);
    return outline && orUndefined(() => parse(outline)) || parse(text);
  });

  const items = Object.entries(isObject(document.paths) ? document.paths : {})
    .filter(([key]) => !key.startsWith("x-"))
    .map(([key, item]) => ({ key, item: dereference(document, item) }))
    .filter(({ item }) => "get" in item || "$ref" in item);
  const relative = relativeTo(base, document, items.map(({ key }) => key));
  const keys = new Map<string, string>();
  const omitted: [why: string, key: string][] = [];
  for (const { key, item } of items) {
    const below = relative(key);
    const path = below && normalizePath(below);
    if (!("get" in item)) omitted.push(["whose $ref does not lead into the file", key]);
    // In OpenAPI, "*" is no wildcard.
    else if (path && !path.includes("*")) keys.set(path, key);
    else omitted.push([below ? "with unsupported characters" : "outside the URI", key]);
  }
  const warnings = [...Map.groupBy(omitted, ([why]) => why)].map(([why, all]) =>
    `The OpenAPI file's paths ${why} are not allowed: ${all[0]![1]}${
      all.length > 1 ? ` and ${all.length - 1} more` : ""
    }.`
  );
  if (!keys.size) {
    throw invalidDocument(file, ["has no usable GET operation", ...warnings].join(". "));
  }
  return { paths: [...keys.keys()], openapi: { file, keys: [...keys.values()], warnings } };
}
