// The errors of a protected database.

import { outcomeOf } from "../../../contract/error_table.ts";
import { BridgeError } from "../../../contract/errors.ts";
import { toBridgeError } from "../../../contract/failure.ts";
import type { Change, TableName } from "../database.ts";
import { tablePath } from "../paths.ts";

export const WITHHELD = "is withheld, because it could quote protected data";

export function excludedTable(table: TableName, byName: boolean): BridgeError {
  return new BridgeError("path_excluded", `"${tablePath(table)}" is excluded`, {
    suggestion: byName
      ? "To allow it, ask the config's owner to change the provider's exclude list."
      : "It could reveal protected data. Read the tables that ls lists instead.",
  });
}

export function refusedChange(change: Change, table: TableName, columns: string[]): BridgeError {
  const path = tablePath(table);
  const [what, why] = {
    insert: [`insert into "${path}"`, "a constraint could compare the row with protected data"],
    update: [
      `update ${columns.join(", ")} in "${path}"`,
      "a constraint or a generated column combines it with protected data",
    ],
    delete: [`delete from "${path}"`, "protected data can refer to its rows"],
  }[change];
  return new BridgeError("not_allowed", `Cannot ${what}: ${why}`, {
    suggestion: "Whether the change succeeds would reveal that data. Ask the owner to make it.",
  });
}

/** Returns the error of a change, with only those parts of its message that `patterns` capture. */
export function withoutValues(thrown: unknown, patterns: RegExp[]): BridgeError {
  const error = toBridgeError(thrown);
  const { code, reason, details, message } = error;
  const safe = patterns.map((pattern) => pattern.exec(message)).find(Boolean)?.slice(1).join(" ");
  const text = safe === message
    ? safe
    : `${safe ?? outcomeOf(error).meaning}. The database's full message ${WITHHELD}`;
  return new BridgeError(code, text, { reason, details });
}
