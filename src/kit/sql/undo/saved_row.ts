// Saves a row in the call's journal, inside the transaction that changes it.

import type { ChangeCall } from "../../../contract/journal.ts";
import { saveStep, stateOf } from "../../journal.ts";
import type { Database, Run, Table, TableName } from "../database.ts";
import { databaseError } from "../errors.ts";
import { tablePath } from "../paths.ts";
import { sameColumn } from "../protection/catalog.ts";
import type { ProtectionSupport } from "../protection/support.ts";
import { cascadesOf, referringTables } from "./cascades.ts";
import { copyRow, differingColumns, type RowCopy, rowItem } from "./row_copy.ts";

const NO_KEY = "The row has no primary key by which Bridge can find it";

/** The row as a change finds it. */
export interface FoundRow {
  copy?: RowCopy;
  /** For a delete, the tables with rows that it cascades to. */
  referring: string[];
}

/** Saves one change. Call both methods in its transaction. */
export interface RowSaver {
  /** The table with all its columns, including hidden ones. */
  table: Table;
  /** Locks and copies the row. Omit `key` for a new row whose key is not known yet. */
  before(run: Run, key: string | undefined, version?: string): Promise<FoundRow>;
  /** Saves the step, and returns the row as it is now. `key` is empty if the row has none. */
  after(run: Run, key: string): Promise<RowCopy | undefined>;
}

export type PrepareSaver = (
  table: TableName,
  change: "write" | "delete",
  call: ChangeCall,
) => Promise<RowSaver>;

/** Returns what is never restored after this kind of change to the table. */
async function tableLosses(
  db: Database,
  table: Table,
  isDelete: boolean,
  call: ChangeCall,
): Promise<string[]> {
  const { triggers = [] } = await db.statistics(table, call);
  const names = (triggers as { name: string; enabled?: boolean }[])
    .filter(({ enabled }) => enabled !== false).map(({ name }) => name);
  const isInherited = table.order.includes("tableoid");
  return [
    names.length > 0 && `any effects of the table's triggers (${names.join(", ")})`,
    isDelete && table.hidesColumns && "the columns that the database role cannot read",
    isDelete && isInherited && "which child table the row was in, if any, and that table's columns",
  ].filter((loss) => typeof loss === "string");
}

/** Creates the savers of a database. `db` must not be wrapped in protection. */
export function rowSavers(db: Database, support: ProtectionSupport): PrepareSaver {
  return async (name, change, call) => {
    const isDelete = change === "delete";
    const table = await db.table(name, call);
    if (!table) throw databaseError(`Table "${tablePath(name)}" no longer exists`);
    const losses = await tableLosses(db, table, isDelete, call);
    const cascades = await cascadesOf(db, support, table, isDelete ? "delete" : "update", call);
    let found: FoundRow = { referring: [] };
    let oldVersion: string | undefined;
    let irreversible: string | undefined;

    async function save(key: string, now: RowCopy | null | undefined): Promise<void> {
      const { copy, referring } = found;
      const changed = copy && now ? differingColumns(copy, now) : [];
      const updated = cascades.filter(({ targets }) =>
        targets.some((target) => changed.some((name) => sameColumn(name, target)))
      );
      const reached = [...new Set([...referring, ...updated.map(({ from }) => from)])];
      const cascaded = reached.length ? [`changes that cascaded to ${reached.join(", ")}`] : [];
      await saveStep(call, {
        path: key ? `${tablePath(table!)}/${key}` : tablePath(table!),
        before: copy && { ...rowItem(copy), version: oldVersion },
        after: now && await stateOf(rowItem(now), call),
        not_restored: [...cascaded, ...losses],
        irreversible,
      });
    }

    return {
      table,

      async before(run, key, version): Promise<FoundRow> {
        const copy = key ? await copyRow(db, table, key, run, db.rowLock) : undefined;
        if (version && !copy) throw databaseError("The row could not be saved for undo");
        const referring = isDelete && copy
          ? await referringTables(db, table, key!, cascades, run)
          : [];
        [found, oldVersion] = [{ copy, referring }, version];
        // Without a transaction, the change takes effect before `after` can save it.
        if (table.nonTransactional) await save(key ?? "", isDelete ? null : undefined);
        return found;
      },

      async after(run, key): Promise<RowCopy | undefined> {
        const now = key ? await copyRow(db, table, key, run) : undefined;
        if (!now && !isDelete) irreversible = NO_KEY;
        await save(key, now ?? (isDelete ? null : undefined));
        return now;
      },
    };
  };
}
