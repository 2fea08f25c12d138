// Parses a note's frontmatter.

import { parseDocument } from "yaml";
import { EXACT_YAML, yamlToJson } from "../../content/documents/yaml.ts";
import { messageOf } from "../../contract/failure.ts";
import { isObject, parseExact } from "../../contract/json.ts";
import type { JsonObject } from "../../contract/values.ts";
import { parsePlain } from "./plain_yaml.ts";

// The YAML parser's duplicate key check takes quadratic time.
const MAX_FRONTMATTER_LENGTH = 32 * 1024;

// A template placeholder such as {{date}}, which YAML would parse as a map. One that contains
// quotes counts only at the start of a value, since elsewhere it may be inside a quoted string.
const PLACEHOLDER = /(?<=[:-] )\{\{[^{}\n]*\}\}|\{\{[^{}\n"'\\]*\}\}/g;
// U+FDD0 and U+FDD1 are noncharacters, which Unicode reserves for internal use.
const MASK = /\ufdd0(\d+)\ufdd1/g;

export interface Frontmatter {
  /** The text between the `---` delimiters. */
  source: string;
  /** The number of lines, including the delimiters. */
  lines: number;
  properties: JsonObject;
  /** Why parsing failed. */
  notice?: string;
}

export function parseYaml(source: string): JsonObject {
  const saved: string[] = [];
  const masked = source.replace(PLACEHOLDER, (text) => `\ufdd0${saved.push(text) - 1}\ufdd1`);
  const json = yamlToJson(parseDocument(masked, EXACT_YAML));
  const value = parseExact(
    json.replace(MASK, (text, i: string) => JSON.stringify(saved[+i] ?? text).slice(1, -1)),
  );
  if (value === null) return {};
  if (!isObject(value)) throw new Error("it is not a YAML mapping");
  return value;
}

/** Parses a note's frontmatter. Never throws: invalid frontmatter results in a `notice`. */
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
