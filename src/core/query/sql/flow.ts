// Describes where a statement's values come from, and how it computes with them.

import type { Expression, FromItem, Span } from "./syntax.ts";

/** What a value may be: a stored cell of one of these columns, or a computed number or date. */
export interface Flow<Origin> {
  origins: Origin[];
  computed?: "number" | "date";
  /** The cell may have been replaced with its meaning on the way. */
  mayBeConverted?: boolean;
}

export interface RelationColumn<Origin> extends Flow<Origin> {
  name: string;
  /** The expression that selects it, or else the SQL that refers to it. */
  expression?: Expression;
  reference?: string;
}

/** A SELECT or an item of FROM, whose columns can be converted by wrapping it. */
export interface Relation<Origin> extends Span {
  columns: RelationColumn<Origin>[];
  /** Set for an item of FROM. */
  item?: FromItem;
}

/** An expression, or a column of a relation. */
export type Operand<Origin> =
  & Flow<Origin>
  & ({ expression: Expression } | { relation: Relation<Origin>; index: number });

/** A computation with one operand. */
export type SingleUse = "sum" | "arithmetic" | "cast" | "date" | "null test" | "order";

export type Use<Origin> =
  | { kind: SingleUse; operand: Operand<Origin> }
  | { kind: "extreme"; operands: Operand<Origin>[]; call: Span }
  | { kind: "range"; operand: Operand<Origin>; others: Operand<Origin>[] }
  | { kind: "equality"; operand: Operand<Origin>; others: Operand<Origin>[] }
  /** An ORDER BY term that refers to a result column. */
  | { kind: "result order"; term: Span; column: RelationColumn<Origin> }
  | { kind: "compound order"; relation: Relation<Origin>; terms: { term: Span; index: number }[] };

export function merge<Origin>(flows: Flow<Origin>[]): Flow<Origin> {
  const origins = [...new Set(flows.flatMap(({ origins }) => origins))];
  const computed = flows.find(({ computed }) => computed)?.computed;
  return { origins, computed, mayBeConverted: flows.some(({ mayBeConverted }) => mayBeConverted) };
}

export function columnOperand<Origin>(relation: Relation<Origin>, index: number): Operand<Origin> {
  return { ...merge(relation.columns.slice(index, index + 1)), relation, index };
}
