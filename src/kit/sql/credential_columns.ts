// Finds readable columns whose names suggest that they contain credentials.

import type { Call } from "../../contract/provider.ts";
import type { Column, Database, Table } from "./database.ts";
import { encodeName, tablePath } from "./paths.ts";

// Matched at the end of a name, so that `password_changed_at` and `token_type` do not count.
const CREDENTIAL =
  /(pass(word|wd|phrase|code)|^(user_)?pass|(^|_)(pwd?|otp|secret|token)|(api|access|private|secret|session|activation)_?key|^salt)(_?(hash|digest|salt|encrypted))?$/;

export function snakeCase(name: string): string {
  return name.replace(/(?<=[a-z\d])(?=[A-Z])|\W+/g, "_").toLowerCase();
}

function isCredentialName(name: string): boolean {
  return CREDENTIAL.test(snakeCase(name));
}

/** Rules out flags and counters, such as `has_password`. */
function looksLikeCredential({ name, type, isText, format }: Column): boolean {
  return (isText || format === "bytes" || /^uuid/i.test(type)) && isCredentialName(name);
}

/** Returns the `hide` pattern of each column that passes the test, including protected columns. */
export function columnPatterns(
  tables: Table[],
  test: (column: Column, table: Table) => boolean | undefined,
): string[] {
  return tables.flatMap((table) =>
    (table.protection ?? table).columns.filter((column) => test(column, table))
      .map(({ name }) => `${tablePath(table)}.${encodeName(name)}`)
  ).sort();
}

export function isReadable({ hidden, masked }: Column): boolean {
  return !hidden && !masked;
}

/** Returns the `hide` patterns of the readable columns that look like credentials. */
export function credentialPatterns(tables: Table[]): string[] {
  return columnPatterns(tables, (column) => isReadable(column) && looksLikeCredential(column));
}

/** Returns a warning for `status` with the `hide` line to use. `hide` is the current list. */
export async function credentialWarnings(
  db: Database,
  hide: string[],
  call: Call,
): Promise<string[]> {
  const candidates = (await db.columnNames(call)).filter(({ column }) => isCredentialName(column));
  const names = new Map(candidates.map((table) => [tablePath(table), table]));
  const tables = names.size ? await db.details([...names.values()], call) : [];
  const patterns = credentialPatterns(tables);
  if (!patterns.length) return [];
  const items = [...hide, ...patterns]
    .map((item) => /^\w[\w.]*$/.test(item) ? item : JSON.stringify(item));
  return [
    "Some readable columns may contain credentials. " +
    `To hide them, set this key on the provider: hide: [${items.join(", ")}]`,
  ];
}
