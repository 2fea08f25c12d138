// Formats and parses the paths of tables and rows.

import { percentDecode } from "../../contract/address.ts";
import { BridgeError, providerError } from "../../contract/errors.ts";
import type { Json } from "../../contract/values.ts";
import { cellText } from "../rows/shortened.ts";
import type { Batch, Cell, Table, TableName } from "./database.ts";

const PLAIN = /^[a-zA-Z_][a-zA-Z0-9_]*$/;
const ENCODED = /^(?![0-9])(?:\w|%[0-9a-fA-F]{2})+$/;

function percentEncode(char: string): string {
  const encoded = encodeURIComponent(char.toWellFormed());
  return encoded === char ? `%${char.charCodeAt(0).toString(16).toUpperCase()}` : encoded;
}

export function encodeName(name: string): string {
  return PLAIN.test(name) ? name : name.replace(/^\d|\W/gu, percentEncode);
}

export function tablePath({ schema, name }: TableName): string {
  return schema === undefined ? encodeName(name) : `${encodeName(schema)}.${encodeName(name)}`;
}

export function isRoot(path: string): boolean {
  return /^\.?\/?$/.test(path);
}

/** Parses `table` or `table/key`. The names reach SQL only as parameters of catalog lookups. */
export function parsePath(path: string): { table: TableName; key?: string } {
  const slash = path.indexOf("/");
  const tableText = slash < 0 ? path : path.slice(0, slash);
  const names = tableText.split(".").map((part) =>
    ENCODED.test(part) ? percentDecode(part) : undefined
  );
  if (names.length > 2 || names.some((name) => name === undefined || name.includes("\0"))) {
    throw new BridgeError("invalid_identifier", `"${tableText}" is not a valid table name`, {
      suggestion: `Use the path that ls prints. For a table with this name, it is ${
        encodeName(tableText)
      }.`,
    });
  }
  const table = { schema: names.at(-2), name: names.at(-1)! };
  return { table, key: slash < 0 ? undefined : path.slice(slash + 1) || undefined };
}

/** Parses the part of a path after the `/` into a value for each key column. */
export function parseKey(table: Table, key: string): [column: string, value: string][] {
  const path = tablePath(table);
  if (table.key.length === 0) {
    throw providerError(
      `"${path}" has no primary key, so its rows have no paths`,
      `Read ${path} without a key, and filter with where.`,
    );
  }
  if (table.key.length === 1) return [[table.key[0]!, key]];
  const pairs = key.split(",").map((pair) =>
    /^([^=]*)=(.*)$/s.exec(pair)?.slice(1).map(percentDecode) ?? []
  );
  const values = table.key.map((column) => pairs.find(([name]) => name === column)?.[1]);
  if (pairs.length === table.key.length && !values.includes(undefined)) {
    return table.key.map((column, i) => [column, values[i]!]);
  }
  const form = table.key.map((column) => `${encodeName(column)}=<value>`).join(",");
  throw providerError(
    `"${path}" has a composite primary key. Use ${path}/${form}`,
    "Percent-encode the values.",
  );
}

/**
 * Returns a row's path, or the table's if it has no usable key. Keys appear as `read` shows them.
 */
export function rowPath(
  table: Table,
  { names, decoders }: Omit<Batch, "rows">,
  row: Cell[],
): string {
  const cells = table.key.map((name) => row[names.indexOf(name)] ?? null);
  const texts = cells.map((cell, i) => {
    const name = table.key[i]!;
    const isNested = /json|array/.test(
      table.columns.find((column) => column.name === name)?.format ?? "",
    );
    const value = cell === null || isNested ? cell : decoders[names.indexOf(name)]!(cell as never);
    return cellText(value as Json);
  });
  const key = texts.length === 1
    ? texts[0]
    : table.key.map((column, i) => `${encodeName(column)}=${encodeURIComponent(texts[i]!)}`).join(
      ",",
    );
  return key && !cells.includes(null) ? `${tablePath(table)}/${key}` : tablePath(table);
}
