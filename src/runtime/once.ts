// Puts off making a value until it is needed.

/** Makes a value on first use. Schemas are costly to build, and most calls need few of them. */
export function once<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => value ??= make();
}
