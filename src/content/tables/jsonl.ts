// Reads JSON Lines as a table.

import { invalidValue } from "../../contract/errors.ts";
import { isObject, parseExact } from "../../contract/json.ts";
import { addNotice } from "../../contract/notices.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { typeOf } from "./cells.ts";
import { countOf, recordsOf, sampleOf, type Splitter, type TextFile } from "./records.ts";
import type { Column, FileTable, Grid } from "./table.ts";

export const UNPARSED = "unparsed";

const NOT_JSON =
  'Lines that are not valid JSON are returned as text in the "unparsed" field, and have no other.';

/** Throws if a row is a damaged object, whose values an aggregate would leave out. */
export function refuseBrokenLines({ metadata }: FileTable, { names, rows }: Grid): void {
  if (!metadata.notice?.includes(NOT_JSON)) return;
  const at = names.indexOf(UNPARSED);
  if (!rows.some((row) => typeof row[at] === "string" && row[at].startsWith("{"))) return;
  throw invalidValue(
    "Some lines are not valid JSON, so the totals would be incomplete",
    'To see them, filter by "unparsed is not null". To leave them out, filter by "unparsed is null".',
  );
}

export function asRow(value: Json): JsonObject {
  return isObject(value) ? value : { value };
}

/** Returns the keys of these rows, with their types. */
export function columnsOfObjects(rows: JsonObject[]): Column[] {
  const cells = Map.groupBy(rows.flatMap(Object.entries), ([name]) => name);
  return [...cells].map(([name, all]) => ({ name, type: typeOf(all.map(([, cell]) => cell)) }));
}

/**
 * Checks whether the start of a file has a JSON object on most lines. With `needsSeveral`, a single
 * object does not count.
 */
export function isJsonLines(head: Uint8Array, needsSeveral: boolean): boolean {
  const all = new TextDecoder().decode(head).split("\n", 100);
  // The items of an array may be on a line each, too.
  if (/^\s*(\[\s*($|\{)|\{\s*$)/.test(all[0]!)) return false;
  const lines = all.map((line) => line.trim()).filter(Boolean);
  const objects = lines.filter((line, i) =>
    /^\{\s*["}]/.test(line) && (line.endsWith("}") || i === lines.length - 1)
  );
  return objects.length > Number(needsSeveral) && objects.length * 2 >= lines.length;
}

export async function jsonlTable(file: TextFile): Promise<FileTable> {
  const metadata: FileTable["metadata"] = {};
  function toRow(line: string): JsonObject {
    try {
      return asRow(parseExact(line));
    } catch {
      addNotice(metadata, NOT_JSON);
      return { [UNPARSED]: line };
    }
  }
  const split: Splitter<JsonObject> = (text, isLast, found) => {
    let at = 0;
    while (at < text.length) {
      const end = text.indexOf("\n", at) + 1 || (isLast ? text.length : 0);
      if (!end) break;
      const line = text.slice(at, end).trim();
      if (line) found(toRow(line), end);
      at = end;
    }
    return at;
  };
  const sample = await sampleOf(recordsOf(file, split));
  return {
    columns: columnsOfObjects(sample.map(({ value }) => value)),
    sampled: true,
    metadata,
    rows: ({ after }) => recordsOf(file, split, after),
    count: () => countOf(file, split),
  };
}
