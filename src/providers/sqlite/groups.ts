// SQLite's expressions for `group` and `aggregate`. Any column can have values of any type.

import { PERIOD_LENGTHS } from "../../contract/grouping.ts";
import { type GroupSyntax, INVALID_CELL, quote } from "../../kit/sql/database.ts";

export const GROUP_SYNTAX: GroupSyntax = {
  identity: ({ name }) => `${quote(name)} COLLATE BINARY`,
  value: ({ name }) => quote(name),
  period(column, period): string {
    const name = quote(column.name);
    // `date` would read a number as a Julian day, although it may be a Unix time.
    const isDate =
      `typeof(${name}) = 'text' AND ${name} GLOB '????-??-??*' AND date(${name}) NOT NULL`;
    return `CASE WHEN ${isDate} THEN substr(date(${name}), 1, ${PERIOD_LENGTHS[period]})
      WHEN ${name} NOT NULL THEN '${INVALID_CELL}' END`;
  },
  sum: ({ name }) =>
    `coalesce(bridge_sum(${quote(name)}), iif(count(${quote(name)}), '${INVALID_CELL}', NULL))`,
  extreme: ({ name }, operation) => `${operation}(${quote(name)} COLLATE BINARY)`,
};
