// Reports for `status` what is protected beyond the patterns, and which settings look wrong.

import { compareText } from "../../../content/order.ts";
import type { TableName } from "../database.ts";
import { tablePath } from "../paths.ts";
import { type Catalog, unmatchedPatterns } from "./catalog.ts";
import { levelByName, type Lineage } from "./lineage.ts";
import { isExcludedByName, type Pattern } from "./patterns.ts";

const MIN_KEY_LENGTH = 16;

function listed(text: string, names: string[]): string[] {
  return names.length ? [`${text}: ${names.sort(compareText).join(", ")}.`] : [];
}

/** `tables` are those that `ls` would list without protection. */
export async function protectionWarnings(
  tables: TableName[],
  catalog: Catalog,
  lineage: Lineage,
  patterns: Pattern[],
  maskKey: string | undefined,
): Promise<string[]> {
  const kept = await lineage.available(tables);
  const plans = await lineage.plans(kept);
  const excluded = [...new Set(tables).difference(new Set(kept))]
    .filter((table) => !isExcludedByName(patterns, table));
  const byReason = Map.groupBy(
    excluded,
    (table) => catalog.get(table)?.opaque ?? "may show protected data",
  );
  const followed = (level: string): string[] =>
    kept.flatMap((table, i) =>
      [...plans[i]!.levels]
        .filter(([name, own]) => own === level && levelByName(patterns, table, name) !== level)
        .map(([name]) => `${tablePath(table)}.${name}`)
    );
  const unmatched = await unmatchedPatterns(catalog, patterns);
  const isWeak = maskKey !== undefined && maskKey.length < MIN_KEY_LENGTH;
  return [
    ...[...byReason].flatMap(([reason, group]) =>
      listed(`Also excluded, because it ${reason}`, group.map(tablePath))
    ).sort(compareText),
    ...listed("Also hidden, because it derives from protected data", followed("hidden")),
    ...listed("Also masked, because it has the values of a masked column", followed("masked")),
    ...listed("These patterns match nothing yet", unmatched.map(({ text }) => text)),
    ...isWeak
      ? [`mask_key could be guessed. Use ${MIN_KEY_LENGTH} or more random characters.`]
      : [],
  ];
}
