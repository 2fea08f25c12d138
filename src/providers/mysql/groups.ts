// MySQL's and MariaDB's expressions for `group` and `aggregate`.

import { PERIOD_LENGTHS } from "../../contract/grouping.ts";
import { type Column, type GroupSyntax, quote } from "../../kit/sql/database.ts";
import { familyOf } from "./columns.ts";

// MySQL 5.7's CONCAT would return a number's text as bytes.
function asText(expression: string): string {
  return `CONVERT(${expression} USING utf8mb4)`;
}

function utf8Bytes({ name }: Column): string {
  return `CAST(${asText(quote(name))} AS BINARY)`;
}

function value(column: Column): string {
  const name = quote(column.name);
  return familyOf(column) === "bit" ? `CAST(${name} AS UNSIGNED)` : name;
}

/** Adds floats as decimals, unless one of them is outside the range that DECIMAL stores exactly. */
function floatSum(name: string): string {
  const fits = `(${name} = 0 OR ABS(${name}) BETWEEN 1e-13 AND 1e24)`;
  const decimal = `CAST(IF(${fits}, ${asText(name)}, 0) AS DECIMAL(55, 30))`;
  return `IF(MIN(${fits}), ${asText(`SUM(${decimal})`)}, ${asText(`SUM(${name})`)})`;
}

export const GROUP_SYNTAX: GroupSyntax = {
  identity(column): string {
    // The server may compare only the start of a long value.
    if (/text|blob|json/.test(column.type)) {
      return `SHA2(CAST(${quote(column.name)} AS BINARY), 256)`;
    }
    return column.isText ? `CAST(${quote(column.name)} AS BINARY)` : value(column);
  },
  value,
  period: (column, period) =>
    /^(datetime|timestamp)$/.test(familyOf(column))
      ? `LEFT(${asText(quote(column.name))}, ${PERIOD_LENGTHS[period]})`
      : undefined,
  sum(column): string | undefined {
    const family = familyOf(column);
    if (family === "float" || family === "double") return floatSum(quote(column.name));
    return /^(integer|decimal|bit|year)$/.test(family)
      ? asText(`SUM(${value(column)})`)
      : undefined;
  },
  extreme(column, operation): string | undefined {
    if (column.format === "json" || column.format === "bytes") return undefined;
    return column.isText
      ? asText(`${operation}(${utf8Bytes(column)})`)
      : `${operation}(${value(column)})`;
  },
};
