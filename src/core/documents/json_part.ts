// Reads the part of a JSON or YAML file that a JSON Pointer selects.

import type { PointerOptions, Selected } from "../../content/documents/json_pointer.ts";
import { type DataFormat, dataFormatByName } from "../../content/kinds.ts";
import { type Document, parseCached } from "./open.ts";

/** Returns the format of a JSON or YAML file. With another name, JSON is known by its start. */
export function dataFormatOf({ kind, head, name }: Document): DataFormat | undefined {
  if (kind && kind !== "notebook") return undefined;
  const start = new TextDecoder().decode(head.subarray(0, 1024));
  return dataFormatByName(name) ??
    (/^\s*(\{\s*"|\[\s*[[{])/.test(start) ? "json" : undefined);
}

export function selectPart(
  document: Document,
  format: DataFormat,
  pointer: string,
  as: PointerOptions["as"],
): Promise<Selected> {
  const { encoding, fallback } = document.stored;
  return parseCached(document, "json", { format, pointer, as, encoding, fallback }, (selected) => {
    return [selected, selected.json.reduce((sum, { length }) => sum + length + 32, 1000)];
  });
}
