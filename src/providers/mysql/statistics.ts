// Loads the details that only `describe` shows: indexes, checks, size, partitions and triggers.

import type { JsonObject } from "../../contract/values.ts";
import { checksIn } from "../../kit/sql/create_table.ts";
import type { Table } from "../../kit/sql/database.ts";
import type { Connection } from "./connect.ts";
import { DENIED, errorNumber } from "./errors.ts";
import { catalogOf, type LookUp } from "./look_up.ts";
import { fetchAll, runText, textOf } from "./statements.ts";

async function loadPartitions(lookUp: LookUp): Promise<JsonObject> {
  const all = await lookUp("partitions", [
    "partition_name",
    "partition_method",
    "partition_expression",
    "partition_description",
  ], "partition_ordinal_position");
  const { partition_method: method, partition_expression: key } = all[0] ?? {};
  if (!method) return {};
  // A partition is listed once for each of its subpartitions.
  const limits = new Map(all.map((part) => [part.partition_name, part.partition_description]));
  const relation = method.startsWith("RANGE") ? "LESS THAN" : "IN";
  return {
    partition_key: `${method} (${key})`,
    partitions: Array.from(limits, ([name, limit]) => ({
      name,
      bounds: limit ? `VALUES ${relation} (${limit})` : undefined,
    })),
  };
}

/** Returns the triggers visible to the account. MySQL requires the TRIGGER privilege. */
async function loadTriggers(
  connection: Connection,
  { name }: Table,
): Promise<JsonObject[] | undefined> {
  const text =
    `SELECT trigger_name, action_timing, event_manipulation, action_statement, event_object_table
    FROM information_schema.triggers
    WHERE event_object_schema = DATABASE() AND event_object_table = ? ORDER BY trigger_name`;
  const { rows } = await fetchAll(connection, { text, params: [name] });
  // The catalog compares names case-insensitively.
  const triggers = rows.map((row) => row.map(textOf)).filter((row) => row[4] === name)
    .map(([name, timing, event, body]) => ({
      name,
      definition: `${timing} ${event} FOR EACH ROW ${body}`.trim(),
    }));
  return triggers.length ? triggers : undefined;
}

export async function loadStatistics(connection: Connection, table: Table): Promise<JsonObject> {
  const lookUp = catalogOf(connection, [table.name]);
  if (table.kind === "view") {
    const [view] = await lookUp("views", ["view_definition"]);
    const definition = view?.view_definition || undefined;
    const notice = definition
      ? undefined
      : "Showing the definition requires the SHOW VIEW privilege.";
    return { indexes: [], checks: [], definition, row_estimate: null, notice };
  }
  const parts = await lookUp(
    "statistics",
    ["index_name", "column_name", "non_unique"],
    "index_name, seq_in_index",
  );
  const [size] = await lookUp("tables", ["table_rows"]);
  // The catalog lists no checks for an account with only table-level grants.
  const created = await runText(connection, `SHOW CREATE TABLE ${table.sql}`)
    .catch((error) => DENIED.includes(errorNumber(error)) ? undefined : Promise.reject(error));
  return {
    indexes: [...Map.groupBy(parts, ({ index_name }) => index_name)].map(([name, parts]) => ({
      name,
      columns: parts.map(({ column_name }) => column_name || "<expression>"),
      unique: parts[0]!.non_unique === "0",
    })),
    checks: created ? checksIn(created[0]![1]!) : [],
    row_estimate: size?.table_rows ? Number(size.table_rows) : null,
    ...await loadPartitions(lookUp),
    triggers: await loadTriggers(connection, table),
    notice: created
      ? undefined
      : "The account has only column privileges, so checks and some indexes are not shown.",
  };
}
