// The resolved settings of a sqlite provider.

export interface SqliteSettings {
  /** The canonical path. */
  file: string;
  /** Create the file if it does not exist. */
  create: boolean;
  /** Set by `mode=ro`, which forbids writes regardless of `allow`. */
  readOnly: boolean;
  scanRows?: number;
}
