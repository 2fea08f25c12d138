// Finds the tables of a query that joins providers, and the provider that each is read from.

import { providerNotFound } from "../../config/entry.ts";
import type { QueryArguments, ReadArguments } from "../../contract/arguments.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import { parseStatement } from "./sql/parse.ts";
import { foldName, quotedNames } from "./sql/tokens.ts";

export interface JoinSource {
  from: string;
  /** The table's name in the statement. */
  table: string;
  /** The path after the provider's name, or the arguments from `tables`. */
  read: string | ReadArguments;
}

function providerOf(table: string, providers: string[]): string | undefined {
  return providers.filter((name) => table.startsWith(`${name}:`)).sort((a, b) =>
    b.length - a.length
  )[0];
}

/**
 * Returns the sources of a join, or undefined if the query is not one. An invalid statement has
 * none, so that SQLite can report its error.
 *
 * @throws `provider_not_found` for a table whose prefix is not a provider.
 */
export function joinSources(
  { from, statement, tables }: QueryArguments,
  providers: string[],
): JoinSource[] | undefined {
  if (from !== undefined && !tables) return undefined;
  const used = parseStatement(statement)?.tables ?? [];
  const sources = used.flatMap((table): JoinSource[] => {
    const [, read] = Object.entries(tables ?? {}).find(([name]) =>
      foldName(name) === foldName(table)
    ) ?? [];
    if (read) return [{ from: read.from!, table, read }];
    const named = providerOf(table, providers);
    if (named) return [{ from: named, table, read: table.slice(named.length + 1) }];
    if (from !== undefined) return [{ from, table, read: table }];
    if (table.includes(":")) throw providerNotFound(table.split(":")[0]!, providers);
    return [];
  });
  const isJoin = tables || sources.length ||
    quotedNames(statement).some((name) => providerOf(name, providers));
  return isJoin ? sources : undefined;
}

/** Returns the providers that a join reads, or undefined if the query is not a valid join. */
export function joinedProviders(args: object, providers: string[]): string[] | undefined {
  const sources = orUndefined(() => joinSources(args as QueryArguments, providers));
  return sources && [...new Set(sources.map(({ from }) => from))];
}
