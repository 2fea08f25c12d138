// Creates the provider for a SQL database, with the protection that its config entry asks for.

import type { BuiltInProvider } from "../../contract/built_in.ts";
import type { OpenContext } from "../../contract/definition.ts";
import type { Database } from "./database.ts";
import type { ProtectionSupport } from "./protection/support.ts";
import type { SqlSettings } from "./settings.ts";
import { rowRestorer } from "./undo/restore.ts";
import { rowSavers } from "./undo/saved_row.ts";
import { sqlVerbs } from "./verbs.ts";

export interface ProtectableDatabase extends Database {
  support: ProtectionSupport;
}

export async function openDatabase(
  db: ProtectableDatabase,
  settings: SqlSettings,
  context: OpenContext,
): Promise<BuiltInProvider> {
  const { protect } = settings;
  const visible = protect
    ? await (await import("./protection/database.ts")).protectDatabase(db, db.support, protect)
    : db;
  // Saved rows include hidden cells. They go only to the audit folder, never into a result.
  const prepareSaver = rowSavers(db, db.support);
  return {
    ...sqlVerbs(visible, context, settings, prepareSaver),
    ...rowRestorer(db, prepareSaver),
    exposure: async (call) => await (await import("./exposure.ts")).exposureOf(db, visible, call),
  };
}
