// The resolved settings of a sqlite provider.

import type { SqlSettings } from "../../kit/sql/settings.ts";

export interface SqliteSettings extends SqlSettings {
  /** The canonical path. */
  file: string;
  /** Create the file if it does not exist. */
  create: boolean;
  /** Set by `mode=ro`, which forbids writes regardless of `allow`. */
  readOnly: boolean;
}
