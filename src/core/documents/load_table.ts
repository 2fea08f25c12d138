// Loads a file's rows into SQLite, under the types that keep each value as it is.

import { numbersAsText, totalRowNotice } from "../../content/tables/doubts.ts";
import { distinctNames } from "../../content/tables/header.ts";
import type { FileTable } from "../../content/tables/table.ts";
import { isExactNumber, plainNumbers } from "../../contract/json.ts";
import { addNotice } from "../../contract/notices.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { cellOf } from "../../kit/rows/fields.ts";
import { type Cell, quote } from "../../kit/sql/database.ts";
import type { Session } from "../../kit/sqlite/threads.ts";

// The types are known only after the last row, so rows wait here.
const STAGE = '"bridge stage"';
const MOVED_AT_ONCE = 20_000;

/** A `long` number has more digits than SQLite's hold. */
type Sort = "integer" | "wide" | "real" | "long" | "boolean" | "text";

function toCell(value: Json | undefined, sorts: Set<Sort>): Cell {
  if (value == null) return null;
  if (typeof value === "string") return sorts.add("text") && value;
  if (typeof value === "boolean") return sorts.add("boolean") && BigInt(value);
  if (typeof value === "number") {
    return Number.isSafeInteger(value)
      ? sorts.add("integer") && BigInt(value)
      : wide(String(value), sorts);
  }
  return isExactNumber(value)
    ? wide(value.rawJSON, sorts, value)
    : sorts.add("text") && JSON.stringify(value);
}

function wide(digits: string, sorts: Set<Sort>, exact?: Json): Cell {
  if (/^-?\d+$/.test(digits) && digits !== "-0") {
    const fits = BigInt.asIntN(64, BigInt(digits)) === BigInt(digits);
    return fits ? sorts.add("wide") && BigInt(digits) : sorts.add("long") && digits;
  }
  const isHeld = !exact || digits.length < 16 && !/e/i.test(digits) ||
    typeof plainNumbers(exact) === "number";
  return isHeld ? sorts.add("real") && Number(digits) : sorts.add("long") && digits;
}

/** A column without a type converts nothing. */
function typeFor(sorts: Set<Sort>): string {
  const only = (...allowed: Sort[]): boolean => sorts.isSubsetOf(new Set(allowed));
  if (only("text") || sorts.has("long")) return "TEXT";
  if (only("integer", "wide")) return "INTEGER";
  return only("integer", "real") ? "REAL" : only("boolean") ? "BOOLEAN" : "";
}

export interface Loading {
  session: Session;
  statement: string;
  /** Hears the size of each batch. */
  spend(bytes: number): void;
}

/** What there is to know about the table is added to its notice. */
export async function loadTable(
  { session, statement, spend }: Loading,
  name: string,
  table: FileTable,
): Promise<void> {
  const say = (notice?: string): void => addNotice(table.metadata, notice);
  const used = table.columns.map(({ name }) => name)
    .filter((name) => statement.toLowerCase().includes(name.toLowerCase()));
  const see = numbersAsText(used, say);
  let last: JsonObject | undefined;
  const run = (text: string, rows: Cell[][] = [[]]): Promise<unknown> =>
    session.send({ load: { text, rows } });
  const columns = new Map<string, Set<Sort>>();
  async function addColumn(name: string): Promise<void> {
    await run(`ALTER TABLE ${STAGE} ADD c${columns.size}`);
    columns.set(name, new Set());
  }
  await run(`CREATE TABLE ${STAGE} (n INTEGER PRIMARY KEY)`);
  for (const { name } of table.columns) await addColumn(name);
  if (!columns.size) await addColumn("column_1");
  let count = 0;
  let storing: Promise<unknown> = Promise.resolve();
  for await (const batch of table.rows({ expected: Infinity })) {
    const added = new Set<string>();
    for (const { value } of batch) see(last = value!);
    for (const { value } of batch) {
      for (const name in value) if (!columns.has(name)) added.add(name);
    }
    if (added.size) await storing;
    for (const name of added) await addColumn(name);
    const [names, sorts] = [[...columns.keys()], [...columns.values()]];
    let bytes = 0;
    const rows = batch.map(({ value }) =>
      names.map((name, i) => {
        const cell = toCell(cellOf(value!, name), sorts[i]!);
        bytes += 1 + (cell === null ? 0 : String(cell).length);
        return cell;
      })
    );
    await storing;
    spend(bytes);
    count += rows.length;
    // The next batch is read meanwhile.
    storing = run(`INSERT INTO ${STAGE} VALUES (NULL${", ?".repeat(names.length)})`, rows);
    storing.catch(() => {});
  }
  await storing;

  const names = distinctNames([...columns.keys()]);
  const sorts = [...columns.values()];
  await run(
    `CREATE TABLE ${quote(name)} (${
      names.map((name, i) => `${quote(name)} ${typeFor(sorts[i]!)}`)
    })`,
  );
  for (let moved = 0; moved < count;) {
    const some = `FROM ${STAGE} WHERE n <= ${moved += MOVED_AT_ONCE}`;
    await run(`INSERT INTO ${quote(name)} SELECT ${names.map((_, i) => `c${i}`)} ${some}`);
    await run(`DELETE ${some}`);
  }
  await run(`DROP TABLE ${STAGE}`);
  for (const name of names.filter((_, i) => sorts[i]!.has("long"))) {
    say(`Column ${name} was loaded as text because SQLite would round its numbers.`);
  }
  say(totalRowNotice(last));
}
