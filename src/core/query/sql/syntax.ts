// The syntax tree of a SELECT. It has only what is needed to follow a column through a statement.

import type { Json } from "../../../contract/values.ts";

/** A range of the statement's text. */
export interface Span {
  start: number;
  end: number;
}

export type Expression =
  & Span
  & (
    | { type: "column"; table?: string; name: string }
    /** A literal, or a placeholder with its value. */
    | { type: "literal"; value: Json | undefined }
    /**
     * A function or an operator, named in lowercase. `others` are the parts that do not flow into
     * the result, such as a CASE's conditions, and `order` is an aggregate's or a window's.
     */
    | {
      type: "call";
      name: string;
      args: Expression[];
      others?: Expression[];
      order?: Expression[];
    }
    | { type: "select"; select: Select }
  );

export type Call = Extract<Expression, { type: "call" }>;

export type ResultColumn = { expression: Expression; alias?: string } | {
  star: true;
  table?: string;
};

/** An item of FROM. Its span excludes the alias. */
export interface FromItem extends Span {
  table?: string;
  select?: Select;
  alias?: string;
  using?: string[] | "natural";
}

/** One SELECT or VALUES of a compound. */
export interface SelectCore extends Span {
  /** The operator before it, such as `except`. */
  operator?: string;
  columns: ResultColumn[];
  from: FromItem[];
  /** The expressions of all the other clauses. */
  others: Expression[];
}

export interface CommonTable {
  name: string;
  columns?: string[];
  select: Select;
}

export interface Select extends Span {
  with: CommonTable[];
  cores: SelectCore[];
  order: Expression[];
  limits: Expression[];
}

export interface Statement {
  select: Select;
  /** The names after FROM, JOIN and IN, except those of common tables. */
  tables: string[];
  /** Each `?` without a number, and the number that it has. */
  placeholders: (Span & { number: number })[];
}
