// A fast path for parsing simple frontmatter.

import type { Json, JsonObject } from "../../contract/values.ts";

const PROPERTY = /^([a-z][\w -]{0,99})(?<! ):(?: (.*))?$/i;
const ITEM = /^( *)- (.*)$/;
const KEYWORD = /^(true|false|null)$/i;

/** Parses a scalar. Returns undefined unless its YAML meaning is unambiguous. */
function scalar(text: string): Json | undefined {
  if (KEYWORD.test(text)) return text === text.toLowerCase() ? JSON.parse(text) : undefined;
  if (/^\p{L}[\p{L}\p{N} _./-]*(?<! )$/u.test(text)) return text;
  if (/^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?$/.test(text)) return text;
  if (/^(0|[1-9]\d{0,14})$/.test(text)) return Number(text);
  return /^"[^"\\\p{C}]*"$/u.test(text) ? text.slice(1, -1) : undefined;
}

function inline(text: string): Json | undefined {
  if (text === "[]") return [];
  if (!text.startsWith("[") || !text.endsWith("]")) return scalar(text);
  const items = text.slice(1, -1).split(/, ?/).map(scalar);
  return items.includes(undefined) ? undefined : items as Json[];
}

/**
 * Parses the flat YAML that most notes have, and returns undefined for anything else. For 10,000
 * notes with four properties it takes 0.06 s, compared with 0.9 s for the YAML library.
 */
export function parsePlain(source: string): JsonObject | undefined {
  const properties: JsonObject = {};
  let list: { key: string; indent?: string } | undefined;
  for (const line of source.split(/\r?\n/)) {
    if (!line) continue;
    const [, key, rest] = PROPERTY.exec(line) ?? [];
    if (key) {
      const value = rest ? inline(rest) : null;
      if (value === undefined || key in properties || KEYWORD.test(key)) return undefined;
      properties[key] = value;
      list = rest ? undefined : { key };
      continue;
    }
    const [, indent, item = ""] = ITEM.exec(line) ?? [];
    const value = scalar(item);
    if (!list || value === undefined || (list.indent ??= indent) !== indent) return undefined;
    ((properties[list.key] ??= []) as Json[]).push(value);
  }
  return properties;
}
