// Finds what a view reads. The server stores a view's SQL in a normal form, in which every name is
// quoted, every table has its database, and `*` and NATURAL JOIN are expanded.

import { mayDependOnScanOrder, mayPickOneRow, mentionsIn } from "../../kit/sql/mentions.ts";
import { CALLS_FUNCTION, type Relation } from "../../kit/sql/protection/support.ts";
import { backquote } from "./statements.ts";

const NAME = "`(?:[^`]|``)*`";
const QUALIFIED_SOURCE = new RegExp(`(from|join)[ (]+(${NAME})\\.${NAME}(\\)?)`, "gi");

function unquote(name: string): string {
  return name.slice(1, -1).replaceAll("``", "`");
}

/** Returns the quoted names in an expression. */
export function namesIn(sql: string): string[] {
  return Array.from(sql.matchAll(new RegExp(NAME, "g")), ([name]) => unquote(name));
}

/** Checks for a view that was created with sql_quote_show_create off. */
function hasUnquotedNames(sql: string): boolean {
  const bare = sql.replace(new RegExp(`${NAME}|'(?:[^'\\\\]|\\\\.)*'`, "gs"), "`");
  return /[^`\d ,(-]\.|\.[^`\d]/.test(bare);
}

function usesOtherDatabase(sql: string, database: string): boolean {
  return [...sql.matchAll(QUALIFIED_SOURCE)].some(([, keyword, first, closing]) => {
    // In EXTRACT(year FROM `o`.`day`), `o` is an alias and not a database.
    const isColumn = keyword!.toLowerCase() === "from" && closing &&
      new RegExp(`[\`)] ${RegExp.escape(first!)}(?!\\.)`).test(sql);
    return first !== backquote(database) && !isColumn;
  });
}

/** `sql` is empty if the account may not see the definition. */
export function viewSources(sql: string, database: string): Pick<Relation, "uses" | "opaque"> {
  if (!sql) return { opaque: "can be checked only with the SHOW VIEW privilege" };
  if (sql.includes("`(")) return { opaque: CALLS_FUNCTION };
  if (usesOtherDatabase(sql, database)) return { opaque: "reads another database" };
  const ownTable = new RegExp(`${RegExp.escape(backquote(database))}\\.(${NAME})`, "g");
  const tables = new Set(Array.from(sql.matchAll(ownTable), ([, name]) => unquote(name!)));
  if (hasUnquotedNames(sql) || (!tables.size && /\bfrom\b|\(/i.test(sql))) {
    return { opaque: "has a definition that cannot be checked" };
  }
  const mentions = mentionsIn(sql);
  // Selecting a partition filters by the partition key, and _rowid is an alias for a unique column.
  const usesAll = mentions("partition") || mentions("_rowid");
  const mayUse = (column: string): boolean => usesAll || mentions(column);
  const order = { usesOrder: mayDependOnScanOrder(sql), picksRows: mayPickOneRow(sql) };
  return { uses: Array.from(tables, (name) => ({ table: { name }, mayUse, ...order })) };
}
