// Defines the obsidian provider.

import {
  defineProvider,
  type ProviderDefinition,
  type Resolution,
} from "../../contract/definition.ts";
import { uriSecrets } from "../../contract/secrets.ts";
import { resolveFolder } from "../../kit/folder/settings.ts";
import { typedPath } from "../../kit/folder/uri_path.ts";
import { urlAddress } from "../../kit/http/url.ts";
import { encodingOption, listOption, localeOption } from "../../kit/options.ts";
import { embeddingOption } from "../../kit/vectors/embedding_option.ts";
import type { VaultSettings } from "./settings.ts";

const HIDDEN = [".obsidian", ".trash"];

export const obsidian: ProviderDefinition = defineProvider({
  type: "obsidian",
  schemes: ["obsidian"],
  verbs: ["ls", "read", "search", "describe", "write", "delete"],
  reads: "files",
  writesFiles: true,
  movesFiles: true,
  undoable: true,
  semantic: true,
  paths: ["<folder>/<note>.md", "<note name>", "<note name>#<heading>"],
  options: {
    exclude: listOption,
    encoding: encodingOption,
    locale: localeOption,
    embedding: embeddingOption,
  },
  secretOptions: ["embedding.api_key"],
  checkUri: typedPath,
  resolve({ embedding, ...options }, context): Resolution<VaultSettings> {
    const folder = resolveFolder(options, context, HIDDEN);
    if (!embedding) return folder;
    const url = new URL(embedding.url);
    const endpoint = url.origin + url.pathname;
    const cache = context.cacheFolder?.(
      `${folder.settings.root},${endpoint} ${embedding.model} ${embedding.dimensions}`,
    );
    return {
      settings: { ...folder.settings, embedding, cache },
      grant: { ...folder.grant, net: [urlAddress(url)] },
      target: [folder.target!, endpoint],
      secrets: uriSecrets(embedding.url),
    };
  },
  open: async (settings, context) => (await import("./driver.ts")).openObsidian(settings, context),
});
