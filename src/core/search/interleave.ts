// Interleaves lists, so that no source crowds out the others.

/** Returns the first item of each list, then the second of each, and so on. */
export function interleave<T>(lists: T[][]): T[] {
  const rounds = Math.max(0, ...lists.map(({ length }) => length));
  return Array.from({ length: rounds }, (_, i) => lists.flatMap((list) => list.slice(i, i + 1)))
    .flat();
}
