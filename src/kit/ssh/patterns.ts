// Matches the wildcard patterns used in OpenSSH files.

/** Matches `*` and `?` without a regular expression, to avoid catastrophic backtracking. */
export function matchesPattern(pattern: string, name: string): boolean {
  let [p, n, star, resume] = [0, 0, -1, 0];
  while (n < name.length) {
    if (pattern[p] === "*") [star, resume] = [++p, n];
    else if (pattern[p] === "?" || pattern[p] === name[n]) [p, n] = [p + 1, n + 1];
    else if (star < 0) return false;
    else [p, n] = [star, ++resume];
  }
  return /^\**$/.test(pattern.slice(p));
}

/** Returns true on a match, false if a `!` pattern matches, and undefined if none does. */
export function matchesList(patterns: string[], name: string): boolean | undefined {
  const matching = patterns.filter((pattern) => matchesPattern(pattern.replace(/^!/, ""), name));
  return matching.length ? !matching.some((pattern) => pattern.startsWith("!")) : undefined;
}
