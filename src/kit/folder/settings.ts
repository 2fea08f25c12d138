// Resolves the config entry of a local folder provider.

import type { Resolution, ResolveContext } from "../../contract/definition.ts";
import { findRoot } from "./uri_path.ts";

export interface FolderSettings {
  /** A canonical path. */
  root: string;
  exclude: string[];
  /** Default exclude patterns added by the provider type. */
  hidden?: string[];
  encoding?: string;
  configFile?: string;
  envFile?: string;
}

export function resolveFolder(
  { uri, exclude = [], encoding }: { uri: string; exclude?: string[]; encoding?: string },
  context: ResolveContext,
  hidden?: string[],
): Resolution<FolderSettings> {
  const root = findRoot(uri, context);
  const { configFile, envFile } = context;
  return {
    settings: { root, exclude, hidden, encoding, configFile, envFile },
    grant: { read: [root], write: [root] },
    target: root,
  };
}
