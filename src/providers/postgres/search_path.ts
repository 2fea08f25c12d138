// Extracts the schema search path from a connection string.

import { normalize } from "./security.ts";

const NAMES = /^(schema|currentschema|searchpath)$/;
const IN_OPTIONS = /(?:^|\s)(?:-c\s*|--)search[_-]path=((?:\\.|\S)*)/gi;

/**
 * Returns the search path, or undefined if it is only `public`. Prisma's `schema` is one literal
 * name, not a list.
 */
export function searchPathOf(keywords: Map<string, string>): string[] | undefined {
  const [key, own] =
    [...keywords].findLast(([key, value]) => value && NAMES.test(normalize(key))) ?? [];
  const list = own ?? [...keywords.get("options")?.matchAll(IN_OPTIONS) ?? []].at(-1)?.[1]
    ?.replace(/\\(.)/g, "$1") ??
    "";
  const named = key === "schema" ? [list] : (list.match(/"(?:[^"]|"")*"|[^,\s]+/g) ?? [])
    .map((name) => name[0] === '"' ? name.slice(1, -1).replaceAll('""', '"') : name.toLowerCase());
  const path = [...new Set([...named.filter((name) => name && name !== "$user"), "public"])];
  return path.length > 1 ? path : undefined;
}
