// Parses the `group` and `aggregate` arguments.

import type { ReadArguments } from "../../contract/arguments.ts";
import { invalidValue } from "../../contract/errors.ts";
import { type Aggregate, type Grouping, OPERATIONS, type Period } from "../../contract/grouping.ts";

function parseAggregate(text: string): Aggregate[] {
  // Every result has a count.
  if (/^count(:\*?)?$/i.test(text)) return [];
  const [, given = "", column = ""] = /^(\w+)\s*:\s*(.+)$/s.exec(text) ?? [];
  const operation = OPERATIONS.find((one) => one === given.toLowerCase());
  if (operation) return [{ operation, column, name: `${operation}_${column}` }];
  throw invalidValue(
    `Each "aggregate" must be ${
      OPERATIONS.join(", ")
    }, then a colon and a column, such as sum:total`,
    'Each result row has a count. To count a column\'s values, add the filter "column is not null".',
  );
}

export function parseGrouping({ group = [], aggregate = [] }: ReadArguments): Grouping | undefined {
  const groups = [...new Set([group].flat())];
  const totals = [...new Set([aggregate].flat())];
  if (!groups.length && !totals.length) return undefined;
  const taken = new Set<string>();
  function unique(base: string): string {
    let name = base;
    for (let n = 2; taken.has(name); n++) name = `${base}_${n}`;
    return taken.add(name) && name;
  }
  const parsed = groups.map((text) => {
    const [, column = text, period] = /^(.+?)\s*:\s*(year|month|day)$/is.exec(text) ?? [];
    return { column, period: period?.toLowerCase() as Period | undefined };
  });
  const keys = parsed.map((key) => {
    const isRepeated = key.period &&
      parsed.filter(({ column }) => column === key.column).length > 1;
    return { ...key, name: unique(isRepeated ? `${key.column}_${key.period}` : key.column) };
  });
  const countName = unique("count");
  const aggregates = totals.flatMap(parseAggregate).map((it) => ({ ...it, name: unique(it.name) }));
  return { keys, countName, aggregates };
}

/** Returns the columns that a grouping reads. */
export function groupedColumns(grouping: Grouping | undefined): string[] {
  return grouping ? [...grouping.keys, ...grouping.aggregates].map(({ column }) => column) : [];
}

/** Returns the keys of a result row. */
export function resultColumns({ keys, countName, aggregates }: Grouping): string[] {
  return [...keys.map(({ name }) => name), countName, ...aggregates.map(({ name }) => name)];
}
