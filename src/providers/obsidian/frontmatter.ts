// Parses a note's frontmatter.

import { parseDocument, visit } from "yaml";
import { messageOf } from "../../contract/failure.ts";
import { exactNumber, isObject, parseExact } from "../../contract/json.ts";
import type { JsonObject } from "../../contract/values.ts";
import { parsePlain } from "./plain_yaml.ts";

// YAML's check for repeated keys is quadratic.
const MAX_FRONTMATTER_LENGTH = 32 * 1024;

// A template's {{date}}, which YAML takes for a map. One with quotes may lie in a quoted string.
const PLACEHOLDER = /(?<=[:-] )\{\{[^{}\n]*\}\}|\{\{[^{}\n"'\\]*\}\}/g;
// Unicode keeps these two characters for a program's own use.
const STAND_IN = /\ufdd0(\d+)\ufdd1/g;

export interface Frontmatter {
  /** The text between the two rules. */
  source: string;
  /** How many lines it takes, with the rules. */
  lines: number;
  properties: JsonObject;
  /** Why there are no properties. */
  notice?: string;
}

export function parseYaml(source: string): JsonObject {
  const held: string[] = [];
  const masked = source.replace(PLACEHOLDER, (text) => `\ufdd0${held.push(text) - 1}\ufdd1`);
  const document = parseDocument(masked, {
    logLevel: "error",
    prettyErrors: false,
    resolveKnownTags: false,
    intAsBigInt: true,
  });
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
  // By way of JSON, which refuses an alias that contains itself.
  const json = JSON.stringify(document.toJS() ?? {});
  const value = parseExact(
    json.replace(STAND_IN, (text, i: string) => JSON.stringify(held[+i] ?? text).slice(1, -1)),
  );
  if (!isObject(value)) throw new Error("it is not a YAML mapping");
  return value;
}

/** Never throws: a note with broken frontmatter is still a note. */
export function parseFrontmatter(text: string): Frontmatter {
  const opening = /^---[ \t]*\r?\n/.exec(text)?.[0].length;
  const closing = opening ? text.slice(opening - 1).search(/\n---[ \t]*(\r?\n|$)/) : -1;
  if (!opening || closing < 0) return { source: "", lines: 0, properties: {} };
  const source = text.slice(opening, opening + closing);
  const lines = source.split("\n").length + 1;
  try {
    if (source.length > MAX_FRONTMATTER_LENGTH) {
      throw new Error(`it exceeds ${MAX_FRONTMATTER_LENGTH / 1024} KiB`);
    }
    return { source, lines, properties: parsePlain(source) ?? parseYaml(source) };
  } catch (error) {
    const why = messageOf(error).split("\n")[0]!.slice(0, 200);
    return { source, lines, properties: {}, notice: `Could not parse the frontmatter: ${why}` };
  }
}
