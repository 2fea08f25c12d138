// Restores rows, for `undo`.

import { BridgeError, notFound } from "../../../contract/errors.ts";
import type { Restorer } from "../../../contract/journal.ts";
import { stateOf } from "../../journal.ts";
import { listWarning } from "../../rows/shortened.ts";
import { deleteByKey } from "../change_row.ts";
import { collectRows } from "../batches.ts";
import type { Database, Run } from "../database.ts";
import { databaseError } from "../errors.ts";
import { parsePath, tablePath } from "../paths.ts";
import {
  copyRow,
  differingColumns,
  insertCopy,
  parseRowItem,
  rowItem,
  updateFromCopy,
} from "./row_copy.ts";
import type { PrepareSaver } from "./saved_row.ts";

function stillReferenced(path: string, tables: string[]): BridgeError {
  return new BridgeError(
    "conflict",
    `Removing "${path}" could cascade to rows in ${tables.join(", ")}`,
    { suggestion: "Remove the rows that refer to it first. The role must be able to read them." },
  );
}

/** Creates the restorer of a database. `db` must not be wrapped in protection. */
export function rowRestorer(db: Database, prepareSaver: PrepareSaver): Restorer {
  return {
    async inspect(path, call) {
      const { table: name, key = "" } = parsePath(path);
      const table = await db.table(name, call);
      if (!table) throw notFound(`Table "${tablePath(name)}" not found in database`);
      const run: Run = (select) => collectRows(db.select(select, call, { maxRows: 2 }));
      const copy = await copyRow(db, table, key, run);
      if (!copy) return null;
      const state = await stateOf(rowItem(copy), call);
      // The cells include the key, so no other row of this table has the same hash.
      return { ...state, identity: `${tablePath(table)} ${state.sha256}` };
    },

    async restore({ path, item }, call) {
      const { table: name, key = "" } = parsePath(path);
      const wanted = item && await parseRowItem(item);
      const saver = await prepareSaver(name, wanted ? "write" : "delete", call);
      const { table } = saver;
      return await db.transaction(call, async (run) => {
        const { copy, referring } = await saver.before(run, key);
        if (referring.length) throw stillReferenced(path, referring);
        const changed = wanted && copy ? differingColumns(wanted, copy) : [];
        if (!wanted) await deleteByKey(db, table, key, run);
        else if (!copy) await insertCopy(db, table, wanted, run);
        else if (changed.length) await updateFromCopy(db, table, key, wanted, changed, run);
        const now = await saver.after(run, key);
        if (!now !== !wanted) {
          throw databaseError("A rule, policy or trigger on the table discarded the change");
        }
        const altered = wanted ? differingColumns(wanted, now!) : [];
        return { warning: listWarning("The database stored a different value in", altered) };
      }, { isRestore: true });
    },
  };
}
