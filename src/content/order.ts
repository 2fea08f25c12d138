// The sort order of names and paths.

/**
 * Compares by code point. `<` compares UTF-16 code units, which sorts emoji before U+E000-U+FFFF.
 */
export function compareText(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    if (a.charCodeAt(i) !== b.charCodeAt(i)) return a.codePointAt(i)! - b.codePointAt(i)!;
  }
  return a.length - b.length;
}

/** Compares paths in the order of a depth-first walk in which each level is sorted by name. */
export function comparePaths(a: string, b: string): number {
  return compareText(a.replaceAll("/", "\0"), b.replaceAll("/", "\0"));
}
