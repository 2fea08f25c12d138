// Runs a caller's statement in read-only mode. A read-only transaction blocks writes to tables and
// sequences, but not SET, INTO OUTFILE, ANALYZE TABLE or KILL, so this module rejects those.

import type { OpenContext } from "../../contract/definition.ts";
import { amendError, type BridgeError, invalidValue } from "../../contract/errors.ts";
import type { Json } from "../../contract/values.ts";
import { bareSql, type Batch } from "../../kit/sql/database.ts";
import { databaseError, READ_ONLY_ADVICE, superuserRequired } from "../../kit/sql/errors.ts";
import { noticeBatch } from "../../kit/sql/time_zone.ts";
import { type Connection, grantsOf } from "./connect.ts";
import { errorNumber, mysqlError, READ_ONLY } from "./errors.ts";
import { clockNotice, withSortMemory } from "./session.ts";
import { backquote, execute, prepare, type Prepared, runText } from "./statements.ts";
import { toQueryParameter } from "./values.ts";

/** Leading whitespace, parentheses and comments, except executable comments such as `/*!`. */
const LEADING = /^(?:[ \t\r\n(]|(?:#|--(?=[ \t\r\n]))[^\n\0]*\n|\/\*(?!M?!)[^]*?\*\/)*/;
const READ_STATEMENT =
  /^(SELECT|WITH|VALUES|TABLE|SHOW|EXPLAIN|DESCRIBE|DESC|ANALYZE\s+(FORMAT\s*=\s*\w+\s+)?SELECT)(?![\w$\u0080-\uffff])/i;

function refusal(message: string): BridgeError {
  return databaseError(message, READ_ONLY_ADVICE);
}

/** Checks SHOW GRANTS output, which includes active roles, for FILE, SUPER or a part of SUPER. */
function hasPrivilege(grants: string[]): boolean {
  return grants.some((grant) =>
    /^GRANT (\w[\w ]*, ?)*(ALL PRIVILEGES|FILE|SUPER|[\w ]+ADMIN|INNODB_REDO_LOG_\w+)(, ?\w[\w ]*)* ON \*\.\* TO /
      .test(grant)
  );
}

export async function isPrivileged(connection: Connection): Promise<boolean> {
  return hasPrivilege(connection.grants) || hasPrivilege(await grantsOf(connection));
}

/** Checks whether a statement may call a function. Names are case- and accent-insensitive. */
function mayCall(text: string, name: string): boolean {
  const letters = [...name].map((char) =>
    /\w/.test(char) ? `[${char}\\u0080-\\uffff]` : /["`]/.test(char) ? `${char}+` : "[^]"
  );
  return new RegExp(`(?<![a-z_])${letters.join("")}["\`]?\\s*(\\(|#|--|/\\*|\\*/)`, "i").test(
    text,
  );
}

/** Rejects functions that run as another account, which could write a file or set a global. */
async function rejectDefinerFunctions(connection: Connection, text: string): Promise<void> {
  const functions = await runText(
    connection,
    `SELECT routine_schema, routine_name FROM information_schema.routines
    WHERE routine_type = 'FUNCTION' AND security_type = 'DEFINER'
      AND CAST(definer AS BINARY) <> CAST(CURRENT_USER() AS BINARY)`,
  );
  const called = functions.find(([, name]) => mayCall(text, name!))?.map(backquote).join(".");
  if (!called) return;
  throw superuserRequired(
    `${called} runs with another account's privileges`,
    `Or make it run with the caller's privileges: ALTER FUNCTION ${called} SQL SECURITY INVOKER`,
  );
}

function rejectPrivileged(connection: Connection, name: string, database: string): never {
  // Reconnect next time, because only a new session sees a REVOKE.
  connection.drop();
  throw superuserRequired(
    `The account of "${name}" has FILE, SUPER or an ADMIN privilege`,
    "Connect with a read-only account: CREATE USER bridge IDENTIFIED BY '…'; " +
      `GRANT SELECT, SHOW VIEW ON ${backquote(database)}.* TO bridge;`,
  );
}

function withAdvice(error: unknown, text: string): BridgeError {
  const known = mysqlError(error);
  const errno = errorNumber(error);
  const bare = bareSql(text);
  let suggestion: string | undefined;
  if (errno === READ_ONLY) suggestion = READ_ONLY_ADVICE;
  else if (errno === 1054 || errno === 1064) {
    if (/\$\d|(?<![:\w]):[a-z]|%s/i.test(bare)) {
      suggestion = "MySQL's placeholder is ?. Use one for each value in params.";
    } else if (/;\s*\S/.test(bare)) suggestion = "query accepts only one statement.";
    else if (text.includes('"')) {
      suggestion = "MySQL quotes identifiers with backticks, as in `order`.";
    }
  }
  return suggestion ? amendError(known, { suggestion }) : known;
}

/** Runs a statement. The connection must be in a read-only transaction, and be reset afterwards. */
export async function* runQuery(
  connection: Connection,
  { text, params, expected }: { text: string; params: Json[]; expected: number },
  { name, allow }: OpenContext,
  database: string,
): AsyncGenerator<Batch> {
  try {
    const privileged = await isPrivileged(connection);
    const trusted = allow.includes("superuser");
    if (privileged && !trusted) rejectPrivileged(connection, name, database);
    const verb = READ_STATEMENT.exec(text.replace(LEADING, ""))?.[1]?.toUpperCase();
    if (!verb) {
      throw refusal(
        "The statement must start with SELECT, WITH, VALUES, SHOW, EXPLAIN or DESCRIBE",
      );
    }
    if (privileged && /(OUT|DUMP)FILE/i.test(text)) throw refusal("query cannot write files");
    if (/\b(LOCK\s+IN\s+SHARE\s+MODE|FOR\s+SHARE)\b/i.test(bareSql(text))) {
      throw refusal("query cannot lock rows, because that would block writers");
    }
    const prepared = await prepare(connection, text);
    const selects = /^(SELECT|WITH|VALUES|TABLE)/.test(verb);
    // Some other statements, such as SHOW PROCESSLIST, report their columns only when they run.
    if (!prepared.columns.length && (selects || /\bINTO\s*@/i.test(bareSql(text)))) {
      throw refusal("The statement returns no rows. Remove its INTO clause");
    }
    if (prepared.parameterCount !== params.length) {
      throw invalidValue(
        `The statement takes ${prepared.parameterCount} parameters, but params has ${params.length}`,
      );
    }
    if (!trusted) await rejectDefinerFunctions(connection, text);
    const notice = await clockNotice(connection, text);
    if (notice) yield noticeBatch(notice);
    // Make the server stop at the row limit. Not for EXPLAIN, because it would change the plan.
    if (selects) await runText(connection, `SET sql_select_limit = ${expected}`);
    let unused: Prepared | undefined = prepared;
    yield* withSortMemory(connection, async function* (): AsyncGenerator<Batch> {
      // Running a prepared statement closes it, so a retry must prepare it again.
      const statement = unused ?? await prepare(connection, text);
      unused = undefined;
      yield* execute(connection, statement, params.map(toQueryParameter), { maxRows: expected });
    });
  } catch (error) {
    throw withAdvice(error, text);
  }
}
