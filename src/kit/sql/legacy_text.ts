// Decodes stored text that is not UTF-8, for a read with `encoding`.

import { decodeWindow } from "../../content/decode.ts";
import { BINARY, encodingName } from "../../content/encoding.ts";
import { invalidValue } from "../../contract/errors.ts";
import type { Cell, Database, Table } from "./database.ts";

/**
 * Wraps a database so that each SELECT also fetches the raw bytes of text columns. Decoded text
 * goes in `overrides`, because cursors and versions are computed from the original cells.
 */
export function withEncoding(db: Database, table: Table, label: string): Database {
  const encoding = encodingName(label);
  if (encoding === BINARY) throw invalidValue("Rows cannot be read with the base64 encoding");
  const overrides = new WeakMap<Cell[], Map<number, string>>();
  const columns = table.columns.filter(({ format }) => !format);
  const count = columns.length;
  const extra = columns.map((column, i) => `${db.storedBytes(column)} AS "bridge bytes ${i}", `)
    .join("");

  function decoded(name: string, base64: string): string {
    const text = decodeWindow(Uint8Array.fromBase64(base64), "utf-8", true, encoding)?.text;
    if (text !== undefined) return text;
    throw invalidValue(`Column "${name}" contains text that is not valid UTF-8 or ${encoding}`);
  }

  return {
    ...db,
    lossyText: false,
    async *select({ text, params }, call, options) {
      const statement = { text: text.replace(/^SELECT /, (start) => start + extra), params };
      for await (const batch of db.select(statement, call, options)) {
        const [names, decoders] = [batch.names.slice(count), batch.decoders.slice(count)];
        for (const row of batch.rows) {
          const cells = new Map<number, string>();
          for (const [i, bytes] of row.splice(0, count).entries()) {
            const at = names.indexOf(columns[i]!.name);
            if (typeof row[at] !== "string" || !row[at].includes("\ufffd")) continue;
            cells.set(at, decoded(columns[i]!.name, String(batch.decoders[i]!(bytes as never))));
          }
          overrides.set(row, cells);
        }
        yield { ...batch, names, decoders, overrides };
      }
    },
  };
}
