// Parses a SQLite SELECT. It need not reject every invalid statement, because SQLite does.

import type { Json } from "../../../contract/values.ts";
import { ExpressionParser, startsSelect, type StatementParts } from "./parse_expression.ts";
import type {
  CommonTable,
  FromItem,
  ResultColumn,
  Select,
  SelectCore,
  Statement,
} from "./syntax.ts";
import { TokenCursor } from "./token_cursor.ts";
import { foldName, type Token } from "./tokens.ts";

const JOIN_WORDS = ["natural", "left", "right", "full", "inner", "cross", "outer"];
/** The keywords that can follow a result column or a table, and so are not its alias. */
const NOT_ALIASES = new Set([
  ..."from where group having order limit union intersect except".split(" "),
  ..."join on using indexed not".split(" "),
  ...JOIN_WORDS,
]);

class SelectParser implements StatementParts {
  readonly tables = new Set<string>();
  readonly commonTables = new Set<string>();
  readonly placeholders: Statement["placeholders"] = [];
  #expressions: ExpressionParser;
  #parameterNames: string[] = [];
  #lastParameter = 0;

  constructor(readonly cursor: TokenCursor, readonly params: Json[]) {
    this.#expressions = new ExpressionParser(cursor, this);
  }

  parameterValue({ value: mark, start, end }: Token): Json | undefined {
    if (/^[?$]\d*$/.test(mark)) {
      const number = Number(mark.slice(1)) || this.#lastParameter + 1;
      this.#lastParameter = Math.max(this.#lastParameter, number);
      if (mark === "?") this.placeholders.push({ start, end, number });
      return this.params[number - 1];
    }
    if (!this.#parameterNames.includes(mark)) this.#parameterNames.push(mark);
    return this.params[this.#parameterNames.indexOf(mark)];
  }

  select(): Select {
    const { cursor } = this;
    const start = cursor.position();
    const hasWith = cursor.accept("with");
    if (hasWith) cursor.accept("recursive");
    const common = hasWith ? cursor.list(() => this.#commonTable()) : [];
    const cores = [this.#core()];
    for (let operator; (operator = cursor.accept("union", "intersect", "except"));) {
      if (cursor.accept("all")) operator += " all";
      cores.push({ ...this.#core(), operator });
    }
    const order = this.#expressions.orderBy();
    const limits = cursor.accept("limit") ? this.#expressions.expressions() : [];
    if (cursor.accept("offset")) limits.push(this.#expressions.expression());
    return { with: common, cores, order, limits, ...cursor.spanFrom(start) };
  }

  tableAsSelect(): Select {
    const core: SelectCore = { columns: [{ star: true }], from: [], others: [], start: 0, end: 0 };
    const item = this.#table(core);
    const span = { start: item.start, end: item.end };
    return {
      with: [],
      cores: [{ ...core, from: [item], ...span }],
      order: [],
      limits: [],
      ...span,
    };
  }

  #names(): string[] {
    this.cursor.expect("(");
    const names = this.cursor.list(() => this.cursor.name());
    this.cursor.expect(")");
    return names;
  }

  #commonTable(): CommonTable {
    const { cursor } = this;
    const name = cursor.name();
    this.commonTables.add(foldName(name));
    const columns = cursor.keyword() === "(" ? this.#names() : undefined;
    cursor.expect("as");
    cursor.accept("not");
    cursor.accept("materialized");
    cursor.expect("(");
    const select = this.select();
    cursor.expect(")");
    return { name, columns, select };
  }

  #core(): SelectCore {
    const { cursor } = this;
    const parser = this.#expressions;
    const start = cursor.position();
    const core: SelectCore = { columns: [], from: [], others: [], start, end: start };
    if (cursor.accept("values")) {
      const rows = parser.expressions();
      const fields = rows[0]!.type === "call" ? rows[0]!.args : [];
      const columns = fields.map((expression, i) => ({ expression, alias: `column${i + 1}` }));
      return { ...core, columns, others: rows, ...cursor.spanFrom(start) };
    }
    cursor.expect("select");
    cursor.accept("distinct", "all");
    core.columns = cursor.list(() => this.#resultColumn());
    if (cursor.accept("from")) this.#joins(core);
    if (cursor.accept("where")) core.others.push(parser.condition());
    if (cursor.accept("group") && cursor.accept("by")) core.others.push(...parser.expressions());
    if (cursor.accept("having")) core.others.push(parser.condition());
    if (cursor.accept("window")) {
      core.others.push(...cursor.list(() => (cursor.name(), cursor.expect("as"), parser.window())));
    }
    return { ...core, ...cursor.spanFrom(start) };
  }

  #alias(): string | undefined {
    const { cursor } = this;
    const keyword = cursor.keyword();
    const isClause = NOT_ALIASES.has(keyword) ||
      (keyword === "window" && cursor.keyword(2) === "as");
    const isName = /^(word|name|string)$/.test(cursor.peek()?.type ?? "") && !isClause;
    return cursor.accept("as") || isName ? cursor.name() : undefined;
  }

  #resultColumn(): ResultColumn {
    const { cursor } = this;
    const table = cursor.keyword(1) === "." && cursor.keyword(2) === "*"
      ? cursor.name()
      : undefined;
    if (table !== undefined) cursor.expect(".");
    if (cursor.accept("*")) return { star: true, table };
    return { expression: this.#expressions.expression(), alias: this.#alias() };
  }

  /** Parses a table's name, or a table-valued function. */
  #table(core: SelectCore): FromItem {
    const { cursor } = this;
    const start = cursor.position();
    const names = [cursor.name()];
    if (cursor.accept(".")) names.push(cursor.name());
    if (!cursor.accept("(")) {
      this.tables.add(names.join("."));
      return { table: names.at(-1), ...cursor.spanFrom(start) };
    }
    if (cursor.keyword() !== ")") core.others.push(...this.#expressions.expressions());
    cursor.expect(")");
    return cursor.spanFrom(start);
  }

  /** Parses one item of FROM, or a join in parentheses, and adds it to the core. */
  #fromItem(core: SelectCore): void {
    const { cursor } = this;
    const start = cursor.position();
    const count = core.from.length;
    if (!cursor.accept("(")) core.from.push(this.#table(core));
    else {
      const select = startsSelect(cursor) ? this.select() : void this.#joins(core);
      cursor.expect(")");
      if (select) core.from.push({ select, ...cursor.spanFrom(start) });
    }
    const alias = this.#alias();
    if (alias !== undefined) { for (const item of core.from.slice(count)) item.alias = alias; }
    if (cursor.accept("indexed") && cursor.accept("by")) cursor.name();
    else if (cursor.accept("not")) cursor.expect("indexed");
  }

  #joins(core: SelectCore): void {
    const { cursor } = this;
    this.#fromItem(core);
    while (true) {
      const words: string[] = [];
      while (JOIN_WORDS.includes(cursor.keyword())) words.push(cursor.next().value);
      if (!cursor.accept("join", ",")) return;
      const first = core.from.length;
      this.#fromItem(core);
      if (cursor.accept("on")) core.others.push(this.#expressions.expression());
      const using = cursor.accept("using") ? this.#names() : undefined;
      core.from[first]!.using = words.includes("natural") ? "natural" : using;
    }
  }
}

/** Returns undefined unless the text is one valid SELECT. */
export function parseStatement(text: string, params: Json[] = []): Statement | undefined {
  const cursor = new TokenCursor(text);
  const parser = new SelectParser(cursor, params);
  try {
    while (cursor.accept(";"));
    const select = parser.select();
    while (cursor.accept(";"));
    if (cursor.peek()) return undefined;
    const tables = [...parser.tables].filter((name) => !parser.commonTables.has(foldName(name)));
    return { select, tables, placeholders: parser.placeholders };
  } catch (error) {
    // A RangeError means that the nesting has overflowed the stack.
    if (error instanceof SyntaxError || error instanceof RangeError) return undefined;
    throw error;
  }
}
