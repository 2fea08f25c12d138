// Follows table columns through a statement, and lists where it computes with them.

import { quote } from "../../../kit/sql/database.ts";
import {
  columnOperand,
  type Flow,
  merge,
  type Operand,
  type Relation,
  type RelationColumn,
  type SingleUse,
  type Use,
} from "./flow.ts";
import {
  DATE_FUNCTIONS,
  numericArguments,
  passedArguments,
  RANGES,
  resultKind,
  SUMS,
} from "./functions.ts";
import type {
  Call,
  CommonTable,
  Expression,
  FromItem,
  Select,
  SelectCore,
  Span,
} from "./syntax.ts";
import { foldName } from "./tokens.ts";

interface Scope<Origin> {
  from: { name?: string; relation: Relation<Origin> }[];
  /** The result columns that have an alias. */
  aliases: RelationColumn<Origin>[];
  commonTables: Map<string, () => RelationColumn<Origin>[]>;
  outer?: Scope<Origin>;
}

function isSame(a: string | undefined, b: string): boolean {
  return a !== undefined && foldName(a) === foldName(b);
}

export class UseFinder<Origin> {
  readonly uses: Use<Origin>[] = [];
  /** The result columns without an alias, whose names a rewrite must keep. */
  readonly unnamed: (Span & { name: string })[] = [];
  /** The flow of every expression. */
  readonly flows = new Map<Expression, Flow<Origin>>();
  #relations = new Map<Select, Relation<Origin>>();
  /** The common tables that refer to themselves, which therefore cannot be wrapped. */
  #recursive = new Set<Select>();

  /** `columnsOf` returns the columns of a loaded table. */
  constructor(
    readonly text: string,
    readonly columnsOf: (table: string) => RelationColumn<Origin>[],
  ) {}

  /** Visits a SELECT, and returns its result columns. */
  select(select: Select, outer?: Scope<Origin>): Relation<Origin> {
    const base: Scope<Origin> = {
      from: [],
      aliases: [],
      commonTables: new Map(outer?.commonTables),
      outer,
    };
    for (const table of select.with) {
      base.commonTables.set(foldName(table.name), this.#commonTable(table, base));
    }
    const { cores, order, start, end } = select;
    const arms: Relation<Origin>[] = [];
    let scope = base;
    for (const core of cores) {
      scope = { ...base, from: [], aliases: [] };
      arms.push({ start: core.start, end: core.end, columns: this.#core(core, scope) });
      const columns = arms[0]!.columns.map((column, i) => ({
        ...column,
        ...merge(arms.flatMap(({ columns }) => columns[i] ?? [])),
      }));
      this.#relations.set(select, { start, end, columns });
    }
    const relation = this.#relations.get(select)!;
    if (cores.length === 1) { for (const term of order) this.#orderTerm(term, relation, scope); }
    else if (!this.#recursive.has(select)) this.#compound(select, arms, relation);
    for (const limit of select.limits) this.#visit(limit, base);
    return relation;
  }

  /** Returns a function that visits a common table when it is first used. */
  #commonTable(
    { select, columns }: CommonTable,
    scope: Scope<Origin>,
  ): () => RelationColumn<Origin>[] {
    let state: "new" | "open" | "done" = "new";
    return () => {
      if (state === "open") this.#recursive.add(select);
      if (state === "new") {
        state = "open";
        this.select(select, scope);
        state = "done";
      }
      const found = this.#relations.get(select)?.columns ?? [];
      return columns?.map((name, i) => ({ ...merge(found.slice(i, i + 1)), name })) ?? found;
    };
  }

  #compound(
    { cores, order }: Select,
    arms: Relation<Origin>[],
    { columns }: Relation<Origin>,
  ): void {
    if (cores.some(({ operator }) => operator && operator !== "union all")) {
      for (const index of columns.keys()) {
        const [operand, ...others] = arms.map((arm) => columnOperand(arm, index));
        this.uses.push({ kind: "equality", operand: operand!, others });
        columns[index]!.mayBeConverted = true;
      }
    }
    const terms = order.map((term) => {
      const name = term.type === "column" ? term.name : this.text.slice(term.start, term.end);
      const matches = (column: RelationColumn<Origin>): boolean =>
        isSame(column.name, name) ||
        (column.expression?.type === "column" && isSame(column.expression.name, name));
      const named = arms.map(({ columns }) => columns.findIndex(matches)).find((index) =>
        index >= 0
      );
      return { term, index: term.type === "literal" ? Number(term.value) - 1 : named ?? -1 };
    });
    if (!terms.length || terms.some(({ index }) => !columns[index])) return;
    const relation = { start: cores[0]!.start, end: cores.at(-1)!.end, columns };
    this.uses.push({ kind: "compound order", relation, terms });
  }

  #orderTerm(term: Expression, { columns }: Relation<Origin>, scope: Scope<Origin>): void {
    const isPosition = term.type === "literal" &&
      /^\d+$/.test(this.text.slice(term.start, term.end));
    const column = isPosition
      ? columns[Number(term.value) - 1]
      : term.type === "column" && !term.table
      ? scope.aliases.find(({ name }) => isSame(name, term.name))
      : undefined;
    if (column) this.uses.push({ kind: "result order", term, column });
    else this.uses.push({ kind: "order", operand: this.#operand(term, scope) });
  }

  /** Adds an item of FROM to the scope. Returns the names of the columns that it is joined by. */
  #join(item: FromItem, scope: Scope<Origin>): string[] {
    const { table, select, alias, using, start, end } = item;
    const columns = select
      ? this.select(select, { ...scope, from: [] }).columns
      : table === undefined
      ? []
      : scope.commonTables.get(foldName(table))?.() ?? this.columnsOf(table);
    const relation = { start, end, columns: columns.map((column) => ({ ...column })), item };
    const operandsIn = (relation: Relation<Origin>, name: string): Operand<Origin>[] =>
      relation.columns.flatMap((column, i) =>
        isSame(column.name, name) ? [columnOperand(relation, i)] : []
      );
    const shared = (using === "natural" ? columns.map(({ name }) => name) : using ?? []).filter(
      (name) => {
        const [operand] = operandsIn(relation, name);
        const others = scope.from.flatMap((left) => operandsIn(left.relation, name));
        if (operand && others.length) this.uses.push({ kind: "equality", operand, others });
        for (const it of operand && others.length ? [operand, ...others] : []) {
          if ("relation" in it) it.relation.columns[it.index]!.mayBeConverted = true;
        }
        return others.length > 0;
      },
    );
    scope.from.push({ name: alias ?? table, relation });
    return shared;
  }

  #core(core: SelectCore, scope: Scope<Origin>): RelationColumn<Origin>[] {
    const shared = core.from.map((item) => this.#join(item, scope));
    const columns = core.columns.flatMap((column): RelationColumn<Origin>[] => {
      if ("star" in column) {
        return scope.from.flatMap(({ name: table, relation }, i) =>
          relation.columns.filter(({ name }) =>
            column.table === undefined
              ? !shared[i]!.some((it) => isSame(it, name))
              : isSame(table, column.table)
          ).map(({ name, ...flow }) => {
            const isShared = column.table === undefined &&
              shared.flat().some((it) => isSame(it, name));
            const reference = [...table === undefined || isShared ? [] : [table], name].map(quote)
              .join(".");
            return {
              name,
              ...isShared ? this.#resolve(name, undefined, scope) : merge([flow]),
              reference,
            };
          })
        );
      }
      const { expression, alias } = column;
      const { start, end } = expression;
      const name = alias ??
        (expression.type === "column" ? expression.name : this.text.slice(start, end));
      if (alias === undefined) this.unnamed.push({ start, end, name });
      return [{ name, ...this.#visit(expression, scope), expression }];
    });
    const aliased = core.columns.flatMap((it) =>
      "star" in it || it.alias === undefined ? [] : it.expression
    );
    scope.aliases = columns.filter(({ expression }) => expression && aliased.includes(expression));
    for (const expression of core.others) this.#visit(expression, scope);
    return columns;
  }

  #resolve(
    name: string,
    table: string | undefined,
    scope: Scope<Origin> | undefined,
  ): Flow<Origin> {
    if (!scope) return { origins: [] };
    const named = (column: RelationColumn<Origin>): boolean => isSame(column.name, name);
    const found = scope.from.filter((item) => table === undefined || isSame(item.name, table))
      .flatMap(({ relation }) => relation.columns.filter(named));
    if (!found.length && table === undefined) found.push(...scope.aliases.filter(named));
    return found.length ? merge(found) : this.#resolve(name, table, scope.outer);
  }

  #operand(expression: Expression, scope: Scope<Origin>): Operand<Origin> {
    return { ...this.#visit(expression, scope), expression };
  }

  #visit(expression: Expression, scope: Scope<Origin>): Flow<Origin> {
    let flow = this.flows.get(expression);
    if (flow) return flow;
    if (expression.type === "column") {
      flow = this.#resolve(expression.name, expression.table, scope);
    } else if (expression.type === "select") {
      flow = merge(this.select(expression.select, scope).columns.slice(0, 1));
    } else if (expression.type === "call") flow = this.#call(expression, scope);
    this.flows.set(expression, flow ??= { origins: [] });
    return flow;
  }

  /** Returns the operands of a row value or a subquery, or else the expression as one. */
  #fields(expression: Expression, scope: Scope<Origin>, isList: boolean): Operand<Origin>[] {
    if (expression.type === "call" && expression.name === "row") {
      return expression.args.map((field) => this.#operand(field, scope));
    }
    const relation = expression.type === "select"
      ? this.#relations.get(expression.select)
      : undefined;
    return relation &&
        (relation.columns.length !== 1 || (isList && relation.start === expression.start))
      ? relation.columns.map((_, i) => columnOperand(relation, i))
      : [this.#operand(expression, scope)];
  }

  #call(call: Call, scope: Scope<Origin>): Flow<Origin> {
    const { name, args, others = [], order = [] } = call;
    for (const part of [...args, ...others]) this.#visit(part, scope);
    const add = (kind: SingleUse, parts: Expression[]): void =>
      parts.forEach((part) => this.uses.push({ kind, operand: this.#operand(part, scope) }));
    add("order", order);
    add(
      SUMS.has(name) ? "sum" : name === "cast as number" ? "cast" : "arithmetic",
      numericArguments(call),
    );
    if (DATE_FUNCTIONS.has(name)) add("date", args);
    if (name === "is null" || name === "count") add("null test", args);
    if (name === "coalesce" || name === "ifnull") add("null test", args.slice(0, -1));
    if (/^(and|or|not|condition)$/.test(name)) add("cast", args);
    if (name === "min" || name === "max") {
      this.uses.push({
        kind: "extreme",
        operands: args.map((arg) => this.#operand(arg, scope)),
        call,
      });
    }
    if (RANGES.has(name) || /^(=|in|nullif)$/.test(name)) {
      const [left, ...rights] = args.map((arg) => this.#fields(arg, scope, name === "in"));
      left!.forEach((operand, i) => {
        const others = rights.flatMap((fields) => fields[i] ?? []);
        this.uses.push({ kind: RANGES.has(name) ? "range" : "equality", operand, others });
      });
    }
    const passed = merge(passedArguments(call).map((arg) => this.#visit(arg, scope)));
    passed.mayBeConverted ||= /^(min|max|nullif)$/.test(name);
    return { ...passed, computed: resultKind(call) ?? passed.computed };
  }
}
