// The parsed `group` and `aggregate` arguments. They are not part of the public provider interface.

import type { ReadRequest, RowsReading } from "./provider.ts";

export const PERIOD_LENGTHS = { year: 4, month: 7, day: 10 } as const;
export const OPERATIONS = ["sum", "avg", "min", "max", "distinct"] as const;

export type Period = keyof typeof PERIOD_LENGTHS;

export interface GroupKey {
  column: string;
  period?: Period;
  /** Its key in a result row. */
  name: string;
}

export interface Aggregate {
  operation: typeof OPERATIONS[number];
  column: string;
  /** Its key in a result row. */
  name: string;
}

export interface Grouping {
  keys: GroupKey[];
  /** The key of the row count in a result row. */
  countName: string;
  aggregates: Aggregate[];
}

/** A request that a database answers with a row for each group, in any order. */
export interface GroupedRequest extends ReadRequest {
  grouping?: Grouping;
}

export interface GroupedReading extends RowsReading {
  /** The provider has applied the filters and `grouping` itself. */
  grouped?: boolean;
}
