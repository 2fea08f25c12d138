// The interface that a SQL engine implements to get the shared verbs.

import type { Period } from "../../contract/grouping.ts";
import type { Call } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { MAX_TIMER_MS } from "../../runtime/waiting.ts";

/** A value as the driver returns and accepts it. */
export type Cell = string | number | bigint | Uint8Array | null;

export interface Batch {
  names: string[];
  rows: Cell[][];
  /** For each column, converts a non-null cell to JSON. */
  decoders: ((cell: never) => Json)[];
  /** For each row, text to show instead of some of its cells, by column index. */
  overrides?: WeakMap<Cell[], Map<number, string>>;
  /** The engine's warnings, available once the statement has finished. */
  warning?: string;
  /** For a change without RETURNING: the number of matched rows, and a new row's generated id. */
  changed?: number;
  newId?: bigint;
}

export interface TableName {
  /** Absent for the default schema. */
  schema?: string;
  name: string;
}

export interface TableSummary extends TableName {
  kind: string;
}

export interface ColumnName extends TableName {
  column: string;
}

export interface Column {
  name: string;
  type: string;
  nullable: boolean;
  default?: string;
  comment?: string;
  enum?: string[];
  /** The engine generates its values, as with auto-increment. */
  identity?: true;
  /** It is computed from other columns. */
  generated?: true;
  /** The engine sets it to the current time when another column is updated. */
  autoUpdated?: true;
  /** Its values are never read. Only set in `Table.protection`. */
  hidden?: true;
  /** Its values are replaced with hashes. Only set in `Table.protection`. */
  masked?: true;
  /** The underlying type of a domain. */
  baseType?: string;
  /** The engine cannot infer the type of a parameter that is compared with it. */
  needsCast?: true;
  /** Set if the engine needs it to compare the column's text. */
  collation?: string;
  /** Its type has no ordering. */
  unsortable?: true;
  /** Whether it is declared as text, an enum or JSON. */
  isText: boolean;
  /** How JSON values are encoded for this column, if they need conversion. */
  format?: "json" | "bytes" | "array" | "boolean";
  /** Like `format`, for the items of an array. */
  itemFormat?: "json" | "bytes";
}

export interface ForeignKey {
  columns: string[];
  table: TableName;
  targets: string[];
}

export interface Table extends TableSummary {
  /** Its quoted name. */
  sql: string;
  comment?: string;
  /** The columns that a caller may use freely, which excludes hidden and masked ones. */
  columns: Column[];
  key: string[];
  /** Expressions that give the rows a unique order. If empty, pagination uses offsets. */
  order: string[];
  /** If `order` is empty: ORDER BY terms that make the order depend only on what is shown. */
  tieBreakers?: string[];
  protection?: TableProtection;
  foreignKeys: ForeignKey[];
  /** Rows may be very large, so the first fetch should be small. */
  bulky?: boolean;
  /** Set if the table, or a table under this view, has row-level security. */
  rowSecurity?: "applies" | "bypassed";
  /** It has more columns that the role cannot read. */
  hidesColumns?: boolean;
  /** Set for a view that uses the current time, if the server's time zone is not UTC. */
  clockNotice?: string;
  /** Its rows cannot be locked, so checking a version and writing is not atomic. */
  nonTransactional?: boolean;
  /** A clause after INSERT or UPDATE that stops a conflict from deleting another row. */
  onConflict?: string;
}

export interface TableProtection {
  /** All the table's columns, with the protected ones marked. */
  columns: Column[];
  /** It has a primary key, but that includes a protected column. */
  hidesKey: boolean;
  mask<T extends Batch>(batch: T): T;
}

/** A table with the extra facts that a whole-database search needs. */
export interface SurveyedTable extends Table {
  /** Approximate row count. Absent if only a query could tell, as for a view. */
  estimate?: number;
  /** `ls` omits it. */
  unlisted?: boolean;
  /** The role has no permission to read it. */
  unreadable?: boolean;
}

export interface SelectOptions {
  /** The statement's row limit, if it has one and the rows are not expected to be large. */
  maxRows?: number;
  /** The table, if a search scans it without the caller naming it. It must not block other work. */
  implicitTable?: Table;
  /** Fail if row-level security would hide rows. */
  allRows?: boolean;
}

/** Binds a value and returns its placeholder. Call it in the order of the SQL text. */
export type Bind = (value: Cell) => string;

export type Comparison = "=" | "<" | "<=" | ">" | ">=";

export interface Statement {
  text: string;
  params: Cell[];
  /** Set for INSERT, UPDATE and DELETE. */
  changes?: true;
}

export type Change = "insert" | "update" | "delete";

/** SQL fragments for Bridge's own statements. Most engines use the standard ones. */
export interface Syntax {
  nullTest(expression: string, isNull: boolean): string;
  /** Builds an ORDER BY term. `direction` is empty or " DESC". */
  nullsLast(expression: string, direction: string): string;
  /** Builds a SELECT from a table, with `clauses` that sort its rows and end in a LIMIT. */
  sortedSelect(table: Table, selected: string[], clauses: string): string;
  /** Concatenates text expressions. */
  concat(...parts: string[]): string;
  /** Whether `(a, b) > (1, 2)` can use an index. */
  indexesRowComparison: boolean;
  /** Returns the expression whose value a cursor stores for a column. */
  cursorCell(column: Column): string;
  /** Binds a cursor's value so that it compares with the column in ORDER BY order. */
  cursorValue(column: Column, cell: Cell, bind: Bind): string;
  /** Binds a value to store in a column. */
  newValue(column: Column, cell: Cell, bind: Bind): string;
  /** The end of an INSERT that sets no columns. */
  noValues: string;
  hasReturning(change: Change): boolean;
}

/** The result of `period` or `sum` if a cell has the wrong type, which only SQLite allows. */
export const INVALID_CELL = "invalid";

/**
 * Builds the expressions for `group` and `aggregate`. They ignore the column's collation, so that
 * text is compared by code point as in a file. A method returns undefined if it does not apply to
 * the column's type.
 */
export interface GroupSyntax {
  /** Equal for two rows only if their values are. */
  identity(column: Column): string;
  /** The value of a group whose rows have the same `identity`. */
  value(column: Column): string;
  /** The start of the ISO 8601 date in UTC, such as 2026-03. */
  period(column: Column, period: Period): string | undefined;
  /** The exact sum, as text. A float counts as the shortest decimal that it prints as. */
  sum(column: Column): string | undefined;
  extreme(column: Column, operation: "min" | "max"): string | undefined;
}

/** Copies stored text that the driver's strings may not represent exactly. */
export interface RawText {
  /** Returns an expression for the bytes of a column's text, or undefined if it needs none. */
  select(column: Column): string | undefined;
  /** Binds such bytes, to store them in the column as text. */
  value(column: Column, bytes: Uint8Array, bind: Bind): string;
}

export type Run = (statement: Statement) => Promise<Batch>;

/** The engine-specific operations. Paths, pagination, search and writes are shared. */
export interface Database {
  tables(call: Call): Promise<TableSummary[]>;
  /** Lists the columns of all tables. It is much faster than `details`. */
  columnNames(call: Call): Promise<ColumnName[]>;
  /** Looks up a table by the name in a path, with its columns and keys. */
  table(name: TableName, call: Call): Promise<Table | undefined>;
  /** Loads the columns and keys of several tables, in any order. */
  details(tables: TableName[], call: Call): Promise<Table[]>;
  /** Explains where else tables exist (or one named `name`), and how to bring them into scope. */
  elsewhere?(call: Call, name?: string): Promise<string | undefined>;
  /**
   * Returns `indexes`, `checks`, `row_estimate`, a view's `definition`, partitions and triggers.
   */
  statistics(table: Table, call: Call): Promise<JsonObject>;
  /** Returns every table in scope, oldest first. Only a reliable estimate exceeds `maxRows`. */
  survey(maxRows: number, call: Call): Promise<SurveyedTable[]>;
  /** Runs one of Bridge's own SELECT statements. */
  select(statement: Statement, call: Call, options?: SelectOptions): AsyncIterable<Batch>;
  /** Runs a caller's statement in read-only mode. A protected database does not have this. */
  query?(text: string, params: Json[], expected: number, call: Call): AsyncIterable<Batch>;
  /**
   * Runs `work` in a transaction, and commits if it succeeds. A restore may store dates that the
   * engine rejects as new values, such as MySQL's 0000-00-00.
   */
  transaction<T>(
    call: Call,
    work: (run: Run) => Promise<T>,
    options?: { isRestore?: boolean },
  ): Promise<T>;
  /** Throws if the database's storage is read-only. It changes nothing, so dry runs can use it. */
  checkWritable?(call: Call): Promise<void>;
  /**
   * Returns a function that throws if a write may not be made. It is called in the transaction,
   * with those of `columns` whose values change.
   */
  prepareWrite?(
    table: Table,
    columns: string[],
    call: Call,
  ): Promise<(change: Change, changed: string[]) => void>;
  /** Throws if rows may not be deleted from the table. */
  checkDelete?(table: Table, call: Call): Promise<void>;
  /** Checks the connection, and returns any warnings for `status`. */
  check(call: Call): Promise<string[]>;
  close(): Promise<void>;
  syntax: Syntax;
  groups: GroupSyntax;
  placeholder(index: number): string;
  /** Builds the condition that a key column equals `text`. */
  equals(column: Column, text: string, bind: Bind): string;
  /**
   * Builds a filter's condition. It accepts more formats than `equals`, which must find one row.
   */
  compares(column: Column, operator: Comparison, text: string, bind: Bind): string;
  /** Returns an expression for the engine's text form of a column, with ASCII lowercased. */
  lowered(column: Column): string;
  /** Builds the condition that one text expression contains another. */
  contains(whole: string, part: string): string;
  /**
   * Builds a condition for cells that may contain this lowercase text as `read` shows them, but not
   * in `lowered`.
   */
  formatMismatch(column: Column, text: string): string | undefined;
  /** Builds the condition that a cell contains bytes. Returns undefined if it never can. */
  isBinary(column: Column): string | undefined;
  /** Returns an expression for the raw bytes of a column's text. */
  storedBytes(column: Column): string;
  /**
   * Returns an expression that preserves a column's value in a CASE result, if its name does not.
   */
  asResult?(column: Column): string | undefined;
  /** Stored text may be invalid UTF-8, which is returned as U+FFFD. */
  lossyText?: boolean;
  rawText: RawText;
  /** The clause that lets an INSERT set identity columns, if the engine needs one. */
  overrideIdentity?: string;
  toCell(value: Json, column: Column): Cell;
  /**
   * Checks whether storing changed a value, as by dropping a time's fractional seconds. Numbers and
   * text are checked by the shared code.
   */
  wasAltered?(column: Column, given: Json, stored: Json): boolean;
  /** The clause that means no limit. */
  noLimit: string;
  /** The clause that locks a selected row until the transaction ends. */
  rowLock: string;
}

/**
 * Returns the lock timeout, so that a lock is reported before the deadline. It is a third of the
 * remaining time, because Postgres applies it twice to a statement that queues behind another one.
 */
export function lockWaitMs({ deadline }: Call): number {
  return Math.max(1, Math.floor(Math.min(deadline - Date.now(), MAX_TIMER_MS) / 3));
}

/** Strips comments and quoted text from a statement. */
export function bareSql(text: string): string {
  return text.replace(/'[^']*'|"[^"]*"|--.*|\/\*[^]*?\*\//g, " ");
}

export function quote(identifier: string): string {
  return `"${identifier.replaceAll('"', '""')}"`;
}

/** Binds a value for comparison with a column. */
export function bindFor(column: Column, value: Cell, bind: Bind): string {
  return column.needsCast ? `CAST(${bind(value)} AS ${column.type})` : bind(value);
}

export function statement(db: Database, build: (bind: Bind) => string): Statement {
  const params: Cell[] = [];
  return { text: build((value) => db.placeholder(params.push(value))), params };
}
