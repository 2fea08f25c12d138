// Resolves the config's `audit` key to a folder.

import { canonicalIfPermitted, within } from "../runtime/disk/paths.ts";
import { configError } from "./errors.ts";

export interface AuditSettings {
  /** The canonical path, which may not exist yet. */
  folder: string;
  /** How long records and previous content are kept. */
  days: number;
}

/** Returns the canonical form of the folder's absolute path. */
export function auditFolder(path: string, configFile?: string): string {
  // A script that uses the library may have access to the folder, but not to its parent.
  const folder = canonicalIfPermitted(path);
  if (!configFile || within(folder, configFile) === undefined) return folder;
  throw configError(
    '"audit" must be a folder of its own, not one that contains the config',
    "Use a subfolder, as in audit: .bridge.",
  );
}

export function auditSettings(
  { auditFolder: folder, auditDays: days }: { auditFolder?: string; auditDays: number },
): AuditSettings | undefined {
  return folder ? { folder, days } : undefined;
}

/** Throws if one of the paths that a provider reads is in the audit folder. */
export function checkOutsideAudit(provider: string, paths: string[], folder?: string): void {
  if (!folder || paths.every((path) => within(folder, path) === undefined)) return;
  throw configError(
    `Provider "${provider}" points into the audit folder, which no provider may read`,
    'Change its URI, or set "audit" to another folder.',
  );
}
