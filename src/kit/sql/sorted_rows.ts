// Selects a table's rows in the caller's sort order, so that every page can use an index.

import { invalidValue } from "../../contract/errors.ts";
import type { Call, SortKey } from "../../contract/provider.ts";
import { type Bind, type Cell, type Database, quote, statement, type Table } from "./database.ts";
import {
  columnAt,
  columnOf,
  cursorCell,
  cursorValue,
  isBindable,
  packCell,
  parsePosition,
  type PositionedBatch,
  type Selection,
  selectRows,
  unpackCell,
} from "./select.ts";

// Longer cells are not stored in a cursor, where they would use up the response budget.
const MAX_CELL_LENGTH = 200;

interface Term {
  sql: string;
  descending: boolean;
  nullable: boolean;
}

/** A contiguous range of the sort order: the conditions that select it, and its own order. */
interface SortRange {
  tests(bind: Bind): string[];
  order: Term[];
}

function orderBy({ syntax }: Database, terms: Term[]): string {
  return terms.map(({ sql, descending, nullable }) => {
    const direction = descending ? " DESC" : "";
    return nullable ? syntax.nullsLast(sql, direction) : sql + direction;
  }).join(", ");
}

/**
 * Returns the ranges that follow the row with these cells, in order. A single condition with ORs is
 * equivalent, but no engine uses an index seek for it. NULLs get their own range, because an index
 * keeps them at one end.
 */
function rangesAfter(
  db: Database,
  table: Table,
  terms: Term[],
  cells: Cell[] | undefined,
): SortRange[] {
  const { nullTest } = db.syntax;
  const at = (i: number): SortRange[] => {
    const term = terms[i]!;
    const cell = cells?.[i];
    if (cell === null) return [];
    const same = (bind: Bind): string[] =>
      terms.slice(0, i).map(({ sql }, j) =>
        cells![j] === null
          ? nullTest(sql, true)
          : `${sql} = ${cursorValue(db, table, sql, cells![j]!, bind)}`
      );
    const later = (bind: Bind): string =>
      cell === undefined
        ? nullTest(term.sql, false)
        : `${term.sql} ${term.descending ? "<" : ">"} ${
          cursorValue(db, table, term.sql, cell, bind)
        }`;
    const rest = terms.slice(i + 1);
    const values: SortRange = {
      tests: (bind) => [...same(bind), later(bind)],
      order: [{ ...term, nullable: false }, ...rest],
    };
    const nulls: SortRange = {
      tests: (bind) => [...same(bind), nullTest(term.sql, true)],
      order: rest,
    };
    return term.nullable ? [values, nulls] : [values];
  };
  return cells ? [...terms.keys()].reverse().flatMap(at) : at(0);
}

function fitsCursor(cell: Cell): boolean {
  const hasLength = cell instanceof Uint8Array || typeof cell === "string";
  return isBindable(cell) && (!hasLength || cell.length <= MAX_CELL_LENGTH);
}

function termsOf(table: Table, sort: SortKey[]): Term[] {
  const requested = sort.map(({ column, descending }) => {
    if (columnOf(table, column).unsortable) {
      throw invalidValue(`Cannot sort by "${column}": its type has no ordering`);
    }
    return { sql: quote(column), descending };
  });
  const all = [...requested, ...table.order.map((sql) => ({ sql, descending: false }))];
  return all.filter(({ sql }, i) => all.findIndex((other) => other.sql === sql) === i)
    .map((term) => {
      const column = columnAt(table, term.sql);
      // A child table can drop an inherited NOT NULL.
      const nullable = !!column && (column.nullable || table.order.includes("tableoid"));
      return { ...term, nullable };
    });
}

export async function* selectSorted(
  db: Database,
  table: Table,
  selection: Required<Pick<Selection, "columns" | "conditions" | "limit">> & Selection,
  sort: SortKey[],
  call: Call,
): AsyncGenerator<PositionedBatch> {
  const terms = termsOf(table, sort);
  if (!table.order.length) {
    return yield* selectRows(db, table, { ...selection, orderBy: orderBy(db, terms) }, call);
  }
  const kept = terms.map(({ sql }) => cursorCell(db, table, sql));
  const selected = [...new Set([...selection.columns.map(quote), ...kept])];
  const termAt = kept.map((sql) => selected.indexOf(sql));
  let [key, skip] = parsePosition(terms.length, selection.after);
  // The skipped rows may span several ranges, so drop them here instead of with OFFSET.
  let toDrop = skip;
  let wanted = selection.limit + skip;
  for (const { tests, order } of rangesAfter(db, table, terms, key?.map(unpackCell))) {
    if (wanted <= 0) return;
    const select = statement(db, (bind) => {
      const where = [...selection.conditions(bind), ...tests(bind)].join(" AND ");
      const sorting = order.length ? ` ORDER BY ${orderBy(db, order)}` : "";
      return db.syntax.sortedSelect(table, selected, ` WHERE ${where}${sorting} LIMIT ${wanted}`);
    });
    const maxRows = table.bulky ? undefined : wanted;
    for await (const batch of db.select(select, call, { maxRows })) {
      const rows = batch.rows.slice(toDrop);
      toDrop -= batch.rows.length - rows.length;
      wanted -= batch.rows.length;
      const positions = rows.map((row) => {
        const cells = termAt.map((i) => row[i] ?? null);
        if (cells.every(fitsCursor)) [key, skip] = [cells.map(packCell), 0];
        else skip++;
        return skip ? { key, skip } : key!;
      });
      yield { ...batch, rows, positions };
    }
  }
}
