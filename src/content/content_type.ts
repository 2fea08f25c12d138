// Looks up a file's media type by its extension.

// Import only the table: building the package's own index takes 2.5% of a short command's run time.
import table from "mime/types/standard.js";

// Extensions that mean source code in a project, but are registered for another type.
const SOURCE_TYPES = new Map([
  ["ts", "text/typescript"],
  ["mts", "text/typescript"],
  ["cts", "text/typescript"],
  ["rs", "text/x-rust"],
]);

let registered: Map<string, string> | undefined;

function registeredTypes(): Map<string, string> {
  const types = new Map<string, string>();
  for (const type in table) {
    for (const extension of table[type as keyof typeof table]) {
      // A leading star marks an extension that more often belongs to another type.
      if (extension[0] !== "*") types.set(extension, type);
    }
  }
  return types;
}

export function contentType(path: string, isText: boolean): string {
  const extension = /\.([^./]+)$/.exec(path)?.[1]?.toLowerCase() ?? "";
  registered ??= registeredTypes();
  return (isText ? SOURCE_TYPES.get(extension) : undefined) ?? registered.get(extension) ??
    (isText ? "text/plain" : "application/octet-stream");
}
