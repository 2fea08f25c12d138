// Matches tables and columns against the patterns of `exclude`, `hide` and `mask`.

import type { TableName } from "../database.ts";
import { encodeName, tablePath } from "../paths.ts";
import type { ProtectionRules } from "../settings.ts";

export interface Pattern {
  key: "exclude" | "hide" | "mask";
  text: string;
  matchesTable(table: TableName): boolean;
  /** Absent for `exclude`. */
  matchesColumn?(name: string): boolean;
}

function globTest(glob: string): (spellings: string[]) => boolean {
  const parts = glob.normalize().split("*").map((part) => RegExp.escape(part));
  const pattern = new RegExp(`^${parts.join(".*")}$`, "isu");
  return (spellings) => spellings.some((text) => pattern.test(text.normalize()));
}

/** Matches a table's path, with or without percent-encoding and the default schema. */
function tableTest(glob: string, defaultSchema: string): Pattern["matchesTable"] {
  const matches = globTest(glob);
  return ({ schema = defaultSchema, name }) =>
    matches([
      ...schema === defaultSchema ? [name, encodeName(name)] : [],
      // Otherwise "p*" would match every table in the schema "public".
      ...schema !== defaultSchema || glob.includes(".")
        ? [`${schema}.${name}`, tablePath({ schema, name })]
        : [],
    ]);
}

export function compileRules(rules: ProtectionRules, defaultSchema: string): Pattern[] {
  return (["exclude", "hide", "mask"] as const).flatMap((key) =>
    rules[key].map((text): Pattern => {
      if (key === "exclude") return { key, text, matchesTable: tableTest(text, defaultSchema) };
      const dot = text.lastIndexOf(".");
      const matches = globTest(text.slice(dot + 1));
      return {
        key,
        text,
        matchesTable: tableTest(text.slice(0, dot), defaultSchema),
        matchesColumn: (name) => matches([name, encodeName(name)]),
      };
    })
  );
}

export function isExcludedByName(patterns: Pattern[], table: TableName): boolean {
  return patterns.some(({ key, matchesTable }) => key === "exclude" && matchesTable(table));
}
