// Converts YAML to JSON values, keeping the digits of its numbers.

import { type Document, parseAllDocuments, visit } from "yaml";
import { exactNumber, parseExact } from "../../contract/json.ts";
import type { Json } from "../../contract/values.ts";

/** The parser options that `yamlToJson` needs. */
export const EXACT_YAML = {
  logLevel: "error",
  prettyErrors: false,
  resolveKnownTags: false,
  intAsBigInt: true,
} as const;

/** Returns a document as JSON text. Throws if it has errors or circular aliases. */
export function yamlToJson(document: Document): string {
  if (document.errors[0]) throw document.errors[0];
  visit(document, {
    Scalar(key, node): void {
      const { value } = node;
      if (typeof value !== "number" && typeof value !== "bigint") return;
      const typed = typeof value === "number" ? exactNumber(node.source ?? "") : "";
      if (key === "key") node.value = String(value);
      else node.value = typeof typed === "string" ? exactNumber(String(value)) : typed;
    },
  });
  return JSON.stringify(document.toJS());
}

export function parseYamlDocuments(text: string): Json[] {
  return parseAllDocuments(text, { ...EXACT_YAML, merge: true })
    .map((document) => parseExact(yamlToJson(document)));
}
