// Compares a database server's version with the oldest one that is supported.

function numbersOf(version: string): number[] {
  return /^[\d.]*/.exec(version)![0].split(".").map(Number);
}

export function isOlder(version: string, than: string): boolean {
  const own = numbersOf(version);
  return (numbersOf(than).map((part, i) => (own[i] ?? 0) - part).find(Boolean) ?? 0) < 0;
}

/** Returns a warning for `status` if the server is too old. */
export function versionWarnings(product: string, version: string, minimum: string): string[] {
  if (!isOlder(version, minimum)) return [];
  const shown = numbersOf(version).join(".");
  return [`${product} ${shown} is older than the minimum supported version, ${minimum}.`];
}
