// Computes a group's key and its aggregates from cells, by their meaning.

import { detached } from "../../content/tables/cells.ts";
import type { ColumnReader, TableCell, Value } from "../../content/tables/meaning/column.ts";
import { toNumber } from "../../content/tables/meaning/numbers.ts";
import { commonUnit, type Unit } from "../../content/tables/meaning/units.ts";
import { BridgeError, invalidValue } from "../../contract/errors.ts";
import { type Aggregate, type Period, PERIOD_LENGTHS } from "../../contract/grouping.ts";
import type { ExactNumber, Json } from "../../contract/values.ts";
import { compareCells } from "../../kit/rows/compare.ts";
import { average, DecimalSum } from "../../kit/rows/decimal_sum.ts";

const MAX_DISTINCT_VALUES = 10_000_000;

export interface Accumulator {
  add(cell: Json): void;
  result(): Json;
}

/** Returns a `Map` key that is the same for equal values. */
export function identityOf(value: Json): unknown {
  return typeof value === "object" && value !== null ? `\0${JSON.stringify(value)}` : value;
}

/** Returns a function that gives the value by which a cell is grouped. */
export function keyReader(reader: ColumnReader, period?: Period): (cell: TableCell) => Json {
  let unit: Unit;
  return (cell) => {
    if (cell == null) return null;
    if (!period && !reader.meaning.isMostly) return cell;
    if (period && reader.kind !== "date") {
      if (reader.kind) throw reader.wrongKind("date");
      return null;
    }
    const value = reader.read(cell);
    if (value === undefined && !reader.isWord(cell)) throw reader.notAValue(cell);
    if (value == null) return value === null ? null : cell;
    if (reader.kind === "number") unit = commonUnit(unit, reader, value);
    if (!period) return value;
    const length = PERIOD_LENGTHS[period];
    if ((value as string).length >= length) return (value as string).slice(0, length);
    throw invalidValue(`Column "${reader.name}" has months, so it cannot be grouped by day`);
  };
}

class Total implements Accumulator {
  #sum = new DecimalSum();
  #count = 0;
  #unit: Unit;

  constructor(readonly reader: ColumnReader, readonly isAverage: boolean) {}

  add(cell: Json): void {
    const { reader } = this;
    if (reader.kind !== "number") {
      if (reader.kind) throw reader.wrongKind("number");
      return;
    }
    const value = reader.read(cell);
    if (value === null) return;
    if (value === undefined) {
      // A word such as "pending" adds nothing, but a cell with digits might.
      if (!reader.meaning.isMostly || typeof cell !== "string" || /\p{Nd}/u.test(cell)) {
        throw reader.notAValue(cell);
      }
      return reader.skip(cell);
    }
    this.#unit = commonUnit(this.#unit, reader, value);
    this.#sum.add(value as number | ExactNumber);
    this.#count++;
  }

  result(): Json {
    if (!this.#count) return null;
    const total = this.#sum.total();
    return this.isAverage ? average(total, this.#count) : toNumber(total);
  }
}

class Extreme implements Accumulator {
  #best?: { cell: Json; value: Json };
  #unit: Unit;

  constructor(readonly reader: ColumnReader, readonly sign: number) {}

  add(cell: Json): void {
    const { reader } = this;
    const value = reader.meaning.isMostly ? reader.readComparable(cell) : reader.kind && cell;
    if (value == null) return;
    if (reader.meaning.isMostly && reader.kind === "number") {
      this.#unit = commonUnit(this.#unit, reader, value as Value);
    }
    if (this.#best && compareCells(value, this.#best.value) * this.sign <= 0) return;
    this.#best = { cell: detached(cell), value: detached(value) };
  }

  result(): Json {
    return this.#best ? this.reader.display(this.#best.cell, this.#best.value) : null;
  }
}

/** Returns a function that creates the accumulator of one group. */
export function accumulatorFactory(
  { operation }: Aggregate,
  reader: ColumnReader,
): () => Accumulator {
  if (operation === "sum" || operation === "avg") {
    return () => new Total(reader, operation === "avg");
  }
  reader.isOrdered = operation !== "distinct";
  if (reader.isOrdered) return () => new Extreme(reader, operation === "max" ? 1 : -1);
  const keyOf = keyReader(reader);
  let stored = 0;
  return () => {
    const values = new Set<unknown>();
    return {
      add(cell): void {
        const value = identityOf(keyOf(cell));
        if (value === null || values.has(value)) return;
        values.add(detached(value));
        if (++stored <= MAX_DISTINCT_VALUES) return;
        throw new BridgeError("limit_exceeded", "There are over 10,000,000 distinct values");
      },
      result: () => values.size,
    };
  };
}
