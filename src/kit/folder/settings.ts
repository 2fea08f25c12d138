// Resolves the config entry of a local folder provider.

import type { Resolution, ResolveContext } from "../../contract/definition.ts";
import { within } from "../../runtime/disk/paths.ts";
import { findRoot } from "./uri_path.ts";

export interface FolderSettings {
  /** A canonical path. */
  root: string;
  exclude: string[];
  /** Default exclude patterns added by the provider type. */
  hidden?: string[];
  encoding?: string;
  configFile?: string;
  /**
   * Paths from the root that no pattern can expose: the env file, protected databases and the audit
   * folder.
   */
  forbidden?: string[];
  /** Canonical paths that cannot be changed. */
  readOnlyPaths?: string[];
}

export function resolveFolder(
  { uri, exclude = [], encoding }: { uri: string; exclude?: string[]; encoding?: string },
  context: ResolveContext,
  hidden?: string[],
): Resolution<FolderSettings> {
  const root = findRoot(uri, context);
  const { configFile, envFile, auditFolder, readOnlyPaths } = context;
  const inRoot = (file?: string): string | never[] => file && within(root, file) || [];
  const databases = context.protectedFiles?.().flatMap(inRoot) ?? [];
  const forbidden = [inRoot(envFile), inRoot(auditFolder), databases].flat();
  return {
    settings: { root, exclude, hidden, encoding, configFile, forbidden, readOnlyPaths },
    grant: { read: [root], write: [root] },
    // With the databases here, removing their entries does not expose them to a pinned command.
    target: databases.length ? [root, ...databases] : root,
  };
}
