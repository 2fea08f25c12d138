// Gives a file's media type by its name.

// The table alone: the package's own index of it takes a fortieth of a small command.
import table from "mime/types/standard.js";

// Where the registered type is not what the extension means in a project's folder.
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
      // A star marks an extension that is more often another type's.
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
