// Adds suggestions to `query` errors where Postgres gives no useful hint.

import { amendError, type BridgeError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { bareSql, type Database, quote } from "../../kit/sql/database.ts";
import { READ_ONLY_ADVICE } from "../../kit/sql/errors.ts";

/** Suggests quoting a table's name, since Postgres lowercases unquoted names. */
async function quotingAdvice(
  db: Database,
  message: string,
  call: Call,
): Promise<string | undefined> {
  const name = /"(?:[^".]*\.)?([^"]*)"/.exec(message)?.[1]?.toLowerCase();
  const table = (await db.tables(call)).find((table) => table.name.toLowerCase() === name);
  const sql = table && [table.schema ?? [], table.name].flat().map(quote).join(".");
  return sql && `Write it as ${sql}, with the double quotes.`;
}

export async function withAdvice(
  db: Database,
  error: BridgeError,
  statement: string,
  call: Call,
): Promise<BridgeError> {
  const { sqlstate } = Object(error.details);
  const bare = bareSql(statement);
  let advice: string | undefined;
  if (sqlstate === "42P01") {
    advice = await quotingAdvice(db, error.message, call).catch(() => undefined);
  } else if (sqlstate === "25006") advice = READ_ONLY_ADVICE;
  else if (sqlstate === "42703" && !error.suggestion && /[A-Z][a-z]|[a-z][A-Z]/.test(bare)) {
    advice = "Put names with uppercase letters in double quotes. Use describe to list the columns.";
  } else if (/^(42601|42883|08P01)$/.test(sqlstate) && /\?|(?<![:\w]):[a-z]|%s/i.test(bare)) {
    advice = "Postgres placeholders are $1, $2 and so on, in the order of params.";
  }
  return advice ? amendError(error, { suggestion: advice }) : error;
}
