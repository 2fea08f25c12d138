// Parses SQLite's expressions.

import type { Json } from "../../../contract/values.ts";
import type { Call, Expression, Select } from "./syntax.ts";
import type { TokenCursor } from "./token_cursor.ts";
import type { Token } from "./tokens.ts";

/** What an expression needs from the statement's parser. */
export interface StatementParts {
  select(): Select;
  /** Parses the table after IN, as a SELECT of all its columns. */
  tableAsSelect(): Select;
  parameterValue(token: Token): Json | undefined;
}

/** Operators, from the loosest to the tightest. NOT is between AND and the equalities. */
const LEVELS = [
  "or",
  "and",
  "",
  "= == != <> is in between like glob regexp match isnull notnull not",
  "< <= > >=",
  "escape",
  "& | << >>",
  "+ -",
  "* / %",
  "|| -> ->>",
  "collate",
];
const PRECEDENCE = new Map(
  LEVELS.flatMap((level, i) => level.split(" ").map((name) => [name, i + 1])),
);
PRECEDENCE.delete("");
const NOT_LEVEL = 3;
const UNARY_LEVEL = LEVELS.length;

export function startsSelect(cursor: TokenCursor): boolean {
  return /^(select|with|values)$/.test(cursor.keyword());
}

export class ExpressionParser {
  constructor(readonly cursor: TokenCursor, readonly parts: StatementParts) {}

  #call(
    start: number,
    name: string,
    args: Expression[],
    more?: Pick<Call, "others" | "order">,
  ): Call {
    return { type: "call", name, args, ...more, ...this.cursor.spanFrom(start) };
  }

  /** Parses an expression whose operators are all tighter than `above`. */
  expression(above = 0): Expression {
    let left = this.#primary();
    while ((PRECEDENCE.get(this.cursor.keyword()) ?? 0) > above) left = this.#infix(left);
    return left;
  }

  /** Parses an expression whose truth is tested. */
  condition(): Expression {
    return this.#call(this.cursor.position(), "condition", [this.expression()]);
  }

  expressions(): Expression[] {
    return this.cursor.list(() => this.expression());
  }

  /** Parses an optional ORDER BY, and returns its terms without their directions and collations. */
  orderBy(): Expression[] {
    const { cursor } = this;
    if (!cursor.accept("order")) return [];
    cursor.expect("by");
    return cursor.list(() => {
      const term = this.expression();
      cursor.accept("asc", "desc");
      if (cursor.accept("nulls")) cursor.next();
      return term.type === "call" && term.name === "collate" ? term.args[0]! : term;
    });
  }

  /** Parses a window's definition, from its opening parenthesis. */
  window(): Call {
    const { cursor } = this;
    const start = cursor.position();
    cursor.expect("(");
    if (!/^(partition|order|rows|range|groups|\))$/.test(cursor.keyword())) cursor.name();
    const others = cursor.accept("partition") && cursor.accept("by") ? this.expressions() : [];
    const order = this.orderBy();
    cursor.skipToClose();
    return this.#call(start, "window", [], { others, order });
  }

  #infix(left: Expression): Expression {
    const { cursor } = this;
    const level = PRECEDENCE.get(cursor.keyword())!;
    cursor.accept("not");
    const { value: name } = cursor.next();
    const call = (name: string, ...args: Expression[]): Call =>
      this.#call(left.start, name, [left, ...args]);
    if (/^(null|isnull|notnull)$/.test(name)) return call("is null");
    if (name === "collate") {
      cursor.name();
      return call(name);
    }
    if (name === "between") {
      const low = this.expression(NOT_LEVEL);
      cursor.expect("and");
      return call(name, low, this.expression(level));
    }
    if (name === "in") return call(name, ...this.#inList());
    if (name === "is") {
      cursor.accept("not");
      if (cursor.accept("distinct")) cursor.expect("from");
    }
    if (name === "is" && cursor.accept("true", "false")) return call("condition");
    const right = this.expression(level);
    if (name === "is" && right.type === "literal" && right.value === null) return call("is null");
    return call(/^(is|==|!=|<>)$/.test(name) ? "=" : name, right);
  }

  #inList(): Expression[] {
    const { cursor, parts } = this;
    if (!cursor.accept("(")) {
      const select = parts.tableAsSelect();
      return [{ type: "select", select, start: select.start, end: select.end }];
    }
    const select = startsSelect(cursor) ? parts.select() : undefined;
    const items: Expression[] = select
      ? [{ type: "select", select, start: select.start, end: select.end }]
      : cursor.keyword() === ")"
      ? []
      : this.expressions();
    cursor.expect(")");
    return items;
  }

  #primary(): Expression {
    const { cursor } = this;
    const start = cursor.position();
    const literal = (value?: Json): Expression => ({
      type: "literal",
      value,
      ...cursor.spanFrom(start),
    });
    const { type, value } = cursor.peek() ?? {};
    if (type === "parameter") return literal(this.parts.parameterValue(cursor.next()));
    if (type === "number") return literal(Number(cursor.next().value.replaceAll("_", "")));
    if (type === "string" && cursor.keyword(1) !== ".") return literal(cursor.next().value);
    if (cursor.accept("null")) return literal(null);
    if (cursor.accept("not")) return this.#call(start, "not", [this.expression(NOT_LEVEL)]);
    if (cursor.accept("-", "+", "~")) {
      const operand = this.expression(UNARY_LEVEL);
      const isNegative = value === "-" && operand.type === "literal" &&
        typeof operand.value === "number";
      return isNegative ? literal(-operand.value!) : this.#call(start, value!, [operand]);
    }
    if (cursor.accept("(")) return this.#parenthesized(start);
    if (cursor.accept("case")) return this.#case(start);
    if (cursor.accept("exists")) return this.#call(start, "exists", [this.#primary()]);
    const names = [cursor.name()];
    if (cursor.accept("(")) return this.#function(start, names[0]!.toLowerCase());
    while (cursor.accept(".")) names.push(cursor.name());
    return { type: "column", name: names.at(-1)!, table: names.at(-2), ...cursor.spanFrom(start) };
  }

  #parenthesized(start: number): Expression {
    const { cursor } = this;
    const select = startsSelect(cursor) ? this.parts.select() : undefined;
    const items = select ? [] : this.expressions();
    cursor.expect(")");
    if (select) return { type: "select", select, ...cursor.spanFrom(start) };
    return this.#call(start, items.length > 1 ? "row" : "()", items);
  }

  #case(start: number): Expression {
    const { cursor } = this;
    const subject = cursor.keyword() === "when" ? undefined : this.expression();
    const conditions: Expression[] = [];
    const results: Expression[] = [];
    while (cursor.accept("when")) {
      conditions.push(subject ? this.expression() : this.condition());
      cursor.expect("then");
      results.push(this.expression());
    }
    if (cursor.accept("else")) results.push(this.expression());
    cursor.expect("end");
    const others = subject ? [this.#call(start, "in", [subject, ...conditions])] : conditions;
    return this.#call(start, "case", results, { others });
  }

  #function(start: number, name: string): Expression {
    const { cursor } = this;
    cursor.accept("distinct", "all");
    const args = cursor.accept("*") || cursor.keyword() === ")" ? [] : this.expressions();
    const order = this.orderBy();
    if (name === "cast") {
      const typeStart = cursor.position();
      cursor.skipToClose();
      const isNumeric = /int|real|floa|doub|num|dec/i.test(
        cursor.text.slice(typeStart, cursor.spanFrom(start).end),
      );
      return this.#call(start, isNumeric ? "cast as number" : name, args);
    }
    cursor.expect(")");
    const others: Expression[] = [];
    if (cursor.keyword() === "filter" && cursor.keyword(1) === "(") {
      cursor.expect("filter", "(", "where");
      others.push(this.expression());
      cursor.expect(")");
    }
    if (cursor.accept("over")) {
      if (cursor.keyword() === "(") others.push(this.window());
      else cursor.name();
    }
    return this.#call(start, name, args, { others, order });
  }
}
