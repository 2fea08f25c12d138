// Wraps a statement's operands in calls of `bridge_value`, and keeps its result's column names.

import { quote } from "../../kit/sql/database.ts";
import type { UsedColumn } from "./conversions.ts";
import { applyEdits, type Edit } from "./sql/edits.ts";
import type { Operand, Relation, RelationColumn } from "./sql/flow.ts";
import { alternatives } from "./sql/functions.ts";
import type { Expression, Span, Statement } from "./sql/syntax.ts";
import type { UseFinder } from "./sql/uses.ts";

export function converted(index: number, sql: string): string {
  return `bridge_value(${index}, ${sql})`;
}

export class StatementEditor {
  #edits: Edit[] = [];
  #aliases: Edit[] = [];
  /** For each wrapped relation, the conversion of some of its columns. */
  #relations = new Map<Relation<UsedColumn>, Map<number, number>>();

  constructor(
    readonly text: string,
    readonly statement: Statement,
    readonly finder: UseFinder<UsedColumn>,
  ) {}

  wrap({ start, end }: Span, change: Edit["change"]): void {
    this.#edits.push({ start, end, change });
  }

  /** Converts an operand. With `isEverywhere`, so are the alternatives that come from no column. */
  convert(operand: Operand<UsedColumn>, index: number, isEverywhere = false): void {
    if ("expression" in operand) this.#convertExpression(operand.expression, index, isEverywhere);
    else this.wrapRelation(operand.relation).set(operand.index, index);
  }

  #convertExpression(expression: Expression, index: number, isEverywhere: boolean): void {
    // In coalesce(amount, 0), a cell such as NA must become null before the choice is made.
    const parts = expression.type === "call" ? alternatives(expression) : [];
    for (const part of parts) {
      if (isEverywhere || this.finder.flows.get(part)!.origins.length) {
        this.#convertExpression(part, index, isEverywhere);
      }
    }
    if (!parts.length) this.wrap(expression, (inner) => converted(index, inner));
  }

  /** Selects a relation's columns from it by position, as "bridge 0" and so on. */
  wrapRelation(relation: Relation<UsedColumn>): Map<number, number> {
    if (this.#relations.has(relation)) return this.#relations.get(relation)!;
    const { columns, item, start, end } = relation;
    const conversions = new Map<number, number>();
    this.#relations.set(relation, conversions);
    const isSelect = !item && /^(select|with|values)\b/i.test(this.text.slice(start, end));
    const name = quote(`bridge relation ${this.#relations.size}`);
    const positions = columns.map((_, i) => `"bridge ${i}"`);
    this.wrap(relation, (inner) => {
      const list = positions.map((sql, i) =>
        `${conversions.has(i) ? converted(conversions.get(i)!, sql) : sql} AS ${
          quote(columns[i]!.name)
        }`
      );
      const rows = `WITH ${name} (${positions}) AS (${
        isSelect ? inner : `SELECT * FROM ${inner}`
      }) SELECT * FROM ${name}`;
      const select = `SELECT ${list} FROM (${rows})`;
      const alias = item?.table !== undefined && item.alias === undefined
        ? ` AS ${quote(item.table)}`
        : "";
      return isSelect ? select : `(${select})${alias}`;
    });
    return conversions;
  }

  /** Returns SQL that computes a result column again, for use in ORDER BY. */
  copyOf({ expression, reference }: RelationColumn<UsedColumn>): string {
    if (!expression) return reference!;
    // A copy of `?` would be another placeholder.
    const numbered = this.statement.placeholders.map((mark) => ({
      ...mark,
      change: () => `?${mark.number}`,
    }));
    const aliases = this.#aliases.filter(({ start, end }) =>
      start !== expression.start || end !== expression.end
    );
    return applyEdits(this.text, expression, [...numbered, ...this.#edits, ...aliases]);
  }

  finish(): string {
    const edits = this.#edits;
    this.#aliases = this.finder.unnamed
      .filter(({ start, end }) => edits.some((edit) => edit.start >= start && edit.end <= end))
      .map(({ name, ...span }) => ({ ...span, change: (inner) => `${inner} AS ${quote(name)}` }));
    return applyEdits(this.text, { start: 0, end: this.text.length }, [...edits, ...this.#aliases]);
  }
}
