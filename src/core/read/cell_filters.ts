// Applies `where` to a file's cells by their meaning.

import type { ColumnReader, TableCell } from "../../content/tables/meaning/column.ts";
import { parseIso } from "../../content/tables/meaning/dates.ts";
import { toNumber } from "../../content/tables/meaning/numbers.ts";
import {
  isAmbiguousOperand,
  operandError,
  parseOperand,
} from "../../content/tables/meaning/operands.ts";
import type { ValueKind } from "../../content/tables/meaning/spelling.ts";
import type { TableReader } from "../../content/tables/meaning/table_reader.ts";
import { commonUnit, type Unit } from "../../content/tables/meaning/units.ts";
import type { Condition } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { compareCells } from "../../kit/rows/compare.ts";
import { isEqual, matchesCondition } from "../../kit/rows/conditions.ts";
import type { Filters } from "./filters.ts";

type CellTest = (cell: TableCell) => boolean;

export interface CellFilter {
  column: string;
  /** Returns the test for a batch of rows, after gathering any evidence that they need. */
  prepare<Row>(rows: Row[], cellOf: (row: Row) => TableCell): Promise<CellTest>;
}

const ACCEPTS: Record<string, (order: number) => boolean> = {
  "<": (order) => order < 0,
  "<=": (order) => order <= 0,
  ">": (order) => order > 0,
  ">=": (order) => order >= 0,
};

/** A cell equals a filter's value if it has that text or that meaning. */
function equalityTest(reader: ColumnReader, texts: string[]): (cell: Json) => boolean {
  const operands = texts.flatMap((text) => {
    const plain = parseOperand(reader.meaning, text);
    if (plain !== undefined) return [plain];
    // Also accept the file's own spelling, such as 1,5 for 1,50.
    const [value, other] = reader.kind === "number" ? reader.possibleValues(text) : [];
    const own = other && reader.meaning.convention === "," ? other : value;
    return own ? [toNumber(own)] : [];
  });
  const isOperand = (value: Json): boolean => operands.some((it) => !compareCells(value, it));
  return (cell) => {
    if (texts.some((text) => isEqual(cell, text))) return true;
    if (!operands.length) return false;
    // An ambiguous cell is no obstacle if it matches under no convention.
    const possible = reader.meaning.doubt ? reader.possibleValues(cell) : undefined;
    if (
      possible?.length &&
      possible.every((it) => !isOperand(reader.kind === "number" ? toNumber(it) : it))
    ) {
      return false;
    }
    // An unreadable date could be the one that is wanted.
    const value = reader.kind === "date" ? reader.readComparable(cell) : reader.read(cell);
    return value != null && isOperand(value);
  };
}

function rangeTest(reader: ColumnReader, condition: Condition, units: { unit?: Unit }): CellTest {
  const text = condition.values[0]!;
  const isPrefix = reader.kind === "date" && /^\d{4}(-\d\d-\d\dT\d\d)?$/.test(text);
  const operand = isPrefix ? text : parseOperand(reader.meaning, text);
  if (operand === undefined && !reader.meaning.isMostly) {
    return (cell) => matchesCondition(cell, condition);
  }
  if (operand === undefined || isAmbiguousOperand(reader.meaning.convention, text)) {
    throw operandError(reader.name, reader.kind as ValueKind, text);
  }
  const accepts = ACCEPTS[condition.operator]!;
  return (cell) => {
    const value = reader.readComparable(cell);
    if (value === null) return false;
    if (reader.kind === "number") units.unit = commonUnit(units.unit, reader, value);
    return accepts(compareCells(value, operand));
  };
}

function testOf(reader: ColumnReader, condition: Condition, units: { unit?: Unit }): CellTest {
  const { operator, values } = condition;
  const isRange = reader.isOrdered = operator in ACCEPTS;
  // The column has only markers such as NA, which no number or date is comparable with.
  if (!reader.kind && isRange && /^[-+.]?\d/.test(values[0]!)) return () => false;
  if (
    isRange && reader.kind === "text" && parseIso(values[0]!) &&
    /^(?!\d{4}).*\d{4}/.test(reader.meaning.unparsed ?? "")
  ) {
    throw reader.wrongKind("date");
  }
  if (!reader.hasValues) return (cell) => matchesCondition(cell, condition);
  if (isRange) return rangeTest(reader, condition, units);
  if (operator.startsWith("is ")) {
    return (cell) => reader.isMissing(cell) === (operator === "is null");
  }
  const equals = equalityTest(reader, values);
  if (operator === "in") return (cell) => cell != null && equals(cell);
  return (cell) => !reader.isMissing(cell) && !equals(cell);
}

function conditionFilter(table: TableReader, condition: Condition): CellFilter {
  const { column, operator, values } = condition;
  const isAboutText = operator === "~" ||
    (/^(in|!=)$/.test(operator) && !values.some((value) => /\d/.test(value)));
  const units = {};
  const reader = isAboutText ? undefined : table.use(column);
  return {
    column,
    async prepare(rows, cellOf): Promise<CellTest> {
      if (!reader) return (cell) => matchesCondition(cell, condition);
      await table.column(column).prepare(rows, cellOf);
      return testOf(reader, condition, units);
    },
  };
}

/**
 * Returns the filters, with those that need no meaning first, so that they can exclude bad cells.
 */
export function cellFilters({ where, conditions }: Filters, table: TableReader): CellFilter[] {
  const equalities = where.map(([column, value]): CellFilter =>
    /\d/.test(value)
      ? conditionFilter(table, { column, operator: "in", values: [value] })
      : { column, prepare: () => Promise.resolve((cell) => isEqual(cell, value)) }
  );
  const ordered = conditions.toSorted((a, b) =>
    Number(a.operator in ACCEPTS) - Number(b.operator in ACCEPTS)
  );
  return [...equalities, ...ordered.map((condition) => conditionFilter(table, condition))];
}

/** Returns a test of whole rows for one batch. */
export async function rowTest<Row>(
  filters: CellFilter[],
  rows: Row[],
  accessor: (column: string) => (row: Row) => TableCell,
): Promise<(row: Row) => boolean> {
  const tests: ((row: Row) => boolean)[] = [];
  for (const { column, prepare } of filters) {
    const cellOf = accessor(column);
    const test = await prepare(rows, cellOf);
    tests.push((row) => test(cellOf(row)));
  }
  return (row) => tests.every((test) => test(row));
}
