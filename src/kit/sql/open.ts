// Creates the provider for a SQL database, with the protection that its config entry asks for.

import type { OpenContext } from "../../contract/definition.ts";
import type { Provider } from "../../contract/provider.ts";
import type { Database } from "./database.ts";
import type { ProtectionSupport } from "./protection/support.ts";
import type { SqlSettings } from "./settings.ts";
import { sqlVerbs } from "./verbs.ts";

export interface ProtectableDatabase extends Database {
  support: ProtectionSupport;
}

export async function openDatabase(
  db: ProtectableDatabase,
  settings: SqlSettings,
  context: OpenContext,
): Promise<Provider> {
  if (!settings.protect) return sqlVerbs(db, context, settings);
  const { protectDatabase } = await import("./protection/database.ts");
  return sqlVerbs(await protectDatabase(db, db.support, settings.protect), context, settings);
}
