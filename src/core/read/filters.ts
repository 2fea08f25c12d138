// Parses the `where` and `sort` arguments, and filters rows for providers that do not.

import { cellOf } from "../../content/tables/table.ts";
import { invalidValue } from "../../contract/errors.ts";
import type { Condition, RowsReading, SortKey } from "../../contract/provider.ts";
import type { JsonObject } from "../../contract/values.ts";
import { isEqual, matchesCondition } from "../../kit/rows/conditions.ts";
import { UnknownField } from "../../kit/rows/fields.ts";

export interface Filters {
  where: [column: string, value: string][];
  conditions: Condition[];
}

type Filter = Omit<Condition, "operator"> & { operator: Condition["operator"] | "=" | "not in" };

export const NO_FILTERS: Filters = { where: [], conditions: [] };

// Each interpretation may cost a provider call, so only this many operators are considered.
const MAX_OPERATORS = 4;

/** Splits `a,b`, or a list as SQL writes it, such as `('a', 'b')`. */
function listItems(text: string): string[] {
  const item = String.raw`\s*(?:'(?:[^']|'')*'\s*|"[^"]*"\s*|[^\s,()'"][^,()]*)`;
  const isSql = new RegExp(String.raw`^\s*\(${item}(,${item})*\)\s*$`).test(text);
  if (!isSql) return text.split(",").map((item) => item.trim());
  return text.trim().slice(1, -1).match(new RegExp(item, "g"))!.map((item) => item.trim())
    .map((item) =>
      item[0] === "'" ? item.slice(1, -1).replaceAll("''", "'") : item.replace(/^"(.*)"$/s, "$1")
    );
}

/**
 * Returns the possible interpretations of a filter, most likely first. There can be several,
 * because a column name may itself contain an operator.
 */
function interpretations(text: string): Filter[] {
  const candidates: Filter[] = [];
  const add = (end: number, operator: Filter["operator"], ...values: string[]): unknown =>
    end > 0 && candidates.push({ column: text.slice(0, end).trim(), operator, values });
  const equals = text.indexOf("=");
  const head = equals < 0 ? text : text.slice(0, equals + 1);
  const symbols = [...head.matchAll(/<>|[!<>]=|[<>~]/g)].slice(0, MAX_OPERATORS);
  for (const { 0: symbol, index } of symbols) {
    const operator = (symbol === "<>" ? "!=" : symbol) as Filter["operator"];
    add(index, operator, text.slice(index + symbol.length).trim());
  }
  add(equals, "=", text.slice(equals + 1));
  const nullness = /\sis\s+(not\s+)?null\s*$/i.exec(head);
  if (nullness) add(nullness.index, nullness[1] ? "is not null" : "is null");
  for (const { index } of [...head.matchAll(/\sin(?=[\s(])/gi)].slice(0, MAX_OPERATORS)) {
    const items = listItems(text.slice(index + 3));
    const name = text.slice(0, index).trimEnd();
    if (/\snot$/i.test(name)) add(name.length - 4, "not in", ...items);
    add(index, "in", ...items);
  }
  if (candidates.length) return candidates;
  throw invalidValue(
    'Each "where" must be a column, an operator (= != < <= > >= ~) and a value, ' +
      'or "column in a,b", "column not in a,b", "column is null" or "column is not null"',
  );
}

function groupFilters(all: Filter[]): Filters {
  return {
    where: all.flatMap(({ column, operator, values }) =>
      operator === "=" ? [[column, values[0]!]] : []
    ),
    // Providers do not know "not in", which is the same as a "!=" for each value.
    conditions: all.flatMap(({ column, operator, values }): Condition[] =>
      operator === "not in"
        ? values.map((value) => ({ column, operator: "!=", values: [value] }))
        : operator === "="
        ? []
        : [{ column, operator, values }]
    ),
  };
}

/**
 * Returns the filters' part of a cursor's scope. For compatibility with existing cursors, every
 * filter that contains `=` is a pair.
 */
export function filterScope(texts: string[] = []): unknown[] {
  const pairs = texts.filter((text) => text.includes("=")).map((text) => {
    const split = text.indexOf("=");
    return [text.slice(0, split).trim(), text.slice(split + 1)];
  });
  return [pairs, ...texts.filter((text) => !text.includes("="))];
}

/**
 * Runs `work` with the parsed filters. If a filter refers to an unknown column, it retries with
 * that filter's next interpretation.
 */
export async function withFilters<T>(
  texts: string[],
  work: (filters: Filters) => Promise<T>,
): Promise<T> {
  const candidates = texts.map(interpretations);
  const firstErrors = new Map<Filter[], unknown>();
  while (true) {
    try {
      return await work(groupFilters(candidates.map(([first]) => first!)));
    } catch (error) {
      const wrong = error instanceof UnknownField &&
        candidates.find(([first]) => first!.column === error.field);
      if (!wrong) throw error;
      if (!firstErrors.has(wrong)) firstErrors.set(wrong, error);
      wrong.shift();
      if (!wrong.length) throw firstErrors.get(wrong);
    }
  }
}

export function parseSort(given: string | string[] = []): SortKey[] {
  return [given].flat().map((text) => {
    const [, column = text, direction] = /^(.+):\s*(asc|desc)$/is.exec(text) ?? [];
    return { column: column.trim(), descending: direction?.toLowerCase() === "desc" };
  });
}

/** Returns the filters that the provider did not apply itself. */
export function unappliedFilters({ where, conditions }: Filters, reading: RowsReading): Filters {
  return {
    where: reading.filtered ? [] : where,
    conditions: reading.conditioned ? [] : conditions,
  };
}

export function columnsOf({ where, conditions }: Filters): string[] {
  return [...where.map(([column]) => column), ...conditions.map(({ column }) => column)];
}

export function matchesFilters(row: JsonObject, { where, conditions }: Filters): boolean {
  return where.every(([column, value]) => isEqual(cellOf(row, column), value)) &&
    conditions.every((condition) => matchesCondition(cellOf(row, condition.column), condition));
}
