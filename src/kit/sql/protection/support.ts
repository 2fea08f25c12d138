// The interface that a SQL engine implements so that its tables and columns can be protected.

import type { Call } from "../../../contract/provider.ts";
import type { Column, ForeignKey, TableName } from "../database.ts";

/** A table or view, with the catalog's record of where its data comes from. */
export interface Relation extends TableName {
  columns: string[];
  key: string[];
  /** The columns that can decide the order of a scan. Needed if a view sets `picksRows`. */
  indexed?: string[];
  foreignKeys: ForeignKey[];
  /** Each generated column, with the columns that it is computed from. */
  computed: [column: string, sources: string[]][];
  /** The tables that it is a partition of, or inherits from. */
  parents?: TableName[];
  children?: TableName[];
  /** For a partition, the columns that decide which of its parent's rows it gets. */
  placedBy?: string[];
  /** What a view or a full-text table reads. */
  uses?: TableUse[];
  /** Why the catalog cannot show what it reads. This completes the phrase "because it …". */
  opaque?: string;
  /** The account cannot see all of its columns. */
  incomplete?: boolean;
}

export interface TableUse {
  table: TableName;
  mayUse(column: string): boolean;
  /** Its result can depend on the order of the rows, as with LIMIT. */
  usesOrder?: boolean;
  /** Which of several rows it shows can depend on the index that the engine scans. */
  picksRows?: boolean;
}

export interface Reference {
  /** The table that has the foreign key. */
  from: TableName;
  table: TableName;
  column: string;
}

/** A constraint or an index whose check can make a change fail. */
export interface Constraint {
  columns: string[];
  /** Set if it compares rows: by their plain values, or by an expression or a condition. */
  unique?: "values" | "expression";
}

export interface TableConstraints extends TableName {
  constraints: Constraint[];
  /** Which changes to a referenced row also change this table, as with ON DELETE CASCADE. */
  cascades: ("update" | "delete")[];
}

export interface ProtectionSupport {
  /** The schema that paths omit. */
  defaultSchema: string;
  /** Lists every table and view, even if it is out of scope or the role cannot read it. */
  names(call: Call): Promise<TableName[]>;
  /** Loads those of the tables that exist, in any order. */
  relations(tables: TableName[], call: Call): Promise<Relation[]>;
  /** Lists every column that a foreign key refers to. */
  references(call: Call): Promise<Reference[]>;
  constraints(tables: Relation[], call: Call): Promise<TableConstraints[]>;
  /**
   * Quickly returns text that changes whenever the definition of the table with this name does, or
   * undefined if that is not possible.
   */
  definitionVersion(table: TableName, call: Call): Promise<string | undefined>;
  /** Returns ORDER BY terms under which two cells are tied only if `read` shows them the same. */
  exactOrder(column: Column): string[];
  /** Returns an expression for a cryptographic hash of `salt` (hex digits) and a column's value. */
  saltedHash(column: Column, salt: string): string;
  /** Patterns for error messages. A pattern's groups are the parts that cannot contain a value. */
  valueFreeErrors: RegExp[];
}

export const CALLS_FUNCTION = "calls a function that could read any table";
export const READS_SYSTEM_TABLES = "may show statistics or other system data";
export const IS_EXTERNAL = "gets its rows from a source that the catalog does not describe";
