// Stores a table's chunks in SQLite, choosing column types that preserve every value.

import { addNotice } from "../../contract/notices.ts";
import { quote } from "../../kit/sql/database.ts";
import type { Session } from "../../kit/sqlite/threads.ts";
import type { CellType, Chunk, EncodedColumn, TableFacts } from "./table_encoder.ts";

// Column types are known only after the last row, so rows go to a staging table first.
export const STAGING = '"bridge stage"';
const COPY_BATCH_ROWS = 50_000;

/** Returns the column's SQL type. Mixed columns get none, so that SQLite converts no values. */
function typeOf({ types }: EncodedColumn): string {
  const only = (...allowed: CellType[]): boolean =>
    Object.keys(types).every((type) => allowed.includes(type as CellType));
  if (only("text") || types.long) return "TEXT";
  if (only("integer", "wide")) return "INTEGER";
  return only("integer", "real") ? "REAL" : only("boolean") ? "BOOLEAN" : "";
}

/** Selects a staged cell. Every number was staged as REAL, which only a numeric type converts. */
function stagedCell(column: EncodedColumn, index: number): string {
  const cell = `c${index}`;
  if (/^[IRB]/.test(typeOf(column)) || !(column.types.integer || column.types.boolean)) return cell;
  return `iif(typeof(${cell}) = 'real' AND ${cell} = CAST(${cell} AS INTEGER), CAST(${cell} AS INTEGER), ${cell})`;
}

export class TableLoader {
  #width = 0;
  #storing: Promise<unknown> = Promise.resolve();

  constructor(readonly session: Pick<Session, "send">) {}

  /** Resolves once the chunks so far are stored, so that the session is free. */
  async idle(): Promise<void> {
    await this.#storing;
  }

  /** Starts to store a chunk, so that the next one can be read meanwhile. */
  async add({ width, cells }: Chunk): Promise<void> {
    await this.idle();
    const exec = this.#widen(width);
    this.#storing = this.session.send({ exec, insert: { table: STAGING, width, cells } });
    this.#storing.catch(() => {});
  }

  #widen(width: number): string {
    const steps: string[] = [];
    for (; this.#width < width; this.#width++) {
      steps.push(
        this.#width ? `ALTER TABLE ${STAGING} ADD c${this.#width}` : `CREATE TABLE ${STAGING} (c0)`,
      );
    }
    return steps.join(";");
  }

  /** Creates the table `name` from the chunks. Adds any warning to the facts. */
  async finish(name: string, { columns: loaded, parts, metadata }: TableFacts): Promise<void> {
    await this.idle();
    const run = (exec: string): Promise<unknown> => this.session.send({ exec });
    const columns = loaded.length ? loaded : [{ name: "", sqlName: "column_1", types: {} }];
    const definitions = columns.map((column) =>
      `${quote(column.sqlName)} ${typeOf(column)}${column.isPadded ? " COLLATE RTRIM" : ""}`
    );
    await run(`${this.#widen(columns.length)}; CREATE TABLE ${quote(name)} (${definitions})`);
    const count = parts.reduce((sum, { rows }) => sum + rows, 0);
    for (let moved = 0; moved < count;) {
      const some = `FROM ${STAGING} WHERE rowid <= ${moved += COPY_BATCH_ROWS}`;
      await run(
        `INSERT INTO ${quote(name)} SELECT ${columns.map(stagedCell)} ${some}; DELETE ${some}`,
      );
    }
    await run(`DROP TABLE ${STAGING}`);
    for (const { sqlName } of loaded.filter(({ types }) => types.long)) {
      addNotice(
        metadata,
        `Column ${sqlName} was loaded as text because SQLite would round its numbers. Computations on it are approximate.`,
      );
    }
  }
}
