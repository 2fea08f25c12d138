// Runs a caller's statement so that it changes nothing. A read-only transaction stops writes to
// tables and sequences. It does not stop SET, INTO OUTFILE, ANALYZE TABLE or KILL, so those stop here.

import type { OpenContext } from "../../contract/definition.ts";
import { amendError, BridgeError } from "../../contract/errors.ts";
import type { Json } from "../../contract/values.ts";
import { bareSql, type Batch, READS_ONLY } from "../../kit/sql/database.ts";
import { noticeBatch } from "../../kit/sql/time_zone.ts";
import { type Connection, grantsOf } from "./connect.ts";
import { errorNumber, mysqlError, READ_ONLY } from "./errors.ts";
import { clockNotice, withSortMemory } from "./session.ts";
import { ask, backquote, execute, prepare, type Prepared } from "./statements.ts";
import { callersParameter } from "./values.ts";

/** Space, brackets and comments, but not the comments that the server runs, such as `/*!`. */
const LEADING = /^(?:[ \t\r\n(]|(?:#|--(?=[ \t\r\n]))[^\n\0]*\n|\/\*(?!M?!)[^]*?\*\/)*/;
const READING =
  /^(SELECT|WITH|VALUES|TABLE|SHOW|EXPLAIN|DESCRIBE|DESC|ANALYZE\s+(FORMAT\s*=\s*\w+\s+)?SELECT)(?![\w$\u0080-\uffff])/i;

function refusal(message: string): BridgeError {
  return new BridgeError("database_error", message, { suggestion: READS_ONLY });
}

/** Whether these lines of SHOW GRANTS, which cover the active roles, give FILE, SUPER or a part of it. */
function hasPrivilege(grants: string[]): boolean {
  return grants.some((grant) =>
    /^GRANT (\w[\w ]*, ?)*(ALL PRIVILEGES|FILE|SUPER|[\w ]+ADMIN|INNODB_REDO_LOG_\w+)(, ?\w[\w ]*)* ON \*\.\* TO /
      .test(grant)
  );
}

export async function isPrivileged(connection: Connection): Promise<boolean> {
  return hasPrivilege(connection.grants) || hasPrivilege(await grantsOf(connection));
}

/** Whether a statement may call that function. Names match without regard to case or accents. */
function mayCall(text: string, name: string): boolean {
  const letters = [...name].map((char) =>
    /\w/.test(char) ? `[${char}\\u0080-\\uffff]` : /["`]/.test(char) ? `${char}+` : "[^]"
  );
  return new RegExp(`(?<![a-z_])${letters.join("")}["\`]?\\s*(\\(|#|--|/\\*|\\*/)`, "i").test(
    text,
  );
}

/** Such a function has its definer's rights, with which it could write a file or set a global. */
async function refuseBorrowedRights(connection: Connection, text: string): Promise<void> {
  const functions = await ask(
    connection,
    `SELECT routine_schema, routine_name FROM information_schema.routines
    WHERE routine_type = 'FUNCTION' AND security_type = 'DEFINER'
      AND CAST(definer AS BINARY) <> CAST(CURRENT_USER() AS BINARY)`,
  );
  const called = functions.find(([, name]) => mayCall(text, name!))?.map(backquote).join(".");
  if (!called) return;
  throw new BridgeError(
    "not_allowed",
    `${called} runs with another account's privileges, so query also requires "allow: [superuser]"`,
    {
      suggestion:
        `Or make it run with the caller's privileges: ALTER FUNCTION ${called} SQL SECURITY INVOKER`,
    },
  );
}

function refusePrivileged(connection: Connection, name: string, database: string): never {
  // A new session would notice a REVOKE.
  connection.drop();
  throw new BridgeError(
    "not_allowed",
    `The account of "${name}" has FILE, SUPER or an ADMIN privilege, so query also requires "allow: [superuser]"`,
    {
      suggestion: "Connect with a read-only account: CREATE USER bridge IDENTIFIED BY '…'; " +
        `GRANT SELECT, SHOW VIEW ON ${backquote(database)}.* TO bridge;`,
    },
  );
}

function withAdvice(error: unknown, text: string): BridgeError {
  const known = mysqlError(error);
  const errno = errorNumber(error);
  const bare = bareSql(text);
  let suggestion: string | undefined;
  if (errno === READ_ONLY) suggestion = READS_ONLY;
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

/** The connection is in a read-only transaction, and must be reset afterwards. */
export async function* runQuery(
  connection: Connection,
  { text, params, expected }: { text: string; params: Json[]; expected: number },
  { name, allow }: OpenContext,
  database: string,
): AsyncGenerator<Batch> {
  try {
    const privileged = await isPrivileged(connection);
    const trusted = allow.includes("superuser");
    if (privileged && !trusted) refusePrivileged(connection, name, database);
    const verb = READING.exec(text.replace(LEADING, ""))?.[1]?.toUpperCase();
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
    // Some of the others, such as SHOW PROCESSLIST, tell their columns only when they run.
    if (!prepared.columns.length && (selects || /\bINTO\s*@/i.test(bareSql(text)))) {
      throw refusal("The statement returns no rows. Remove its INTO clause");
    }
    if (prepared.parameterCount !== params.length) {
      throw new BridgeError(
        "invalid_value",
        `The statement takes ${prepared.parameterCount} parameters, but params has ${params.length}`,
      );
    }
    if (!trusted) await refuseBorrowedRights(connection, text);
    const notice = await clockNotice(connection, text);
    if (notice) yield noticeBatch(notice);
    // The server then stops by itself. It would also change the plan that EXPLAIN shows.
    if (selects) await ask(connection, `SET sql_select_limit = ${expected}`);
    let unused: Prepared | undefined = prepared;
    yield* withSortMemory(connection, async function* (): AsyncGenerator<Batch> {
      // Running a prepared statement closes it.
      const statement = unused ?? await prepare(connection, text);
      unused = undefined;
      yield* execute(connection, statement, params.map(callersParameter), { most: expected });
    });
  } catch (error) {
    throw withAdvice(error, text);
  }
}
