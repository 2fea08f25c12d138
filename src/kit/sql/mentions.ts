// Finds what a piece of SQL may use, without parsing it. Each check can report too much, such as a
// name inside a string or a comment, but never too little.

/** Splits text into lowercase words. SQLite treats U+FEFF as a space. */
export function wordsOf(text: string): string[] {
  return (text.match(/[\w\u0080-\ufefe\uff00-\uffff]+/g) ?? []).map((word) => word.toLowerCase());
}

/** Returns a test for whether the SQL may contain a name, in any case and with any quoting. */
export function mentionsIn(sql: string): (name: string) => boolean {
  const words = new Set(wordsOf(sql));
  return (name) => wordsOf(name).every((word) => words.has(word));
}

/** Checks for the ways to use columns without naming them: `*`, NATURAL JOIN and `IN table`. */
export function mayUseUnnamedColumns(sql: string): boolean {
  return /\*\s*(,|from|--|\/\*)|natural\b|(?<![a-z_])in\b\s*[^\s(]/i.test(sql);
}

/** Checks for SQL whose result can depend on the order in which the engine scans the rows. */
export function mayDependOnScanOrder(sql: string): boolean {
  const sensitive = /^(limit|offset|fetch|over|any_value|group_concat|\w+agg|jsonb?_group_\w+)$/;
  return wordsOf(sql).some((word) => sensitive.test(word));
}

/**
 * Checks for SQL that may keep the first of several rows: a subquery, a bare column in a group, or
 * one spelling of values that a collation treats as equal.
 */
export function mayPickOneRow(sql: string): boolean {
  const words = wordsOf(sql);
  return words.filter((word) => word === "select").length > 1 ||
    words.some((word) => /^(distinct|group|count|sum|total|avg|min|max)$/.test(word));
}
