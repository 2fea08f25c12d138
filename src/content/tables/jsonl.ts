// Reads JSON Lines as a table.

import { isObject, parseExact } from "../../contract/json.ts";
import { addNotice } from "../../contract/notices.ts";
import type { JsonObject } from "../../contract/values.ts";
import { typeOf } from "./header.ts";
import { countOf, recordsOf, sampleOf, type Splitter, type TextFile } from "./records.ts";
import type { FileTable } from "./table.ts";

const NOT_JSON = 'Lines that are not valid JSON are returned as text in the "unparsed" field.';

export async function jsonlTable(file: TextFile): Promise<FileTable> {
  const metadata: FileTable["metadata"] = {};
  function toRow(line: string): JsonObject {
    try {
      const value = parseExact(line);
      return isObject(value) ? value : { value };
    } catch {
      addNotice(metadata, NOT_JSON);
      return { unparsed: line };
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
  const cells = Map.groupBy(sample.flatMap(({ value }) => Object.entries(value)), ([name]) => name);
  return {
    columns: [...cells].map(([name, all]) => ({ name, type: typeOf(all.map(([, cell]) => cell)) })),
    sampled: true,
    metadata,
    rows: ({ after }) => recordsOf(file, split, after),
    count: () => countOf(file, split),
  };
}
