// Runs a join for the engine: fetches each table from its provider, and then runs the statement.

import type { QueryArguments } from "../../contract/arguments.ts";
import { amendError, BridgeError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { quote } from "../../kit/sql/database.ts";
import { type Host, NO_PROVIDER } from "../host.ts";
import type { ExportedTable } from "./join.ts";
import type { JoinSource } from "./join_sources.ts";
import { foldName } from "./sql/tokens.ts";
import { checkTableSize } from "./table_encoder.ts";

function refuseTwins(sources: JoinSource[]): void {
  const paths = sources.filter(({ read }) => typeof read === "string");
  for (const [first, second] of Map.groupBy(paths, ({ table }) => foldName(table)).values()) {
    if (!second) continue;
    throw new BridgeError(
      "invalid_identifier",
      `SQLite treats ${quote(first!.table)} and ${quote(second.table)} as the same table`,
      { suggestion: "Give one of them another name in tables." },
    );
  }
}

/** The caller must have checked that each source's provider allows it. */
export async function joinProviders(
  host: Host,
  sources: JoinSource[],
  { statement, params, locale, fields, limit }: QueryArguments,
  maxBytes: number,
  call: Call,
): Promise<object> {
  refuseTwins(sources);
  const args = { statement, params, locale, fields, limit };
  const tables: ExportedTable[] = [];
  let bytes = 0;
  for (const source of sources) {
    if (tables.some(({ name }) => foldName(name) === foldName(source.table))) continue;
    const task = { kind: "table", from: source.from, maxBytes, source, args } as const;
    const table = await host.run(task, call).catch((error) => {
      if (call.signal.aborted || !(error instanceof BridgeError)) throw error;
      throw amendError(error, { message: `Table ${quote(source.table)}: ${error.message}` });
    }) as ExportedTable;
    checkTableSize(bytes += table.bytes);
    tables.push(table);
  }
  return await host.run({ kind: "join", from: NO_PROVIDER, maxBytes, args, tables }, call);
}
