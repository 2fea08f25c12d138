// Selects a table's rows in the caller's order, so that an index can serve any page.

import { BridgeError } from "../../contract/errors.ts";
import type { Call, SortKey } from "../../contract/provider.ts";
import { type Bind, type Cell, type Database, quote, statement, type Table } from "./database.ts";
import {
  blameValue,
  columnAt,
  columnOf,
  cursorCell,
  cursorValue,
  findsItsRow,
  openPosition,
  packCell,
  type PositionedBatch,
  type Selection,
  selectRows,
  unpackCell,
} from "./select.ts";

// A longer cell would crowd the rows out of an answer, by way of its cursor.
const MAX_CELL_LENGTH = 200;

interface Term {
  sql: string;
  descending: boolean;
  nullable: boolean;
}

/** Rows that lie together in the order: what they have in common, and what then orders them. */
interface Stretch {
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
 * All that follows a row with these cells, in order. One condition with ORs would say the same, but
 * no engine seeks an index by it. Nulls are a stretch of their own, since an index has them at one end.
 */
function stretchesAfter(
  db: Database,
  table: Table,
  terms: Term[],
  cells: Cell[] | undefined,
): Stretch[] {
  const { nullTest } = db.syntax;
  const at = (i: number): Stretch[] => {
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
    const values: Stretch = {
      tests: (bind) => [...same(bind), later(bind)],
      order: [{ ...term, nullable: false }, ...rest],
    };
    const nulls: Stretch = {
      tests: (bind) => [...same(bind), nullTest(term.sql, true)],
      order: rest,
    };
    return term.nullable ? [values, nulls] : [values];
  };
  return cells ? [...terms.keys()].reverse().flatMap(at) : at(0);
}

function suitsCursor(cell: Cell): boolean {
  const hasLength = cell instanceof Uint8Array || typeof cell === "string";
  return findsItsRow(cell) && (!hasLength || cell.length <= MAX_CELL_LENGTH);
}

function termsOf(table: Table, sort: SortKey[]): Term[] {
  const asked = sort.map(({ column, descending }) => {
    if (columnOf(table, column).unsortable) {
      throw new BridgeError(
        "invalid_value",
        `Cannot sort by "${column}": its type has no ordering`,
      );
    }
    return { sql: quote(column), descending };
  });
  const all = [...asked, ...table.order.map((sql) => ({ sql, descending: false }))];
  return all.filter(({ sql }, i) => all.findIndex((other) => other.sql === sql) === i)
    .map((term) => {
      const column = columnAt(table, term.sql);
      // A table that inherits from this one can drop its NOT NULL.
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
  let [key, skip] = openPosition(terms.length, selection.after);
  // The rows to skip may span stretches, so they are dropped here and not by an OFFSET.
  let toDrop = skip;
  let wanted = selection.limit + skip;
  for (const { tests, order } of stretchesAfter(db, table, terms, key?.map(unpackCell))) {
    if (wanted <= 0) return;
    const select = statement(db, (bind) => {
      const where = [...selection.conditions(bind), ...tests(bind)].join(" AND ");
      const sorting = order.length ? ` ORDER BY ${orderBy(db, order)}` : "";
      return db.syntax.sortedSelect(table, selected, ` WHERE ${where}${sorting} LIMIT ${wanted}`);
    });
    const most = table.bulky ? undefined : wanted;
    try {
      for await (const batch of db.select(select, call, { most })) {
        const rows = batch.rows.slice(toDrop);
        toDrop -= batch.rows.length - rows.length;
        wanted -= batch.rows.length;
        const positions = rows.map((row) => {
          const cells = termAt.map((i) => row[i] ?? null);
          if (cells.every(suitsCursor)) [key, skip] = [cells.map(packCell), 0];
          else skip++;
          return skip ? { key, skip } : key!;
        });
        yield { ...batch, rows, positions };
      }
    } catch (error) {
      throw blameValue(error);
    }
  }
}
