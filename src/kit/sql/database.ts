// What a SQL engine supplies, so that it can share the verbs.

import type { Call } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { MAX_TIMER_MS } from "../../runtime/waiting.ts";

/** A value as the driver gives and takes it. */
export type Cell = string | number | bigint | Uint8Array | null;

export interface Batch {
  names: string[];
  rows: Cell[][];
  /** For each column, its JSON form of a cell that is not null. */
  decoders: ((cell: never) => Json)[];
  /** For a row, the texts to show in place of some of its cells, by their index. */
  respelt?: WeakMap<Cell[], Map<number, string>>;
  /** What the engine warned of, once the statement was over. */
  warning?: string;
  /** Of a change without RETURNING: how many rows it met, and the number that a new row got. */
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

export interface Column {
  name: string;
  type: string;
  nullable: boolean;
  default?: string;
  comment?: string;
  enum?: string[];
  /** The engine numbers it. */
  identity?: true;
  /** It is computed from other columns. */
  generated?: true;
  /** What a domain is made of. */
  baseType?: string;
  /** The engine cannot tell the type of a value that is bound beside it. */
  needsCast?: true;
  /** Given if the engine needs it to compare the column's text. */
  collation?: string;
  /** Its values have no order. */
  unsortable?: true;
  /** Whether it is declared as text, an enum or JSON. */
  isText: boolean;
  /** How a JSON value is written to it, if not as it stands. */
  holds?: "json" | "bytes" | "array" | "boolean";
  /** The same for the items of an array. */
  itemsHold?: "json" | "bytes";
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
  columns: Column[];
  key: string[];
  /** Expressions that order the rows uniquely. Without any, pages go by offset. */
  order: string[];
  foreignKeys: ForeignKey[];
  /** Rows may be huge, so fetch few at first. */
  bulky?: boolean;
  /** It has row-level security, or is a view of a table that has. The role may be exempt. */
  rowSecurity?: "applies" | "bypassed";
  /** It has more columns, which the role may not read. */
  hidesColumns?: boolean;
  /** For a view that reads the clock, on a server whose time zone is not UTC. */
  clockNotice?: string;
  /** Its rows cannot be locked, so a version cannot be checked and replaced in one step. */
  lacksLocks?: boolean;
  /** Follows INSERT and UPDATE, if the table would settle a conflict by deleting another row. */
  onConflict?: string;
}

/** A table as a search of the whole database sees it. */
export interface SurveyedTable extends Table {
  /** About how many rows it has. Absent if only running it would tell, as for a view. */
  estimate?: number;
  /** `ls` leaves it out. */
  unlisted?: boolean;
  /** The role may not read it. */
  closed?: boolean;
}

export interface SelectOptions {
  /** Given if the text limits it to that many ordinary rows. */
  most?: number;
  /** The table, if the caller never named it, so that it must hold up nothing else. */
  unasked?: Table;
  /** Fail, if row-level security would hide rows. */
  allRows?: boolean;
}

/** Binds a value and gives its placeholder. Call it in the order of the text. */
export type Bind = (value: Cell) => string;

export type Comparison = "=" | "<" | "<=" | ">" | ">=";

export interface Statement {
  text: string;
  params: Cell[];
  /** It is an INSERT, an UPDATE or a DELETE. */
  changes?: true;
}

export type Change = "insert" | "update" | "delete";

/** The parts of Bridge's own statements that most engines spell alike. */
export interface Syntax {
  nullTest(expression: string, isNull: boolean): string;
  /** A term of ORDER BY. `direction` is empty or " DESC". */
  nullsLast(expression: string, direction: string): string;
  /** Selects from a table, with `clauses` that sort its rows and end in a LIMIT. */
  sortedSelect(table: Table, selected: string[], clauses: string): string;
  /** Joins text expressions. */
  concat(...parts: string[]): string;
  /** Whether an index serves `(a, b) > (1, 2)`. */
  seeksByRow: boolean;
  /** The expression whose value a cursor keeps for a column. */
  cursorCell(column: Column): string;
  /** That value, to be compared with the column in the order of ORDER BY. */
  cursorValue(column: Column, cell: Cell, bind: Bind): string;
  /** A value to be stored in a column. */
  newValue(column: Column, cell: Cell, bind: Bind): string;
  /** Ends an INSERT that sets no column. */
  noValues: string;
  hasReturning(change: Change): boolean;
}

export type Run = (statement: Statement) => Promise<Batch>;

/** What differs between SQL engines. Paths, paging, search and writes are shared. */
export interface Database {
  tables(call: Call): Promise<TableSummary[]>;
  /** The table that a path's name means, with its columns and keys. */
  table(name: TableName, call: Call): Promise<Table | undefined>;
  /** The same for some of `tables`, in any order. */
  details(tables: TableName[], call: Call): Promise<Table[]>;
  /** Says where else there are tables, or one of that name, and how to bring them into scope. */
  elsewhere?(call: Call, name?: string): Promise<string | undefined>;
  /** `indexes`, `checks`, `row_estimate`, a view's `definition`, and any partitions and triggers. */
  statistics(table: Table, call: Call): Promise<JsonObject>;
  /** Every table in scope, oldest first. An estimate is over `most` only if it can be relied on. */
  survey(most: number, call: Call): Promise<SurveyedTable[]>;
  /** Runs Bridge's own read. */
  select(statement: Statement, call: Call, options?: SelectOptions): AsyncIterable<Batch>;
  /** Runs a caller's statement so that it can change nothing. */
  query(text: string, params: Json[], expected: number, call: Call): AsyncIterable<Batch>;
  /** Commits if `work` succeeds. */
  transaction<T>(call: Call, work: (run: Run) => Promise<T>): Promise<T>;
  /** For a dry run: throws if the database's storage is read-only, and changes nothing. */
  checkWritable?(call: Call): Promise<void>;
  syntax: Syntax;
  placeholder(index: number): string;
  /** The condition that a key's column has the value that `text` spells. */
  equals(column: Column, text: string, bind: Bind): string;
  /** A filter's condition. It takes more spellings than `equals`, which must find one row. */
  compares(column: Column, operator: Comparison, text: string, bind: Bind): string;
  /** The engine's own text of a column, with ASCII in lower case. */
  lowered(column: Column): string;
  /** The condition that one text expression holds another. */
  contains(whole: string, part: string): string;
  /** The condition under which `read` may show this lower-case text, though `lowered` lacks it. */
  respells(column: Column, text: string): string | undefined;
  /** The condition that a cell holds bytes, if it can. */
  isBinary(column: Column): string | undefined;
  /** The expression for the bytes in which a column's text is stored. */
  storedBytes(column: Column): string;
  /** A column as the result of a CASE, where its bare name would not keep its value. */
  asResult?(column: Column): string | undefined;
  /** Stored text may be invalid, and then comes with U+FFFD. */
  lossyText?: boolean;
  toCell(value: Json, column: Column): Cell;
  /** Whether a written value lost a part, such as a time its fraction. Numbers and text need no help. */
  wasAltered?(column: Column, given: Json, stored: Json): boolean;
  /** The clause for no limit. */
  noLimit: string;
  /** What locks a selected row until the transaction ends. */
  rowLock: string;
}

/** A bound text is no value of its column's type. */
export class MistypedValue extends Error {}

export const LOCK_ADVICE = "Another session holds a lock. Try again after its transaction ends.";

/** How long to wait for a lock: half the time left, so that it is reported before the timeout. */
export function lockWaitMs({ deadline }: Call): number {
  return Math.max(1, Math.floor(Math.min(deadline - Date.now(), MAX_TIMER_MS) / 2));
}

export const READS_ONLY =
  "query is read-only, including inside WITH. To change a row, use write or delete, which must be enabled in allow.";

/** A statement without its comments and quoted parts. */
export function bareSql(text: string): string {
  return text.replace(/'[^']*'|"[^"]*"|--.*|\/\*[^]*?\*\//g, " ");
}

export function quote(identifier: string): string {
  return `"${identifier.replaceAll('"', '""')}"`;
}

/** Binds a value that is to be compared with a column. */
export function bindFor(column: Column, value: Cell, bind: Bind): string {
  return column.needsCast ? `CAST(${bind(value)} AS ${column.type})` : bind(value);
}

export function statement(db: Database, build: (bind: Bind) => string): Statement {
  const params: Cell[] = [];
  return { text: build((value) => db.placeholder(params.push(value))), params };
}

/** All the rows of a statement that gives few. */
export async function gatherRows(batches: AsyncIterable<Batch>): Promise<Batch> {
  const all = await Array.fromAsync(batches);
  return { ...all.at(-1)!, rows: all.flatMap(({ rows }) => rows) };
}

/** Turns rows into objects of their first `count` columns. A repeated name gets `_2`, `_3` and so on. */
export function rowMaker(
  { names, decoders, respelt }: Batch,
  count: number = names.length,
): (row: Cell[]) => JsonObject {
  const taken = new Set<string>();
  const keys = names.slice(0, count).map((name) => {
    let key = name;
    for (let n = 2; taken.has(key) || (key !== name && names.includes(key)); n++) {
      key = `${name}_${n}`;
    }
    taken.add(key);
    return key;
  });
  // Spreading a template is fast, and keeps a column named __proto__ an ordinary key.
  const template: JsonObject = Object.fromEntries(keys.map((key) => [key, null]));
  return (row) => {
    const object = { ...template };
    for (let i = 0; i < count; i++) {
      if (row[i] !== null) object[keys[i]!] = decoders[i]!(row[i] as never);
    }
    const texts = respelt?.get(row);
    if (texts) { for (const [i, text] of texts) if (i < count) object[keys[i]!] = text; }
    return object;
  };
}

/** A batch ends with the row that takes it over this size. */
export const BATCH_BYTES = 4e6;

/** About how much memory a row takes. */
export function rowBytes(row: Cell[]): number {
  let bytes = 0;
  for (const cell of row) {
    bytes += 16 + (typeof cell === "string" || cell instanceof Uint8Array ? cell.length : 0);
  }
  return bytes;
}

/** How many rows to fetch next, so that a batch of similar rows stays within `BATCH_BYTES`. */
export function nextBatchSize(rows: Cell[][]): number {
  const bytes = rows.reduce((sum, row) => sum + rowBytes(row), 1);
  const fitting = Math.floor(rows.length * BATCH_BYTES / bytes);
  return Math.max(1, Math.min(rows.length * 16, 1024, fitting));
}
