// Changes one value in the text of bridge.yaml, and keeps every other line as it is.

import { isDeepStrictEqual } from "node:util";
import {
  type Document,
  isMap,
  isNode,
  isScalar,
  isSeq,
  type Pair,
  stringify,
  type YAMLMap,
  type YAMLSeq,
} from "yaml";
import type { Json, JsonObject } from "../contract/values.ts";
import { orUndefined } from "../runtime/or_undefined.ts";
import { configError } from "./errors.ts";
import { parseConfig } from "./load.ts";

export function renderYaml(value: Json): string {
  return stringify(value, { lineWidth: 0 });
}

/**
 * Sets the value at `keys`, or removes it if `value` is omitted. `path` is only for messages.
 *
 * @throws `config_parse_error` if that would change another value too.
 */
export function withValue(text: string, path: string, keys: string[], value?: Json): string {
  if (text.includes("\r") && !text.includes("\n")) {
    return withValue(text.replaceAll("\r", "\n"), path, keys, value).replaceAll("\n", "\r");
  }
  const { document } = parseConfig(text, path);
  const expected = valuesOf(document);
  const parent = keys.slice(0, -1).reduce((map, key) => (map[key] ??= {}) as JsonObject, expected);
  if (value === undefined) delete parent[keys.at(-1)!];
  else parent[keys.at(-1)!] = value;

  const edited = splice(text, document, keys, value);
  const actual = edited && orUndefined(() => valuesOf(parseConfig(edited, path).document));
  if (edited && isDeepStrictEqual(actual, expected)) return edited;
  throw configError(
    `"${keys[1] ?? keys[0]}" cannot be edited without changing other entries`,
    `They share a YAML anchor or alias. Edit ${path} manually.`,
  );
}

/** Returns a document's values, with a separate copy for each alias. */
function valuesOf(document: Document): JsonObject {
  return JSON.parse(JSON.stringify(document.toJS()));
}

function findPair(map: YAMLMap, key: string): Pair | undefined {
  return map.items.find((pair) => isScalar(pair.key) && pair.key.value === key);
}

/** Returns a node's start and end offsets, excluding trailing comments and blank lines. */
function span(node: unknown): [number, number] {
  if (!isNode(node) || !node.range) return [0, 0];
  const last = isMap(node) && !node.flow ? node.items.at(-1) : undefined;
  return [node.range[0], last ? pairEnd(last) : node.range[1]];
}

function pairEnd(pair: Pair): number {
  return Math.max(span(pair.key)[1], span(pair.value)[1]);
}

/** Removes a pair and one comma from a flow map (`{…}`), keeping the comments around them. */
function withoutFlowPair(text: string, { items }: YAMLMap, pair: Pair): string {
  const commaAfter = (one: Pair | undefined): number | undefined => {
    const gap = one && /^(?:\s|#.*\r?\n)*(?=,)/.exec(text.slice(pairEnd(one)));
    return gap ? pairEnd(one) + gap[0].length : undefined;
  };
  const [from, to] = [span(pair.key)[0], pairEnd(pair)];
  const next = commaAfter(pair);
  if (next !== undefined) {
    return text.slice(0, from) + text.slice(to, next) + text.slice(next + 1).trimStart();
  }
  const comma = commaAfter(items.at(-2));
  if (comma === undefined) return text.slice(0, from) + text.slice(to);
  const gap = text.slice(comma + 1, from);
  return text.slice(0, comma) + (gap.includes("#") ? gap : "") + text.slice(to);
}

/** Returns the items that `value` adds to the end of a list, unless it differs in another way. */
function addedItems({ items }: YAMLSeq, value: Json | undefined): Json[] | undefined {
  const isLonger = Array.isArray(value) && items.length > 0 && value.length > items.length &&
    items.every((item, i) => isScalar(item) && item.value === value[i]);
  return isLonger ? value.slice(items.length) : undefined;
}

/**
 * Edits the text in place. Only the YAML library's offsets are used, because serializing the
 * document would reformat all of it. Returns undefined if a parent key is not in the text.
 */
function splice(
  text: string,
  document: Document,
  keys: string[],
  value?: Json,
): string | undefined {
  const eol = text.includes("\r\n") ? "\r\n" : "\n";
  const lineStart = (at: number): number => text.lastIndexOf("\n", at - 1) + 1;
  const lineEnd = (at: number): number => text.indexOf("\n", at - 1) + 1 || text.length;
  const indentAt = (node: unknown): string => /^ */.exec(text.slice(lineStart(span(node)[0])))![0];
  const put = (from: number, to: number, part: string): string =>
    text.slice(0, from) + part + text.slice(to);
  const name = keys.at(-1)!;
  const block = (indent: string, at: number, content: Json = { [name]: value }): string =>
    (at === 0 || text[at - 1] === "\n" ? "" : eol) +
    renderYaml(content).replace(/^(?=.)/gm, indent).replaceAll("\n", eol);

  // `holder` is the pair whose value is `map`. The top level has none, but is never empty.
  let holder: Pair | undefined;
  let map = document.contents as YAMLMap | undefined;
  let isFlow = false;
  for (const key of keys.slice(0, -1)) {
    isFlow ||= !!map?.flow;
    holder = map && findPair(map, key);
    if (!holder) return undefined;
    map = isMap(holder.value) ? holder.value : undefined;
  }
  const [valueStart, valueEnd] = span(holder?.value);
  const old = map && findPair(map, name);

  const list = isSeq(old?.value) ? old.value : undefined;
  const items = list && addedItems(list, value);
  if (items) {
    const last = list.items.at(-1);
    const end = list.flow ? span(last)[1] : lineEnd(span(last)[1]);
    const inline = items.map((item) => `, ${JSON.stringify(item)}`).join("");
    return put(end, end, list.flow ? inline : block(indentAt(last), end, items));
  }
  if (isFlow || (map?.flow && map.items.length)) {
    // Insert JSON, so that a config written as JSON stays valid JSON.
    const added = `${JSON.stringify(name)}: ${JSON.stringify(value)}`;
    if (old && value === undefined) return withoutFlowPair(text, map!, old);
    if (old) return put(span(old.key)[0], pairEnd(old), added);
    if (!map?.items.length) return put(valueStart, valueEnd, `{${added}}`);
    const end = pairEnd(map.items.at(-1)!);
    return put(end, end, `, ${added}`);
  }
  if (!map?.items.length) {
    const end = lineEnd(Math.max(valueEnd, span(holder!.key)[1]));
    const gap = valueStart === valueEnd ? valueStart : text.slice(0, valueStart).trimEnd().length;
    return text.slice(0, gap) + text.slice(valueEnd, end) +
      block(`${indentAt(holder!.key)}  `, end) + text.slice(end);
  }
  if (!old) {
    // A top-level key goes above the providers, so that more of them can be appended to the file.
    const end = lineEnd(pairEnd((!holder && findPair(map, "name")) || map.items.at(-1)!));
    return put(end, end, block(indentAt(map.items[0]!.key), end));
  }
  const [from, to] = [lineStart(span(old.key)[0]), lineEnd(pairEnd(old))];
  if (value !== undefined) return put(from, to, block(indentAt(old.key), from));
  if (map.items.length > 1) return put(from, to, "");
  const colon = text.indexOf(":", span(holder!.key)[1]) + 1;
  return `${text.slice(0, colon)} {}${text.slice(colon, from)}${text.slice(to)}`;
}
