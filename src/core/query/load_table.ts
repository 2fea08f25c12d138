// Loads a table's rows into SQLite, choosing column types that preserve every value.

import { distinctNames } from "../../content/tables/header.ts";
import type { FileTable } from "../../content/tables/table.ts";
import { numberAsTextChecker } from "../../content/tables/warnings.ts";
import { isExactNumber, plainNumbers } from "../../contract/json.ts";
import { addNotice } from "../../contract/notices.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { cellOf } from "../../kit/rows/fields.ts";
import { type Cell, quote } from "../../kit/sql/database.ts";
import type { Session } from "../../kit/sqlite/threads.ts";

// Column types are known only after the last row, so rows go to a staging table first.
const STAGING = '"bridge stage"';
const COPY_BATCH_ROWS = 20_000;

/**
 * A `wide` integer needs more than 53 bits. A `long` number has more digits than SQLite can store.
 */
type ValueKind = "integer" | "wide" | "real" | "long" | "boolean" | "text";

function toCell(value: Json | undefined, kinds: Set<ValueKind>): Cell {
  if (value == null) return null;
  if (typeof value === "string") return kinds.add("text") && value;
  if (typeof value === "boolean") return kinds.add("boolean") && BigInt(value);
  if (typeof value === "number") {
    return Number.isSafeInteger(value)
      ? kinds.add("integer") && BigInt(value)
      : toNumberCell(String(value), kinds);
  }
  return isExactNumber(value)
    ? toNumberCell(value.rawJSON, kinds, value)
    : kinds.add("text") && JSON.stringify(value);
}

function toNumberCell(digits: string, kinds: Set<ValueKind>, exact?: Json): Cell {
  if (/^-?\d+$/.test(digits) && digits !== "-0") {
    const fits = BigInt.asIntN(64, BigInt(digits)) === BigInt(digits);
    return fits ? kinds.add("wide") && BigInt(digits) : kinds.add("long") && digits;
  }
  const fitsDouble = !exact || digits.length < 16 && !/e/i.test(digits) ||
    typeof plainNumbers(exact) === "number";
  return fitsDouble ? kinds.add("real") && Number(digits) : kinds.add("long") && digits;
}

/** Returns the column's SQL type. Mixed columns get none, so that SQLite converts no values. */
function typeFor(kinds: Set<ValueKind>): string {
  const only = (...allowed: ValueKind[]): boolean => kinds.isSubsetOf(new Set(allowed));
  if (only("text") || kinds.has("long")) return "TEXT";
  if (only("integer", "wide")) return "INTEGER";
  return only("integer", "real") ? "REAL" : only("boolean") ? "BOOLEAN" : "";
}

export interface LoadContext {
  session: Session;
  statement: string;
  /** Called with the size of each batch. Throws once the tables exceed the limit. */
  addBytes(bytes: number): void;
}

/** What a table's declared types say about its columns. */
export interface ColumnHints {
  /** These are REAL even if they have only whole numbers, which would be divided as integers. */
  fractional?: string[];
  /** Comparisons ignore the trailing spaces of these. */
  padded?: string[];
}

/** Creates the table `name`, and returns its last row. Adds warnings to `table.metadata.notice`. */
export async function loadTable(
  { session, statement, addBytes }: LoadContext,
  name: string,
  table: Pick<FileTable, "columns" | "metadata" | "rows">,
  { fractional = [], padded = [] }: ColumnHints = {},
): Promise<JsonObject | undefined> {
  const warn = (notice?: string): void => addNotice(table.metadata, notice);
  const used = table.columns.map(({ name }) => name)
    .filter((name) => statement.toLowerCase().includes(name.toLowerCase()));
  const checkRow = numberAsTextChecker(used, warn);
  let last: JsonObject | undefined;
  const run = (text: string, rows: Cell[][] = [[]]): Promise<unknown> =>
    session.send({ load: { text, rows } });
  const columns = new Map<string, Set<ValueKind>>();
  async function addColumn(name: string): Promise<void> {
    await run(`ALTER TABLE ${STAGING} ADD c${columns.size}`);
    columns.set(name, new Set(fractional.includes(name) ? ["real"] : []));
  }
  await run(`CREATE TABLE ${STAGING} (n INTEGER PRIMARY KEY)`);
  for (const { name } of table.columns) await addColumn(name);
  if (!columns.size) await addColumn("column_1");
  let count = 0;
  let storing: Promise<unknown> = Promise.resolve();
  for await (const batch of table.rows({ expected: Infinity })) {
    const added = new Set<string>();
    for (const { value } of batch) {
      checkRow(last = value!);
      for (const name in value) if (!columns.has(name)) added.add(name);
    }
    if (added.size) await storing;
    for (const name of added) await addColumn(name);
    const [names, kinds] = [[...columns.keys()], [...columns.values()]];
    let bytes = 0;
    const rows = batch.map(({ value }) =>
      names.map((name, i) => {
        const cell = toCell(cellOf(value!, name), kinds[i]!);
        bytes += 1 + (cell === null ? 0 : String(cell).length);
        return cell;
      })
    );
    await storing;
    addBytes(bytes);
    count += rows.length;
    // Not awaited, so that the next batch is read while this one is inserted.
    storing = run(`INSERT INTO ${STAGING} VALUES (NULL${", ?".repeat(names.length)})`, rows);
    storing.catch(() => {});
  }
  await storing;

  const names = distinctNames([...columns.keys()]);
  const kinds = [...columns.values()];
  const definitions = names.map((name, i) =>
    `${quote(name)} ${typeFor(kinds[i]!)}${padded.includes(name) ? " COLLATE RTRIM" : ""}`
  );
  await run(`CREATE TABLE ${quote(name)} (${definitions})`);
  for (let moved = 0; moved < count;) {
    const some = `FROM ${STAGING} WHERE n <= ${moved += COPY_BATCH_ROWS}`;
    await run(`INSERT INTO ${quote(name)} SELECT ${names.map((_, i) => `c${i}`)} ${some}`);
    await run(`DELETE ${some}`);
  }
  await run(`DROP TABLE ${STAGING}`);
  for (const name of names.filter((_, i) => kinds[i]!.has("long"))) {
    warn(
      `Column ${name} was loaded as text because SQLite would round its numbers. To compare or sort it, use CAST(… AS REAL).`,
    );
  }
  return last;
}
