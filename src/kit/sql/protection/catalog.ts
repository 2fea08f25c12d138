// Loads the parts of a database's catalog that one call needs, and checks the patterns against it.

import { BridgeError } from "../../../contract/errors.ts";
import type { Call } from "../../../contract/provider.ts";
import type { TableName } from "../database.ts";
import { tablePath } from "../paths.ts";
import type { Pattern } from "./patterns.ts";
import type { ProtectionSupport, Relation } from "./support.ts";

export interface Catalog {
  names: TableName[];
  /** Returns a table's name as the catalog spells it. A reference to it may use another case. */
  resolve(table: TableName): TableName;
  /** Loads those of the tables that are not loaded yet. */
  load(tables: TableName[]): Promise<void>;
  /** Returns a loaded table, or undefined if it does not exist. */
  get(table: TableName): Relation | undefined;
}

export function sameColumn(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

/** Returns the patterns that match nothing. */
export async function unmatchedPatterns(catalog: Catalog, patterns: Pattern[]): Promise<Pattern[]> {
  const tables = patterns.map(({ matchesTable }) => catalog.names.filter(matchesTable));
  await catalog.load(tables.filter((_, i) => patterns[i]!.matchesColumn).flat());
  return patterns.filter(({ matchesColumn }, i) =>
    !tables[i]!.some((table) => !matchesColumn || catalog.get(table)?.columns.some(matchesColumn))
  );
}

function unmatchedError({ key, text }: Pattern): BridgeError {
  const what = key === "exclude" ? "table" : "column";
  return new BridgeError("config_parse_error", `"${text}" in ${key} matches no ${what}`, {
    suggestion: `The provider is disabled, because a misspelled or renamed ${what} would be ` +
      "exposed. Ask the config's owner to correct it, using the table's path as ls prints it. " +
      "On MySQL, the account also needs a privilege on it.",
  });
}

/**
 * Opens the catalog, and loads the `wanted` tables.
 *
 * @throws `config_parse_error` if a pattern without `*` matches nothing.
 */
export async function openCatalog(
  support: ProtectionSupport,
  patterns: Pattern[],
  wanted: TableName[],
  call: Call,
): Promise<Catalog> {
  const names = await support.names(call);
  const byPath = new Map(names.map((table) => [tablePath(table), table]));
  const byLowerPath = new Map([...byPath].map(([path, table]) => [path.toLowerCase(), table]));
  const loaded = new Map<TableName, Relation | undefined>();
  const listed = new Set(names);
  const find = (table: TableName): TableName | undefined => {
    if (listed.has(table)) return table;
    const path = tablePath(table);
    return byPath.get(path) ?? byLowerPath.get(path.toLowerCase());
  };
  const catalog: Catalog = {
    names,
    resolve: (table) => find(table) ?? table,
    async load(tables) {
      const missing = [...new Set(tables.flatMap((table) => find(table) ?? []))]
        .filter((table) => !loaded.has(table));
      if (!missing.length) return;
      const found = await support.relations(missing, call);
      for (const table of missing) loaded.set(table, undefined);
      for (const relation of found) loaded.set(find(relation)!, relation);
    },
    get: (table) => loaded.get(find(table)!),
  };

  const literal = patterns.filter(({ text }) => !text.includes("*"));
  // One lookup for both purposes is faster than two.
  const named = names.filter((table) =>
    literal.some(({ matchesTable, matchesColumn }) => matchesColumn && matchesTable(table))
  );
  await catalog.load([...wanted, ...named]);
  const [unmatched] = await unmatchedPatterns(catalog, literal);
  if (unmatched) throw unmatchedError(unmatched);
  return catalog;
}
