// PostgreSQL's expressions for `group` and `aggregate`.

import { PERIOD_LENGTHS } from "../../contract/grouping.ts";
import { type Column, type GroupSyntax, quote } from "../../kit/sql/database.ts";

const EXACT = /^(smallint|integer|bigint|numeric|money)\b/;
const FLOAT = /^(real|double precision)/;
const DATE = /^(date|timestamp)\b/;
const OTHER_ORDERED = /^(time|interval|inet|oid)\b/;

function hasType({ type, baseType = type, format }: Column, pattern: RegExp): boolean {
  return format !== "array" && pattern.test(baseType);
}

function asText({ name }: Column): string {
  return `${quote(name)}::text COLLATE "C"`;
}

function identity(column: Column): string {
  return column.isText && column.format !== "json" ? asText(column) : quote(column.name);
}

/** `hasLongFloats` says whether the server prints 0.1 as 0.100000000000000006. */
export function groupSyntax(hasLongFloats: () => boolean): GroupSyntax {
  return {
    identity,
    value: identity,
    period(column, period): string | undefined {
      if (!hasType(column, DATE)) return undefined;
      const name = quote(column.name);
      // Other values, such as infinity and years BC, have another form.
      return `CASE WHEN ${name} >= '0001-01-01' AND ${name} < '10000-01-01'
        THEN left(${name}::text, ${PERIOD_LENGTHS[period]}) ELSE ${name}::text END`;
    },
    sum(column): string | undefined {
      const isFloat = hasType(column, FLOAT);
      if (!isFloat && !hasType(column, EXACT)) return undefined;
      // A direct cast rounds a float to 15 digits.
      return `sum(${quote(column.name)}${
        isFloat && !hasLongFloats() ? "::text" : ""
      }::numeric)::text`;
    },
    extreme(column, operation): string | undefined {
      const name = quote(column.name);
      if (hasType(column, /^boolean/)) return `bool_${operation === "min" ? "and" : "or"}(${name})`;
      if ([EXACT, FLOAT, DATE, OTHER_ORDERED].some((type) => hasType(column, type))) {
        return `${operation}(${name})`;
      }
      const isText = (column.isText && !column.format) || hasType(column, /^uuid/);
      return isText ? `${operation}(${asText(column)})` : undefined;
    },
  };
}
