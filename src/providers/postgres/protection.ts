// Implements `ProtectionSupport` for PostgreSQL.

import type { Call } from "../../contract/provider.ts";
import { type Column, quote } from "../../kit/sql/database.ts";
import type { Leases } from "../../kit/sql/lease.ts";
import type { ProtectionSupport } from "../../kit/sql/protection/support.ts";
import type { Lookup, Scope } from "./catalog.ts";
import type { Connection } from "./connect.ts";
import { listAllTables, listReferences, loadConstraints, loadRelations } from "./lineage.ts";
import { runBuffered } from "./statements.ts";

// A catalog row's xmin changes whenever the row does. This runs outside a transaction, with the
// role's own search path, so that it takes one round trip.
const DEFINITION_VERSION = `SELECT c.oid, c.xmin, c.relhassubclass,
    ARRAY(SELECT a.xmin FROM pg_catalog.pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0),
    ARRAY(SELECT k.oid FROM pg_catalog.pg_constraint k WHERE k.conrelid = c.oid)
  FROM pg_catalog.pg_class c WHERE c.relname = $2::name
    AND c.relnamespace = (SELECT oid FROM pg_catalog.pg_namespace WHERE nspname = $1::name)`;

const VALUE_FREE_ERRORS = [
  /^(duplicate key value violates unique constraint "[^"]*")/,
  /^(conflicting key value violates exclusion constraint "[^"]*")/,
  /^(null value in column "[^"]*") .*?(violates not-null constraint)/,
  /^(new row|value|insert or update|update or delete) .*?(violates [a-z ]+ constraint "[^"]*")/,
  /^(permission denied for [a-z]+)/,
  /^(value too long for type [a-z ]+\(\d+\))/,
  /^(Invalid value for the column's type)/,
];

function exactOrder({ name, type, baseType = type, format }: Column): string[] {
  const text = `${quote(name)}::text COLLATE "C"`;
  const isOrdered = /^(smallint|integer|bigint|numeric|real|double precision|date|timestamp)\b/;
  // Numbers that are equal can still differ in their digits, as 1.0 and 1.00 do.
  return isOrdered.test(baseType) && !format ? [quote(name), text] : [text];
}

export function protectionSupport(
  inspect: <T>(call: Call, work: (lookup: Lookup) => Promise<T>) => Promise<T>,
  leases: Leases<Connection>,
  scope: Scope,
): ProtectionSupport {
  const { searchPath = ["public"] } = scope;
  return {
    defaultSchema: searchPath[0]!,
    names: (call) => inspect(call, (lookup) => listAllTables(lookup, scope)),
    relations: (tables, call) => inspect(call, (lookup) => loadRelations(lookup, scope, tables)),
    references: (call) => inspect(call, (lookup) => listReferences(lookup, scope)),
    constraints: (tables, call) =>
      inspect(call, (lookup) => loadConstraints(lookup, scope, tables)),
    async definitionVersion({ schema = searchPath[0]!, name }, call) {
      const params = [schema, name];
      const { opening, release } = await leases.lease(
        call,
        ({ client }) => runBuffered(client, { text: DEFINITION_VERSION, params }),
      );
      release();
      const [row] = opening.rows;
      // Once a table has had a child, adding another one changes none of these rows.
      return row?.[2] === "f" ? row.join() : undefined;
    },
    exactOrder,
    saltedHash: ({ name }, salt) =>
      `sha256(convert_to('${salt}' || ${quote(name)}::text, 'SQL_ASCII'))`,
    valueFreeErrors: VALUE_FREE_ERRORS,
  };
}
