// Defines the filesystem provider.

import { defineProvider, type ProviderDefinition } from "../../contract/definition.ts";
import { resolveFolder } from "../../kit/folder/settings.ts";
import { typedPath } from "../../kit/folder/uri_path.ts";
import { encodingOption, listOption, localeOption } from "../../kit/options.ts";

export const filesystem: ProviderDefinition = defineProvider({
  type: "filesystem",
  schemes: ["file"],
  verbs: ["ls", "read", "search", "describe", "query", "write", "delete"],
  reads: "files",
  writesFiles: true,
  movesFiles: true,
  undoable: true,
  paths: ["<folder>/<file>"],
  options: { exclude: listOption, encoding: encodingOption, locale: localeOption },
  checkUri: typedPath,
  resolve: resolveFolder,
  open: async (settings, context) =>
    (await import("./driver.ts")).openFilesystem(settings, context),
});
