// Lazy initialization.

/** Returns a getter that calls `make` on first use, for costly values such as schemas. */
export function once<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => value ??= make();
}
