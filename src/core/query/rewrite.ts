// Rewrites a statement so that it computes with what cells mean, and still shows them as stored.

import { parseIso } from "../../content/tables/meaning/dates.ts";
import {
  isAmbiguousOperand,
  operandError,
  parseOperand,
} from "../../content/tables/meaning/operands.ts";
import type { ValueKind } from "../../content/tables/meaning/spelling.ts";
import { isExactNumber } from "../../contract/json.ts";
import { quote } from "../../kit/sql/database.ts";
import type { ColumnValues } from "./column_values.ts";
import { Conversions, type Purpose, type UsedColumn } from "./conversions.ts";
import { spellAlike } from "./spell_alike.ts";
import type { Flow, Operand as AnyOperand, Use as AnyUse } from "./sql/flow.ts";
import type { Statement } from "./sql/syntax.ts";
import type { UseFinder } from "./sql/uses.ts";
import { converted, StatementEditor } from "./statement_editor.ts";

type Operand = AnyOperand<UsedColumn>;
type Use = AnyUse<UsedColumn>;
type UseOf<Kind extends Use["kind"]> = Extract<Use, { kind: Kind }>;

/** Returns the values of the columns that have numbers, dates or times, all of one kind. */
function valuesOf({ origins }: Flow<UsedColumn>): ColumnValues[] {
  const all = origins.flatMap(({ values }) => values && values.kind !== "text" ? values : []);
  return all.filter(({ kind }) => kind === all[0]!.kind);
}

function kindOf(flow: Flow<UsedColumn>): ValueKind | undefined {
  return valuesOf(flow)[0]?.kind as ValueKind | undefined;
}

/** Checks whether SQLite would compare some of the cells wrongly as they are stored. */
function needsConversion(flow: Flow<UsedColumn>): boolean {
  return valuesOf(flow).some(({ kind, hasText, entries, timeForm, error }) =>
    error || (kind === "number" ? hasText : entries.size || timeForm)
  );
}

function literalOf(operand: Operand): { text: string; isNumber: boolean } | undefined {
  const value = "expression" in operand && operand.expression.type === "literal"
    ? operand.expression.value
    : null;
  const isNumber = typeof value === "number" || isExactNumber(value);
  return isNumber || typeof value === "string"
    ? { text: isNumber ? JSON.stringify(value) : value as string, isNumber }
    : undefined;
}

export class Rewriter {
  readonly conversions = new Conversions();
  /** Statements that index converted columns, without which a join on them takes quadratic time. */
  readonly indexes = new Set<string>();
  #editor: StatementEditor;

  constructor(text: string, statement: Statement, readonly finder: UseFinder<UsedColumn>) {
    this.#editor = new StatementEditor(text, statement, finder);
  }

  /** Returns the rewritten statement. */
  rewrite(): string {
    for (const use of this.finder.uses) {
      if (use.kind === "range") this.#range(use);
      else if (use.kind === "equality") this.#equality(use);
      else if (use.kind === "extreme") this.#extreme(use);
      else if (use.kind === "result order") this.#resultOrder(use);
      else if (use.kind === "compound order") this.#compoundOrder(use);
      else if ("operand" in use) this.#single(use.kind, use.operand);
    }
    return this.#editor.finish();
  }

  #indexFor(flow: Flow<UsedColumn>, kind: ValueKind, purpose: Purpose): number {
    return this.conversions.indexFor(
      flow.origins,
      kind,
      purpose,
      kind === "date" ? "key" : undefined,
    );
  }

  /** Converts an operand so that it compares correctly with others of this kind. */
  #convert(operand: Operand, kind: ValueKind, purpose: Purpose): void {
    const literal = literalOf(operand);
    if (literal?.isNumber && kind === "number") return;
    const time = kind === "time" && literal && parseOperand({ kind }, literal.text);
    const index = time
      ? this.conversions.indexForLiteral(kind, literal.text, String(time))
      : this.#indexFor(operand, kind, purpose);
    this.#editor.convert(operand, index, true);
  }

  #single(use: Use["kind"], operand: Operand): void {
    const kind = kindOf(operand);
    const convert = (kind: ValueKind, purpose: Purpose): void =>
      this.#editor.convert(operand, this.conversions.indexFor(operand.origins, kind, purpose));
    const hasEntry = (test: (entry: unknown) => boolean): boolean =>
      valuesOf(operand).some(({ entries }) => entries.values().some(test));
    if (use === "sum") {
      const hasText = operand.origins.some(({ values }) => values?.hasText || values?.error);
      if (hasText) convert("number", "sum");
    } else if (!kind || !needsConversion(operand)) return;
    else if (use === "order") this.#convert(operand, kind, "order");
    else if (use === "null test" && hasEntry((entry) => entry === null)) convert(kind, "null test");
    else if (use === "arithmetic" && kind === "number") convert(kind, "compare");
    else if (use === "cast" && kind === "number") convert(kind, "order");
    else if (use === "date" && kind !== "number" && hasEntry(() => true)) convert(kind, "compare");
  }

  #extreme({ operands, call }: UseOf<"extreme">): void {
    const main = operands.find(needsConversion);
    if (!main || !valuesOf(main)[0]!.isMostly) return;
    const kind = kindOf(main)!;
    // A date is compared by its key, but an ISO 8601 one is returned as it is stored.
    const form = kind === "date" ? "tagged" : undefined;
    for (const operand of operands) {
      this.#editor.convert(
        operand,
        this.conversions.indexFor(operand.origins, kind, "compare", form),
        true,
      );
    }
    if (form) this.#editor.wrap(call, (inner) => `bridge_untag(${inner})`);
  }

  #resultOrder({ term, column }: UseOf<"result order">): void {
    if (!needsConversion(column)) return;
    const index = this.#indexFor(column, kindOf(column)!, "order");
    this.#editor.wrap(term, () => converted(index, this.#editor.copyOf(column)));
  }

  #compoundOrder({ relation, terms }: UseOf<"compound order">): void {
    if (!terms.some(({ index }) => needsConversion(relation.columns[index]!))) return;
    this.#editor.wrapRelation(relation);
    for (const { term, index } of terms) {
      const column = relation.columns[index]!;
      const sql = needsConversion(column)
        ? converted(this.#indexFor(column, kindOf(column)!, "order"), `"bridge ${index}"`)
        : String(index + 1);
      this.#editor.wrap(term, () => sql);
    }
  }

  #range({ operand, others }: UseOf<"range">): void {
    const all = [operand, ...others];
    const main = all.find(needsConversion) ?? all.find(kindOf);
    if (!main) return;
    const [values] = valuesOf(main) as [ColumnValues];
    const kind = values.kind as ValueKind;
    let hasTime = false;
    for (const { text, isNumber } of all.flatMap((it) => literalOf(it) ?? [])) {
      // A comparison with '' is a test for text.
      if (!text) return;
      const isValid = kind === "date"
        ? /^\d{4}(-|$)/.test(text)
        : parseOperand({ kind }, text) !== undefined;
      if (!isValid && !values.isMostly) return;
      if (!isValid || (!isNumber && isAmbiguousOperand(values.convention, text))) {
        throw operandError(main.origins.find((it) => it.values === values)!.name, kind, text);
      }
      hasTime ||= kind === "time" || (kind === "date" && text.length > 10);
    }
    hasTime ||= kind === "date" && all.some(({ computed }) => computed === "date");
    if (!hasTime && !needsConversion(main)) return;
    for (const it of all) {
      if (kind !== "number" || kindOf(it) !== kind || needsConversion(it)) {
        this.#convert(it, kind, "compare");
      }
    }
  }

  /** Checks whether two operands must be compared by meaning, rather than by their spelling. */
  #differ(column: Operand, other: Operand): boolean {
    const [values] = valuesOf(column);
    if (!values || !needsConversion(column)) return false;
    const isSpelled = valuesOf(column).some(({ isSpelled }) => isSpelled);
    const literal = literalOf(other);
    if (!literal) {
      // Anything else, such as a cell of VALUES, may have either the text or the value.
      if (!kindOf(other) && !other.computed) return isSpelled && !values.isInDoubt;
      const isStored = kindOf(other) && !other.mayBeConverted && !column.mayBeConverted;
      const isSameKind = (kindOf(other) ?? other.computed) === values.kind;
      return isSameKind &&
        (isStored
          ? !spellAlike(valuesOf(column), valuesOf(other))
          : isSpelled || !!values.timeForm);
    }
    if (values.kind === "date") return (isSpelled || !!values.timeForm) && !!parseIso(literal.text);
    return values.kind === "number" && literal.isNumber && isSpelled && !values.isInDoubt &&
      !isAmbiguousOperand(values.convention, literal.text);
  }

  #equality({ operand, others }: UseOf<"equality">): void {
    const differs = (other: Operand): boolean =>
      this.#differ(operand, other) || this.#differ(other, operand);
    if (!others.some(differs) || others.some((other) => literalOf(other) && !differs(other))) {
      return;
    }
    const all = [operand, ...others];
    const main = all.find(needsConversion)!;
    const kind = kindOf(main)!;
    const isJoin = all.filter(kindOf).length > 1;
    for (const it of all) {
      const error = isJoin && valuesOf(it).find(({ error }) => error)?.error;
      if (error) throw error;
      // In a join, a bare column's numeric affinity would keep SQLite from using the other's index.
      if (kindOf(it) === kind && !needsConversion(it) && !(isJoin && kind === "number")) continue;
      if (kindOf(it) || literalOf(it)) this.#convert(it, kind, "equality");
      else this.#editor.convert(it, this.#indexFor(main, kind, "equality"));
      const [{ table, name, values } = {} as UsedColumn, another] = it.origins;
      if (!isJoin || !values || another) continue;
      const key = converted(this.#indexFor(it, kind, "equality"), quote(name));
      this.indexes.add(
        `CREATE INDEX IF NOT EXISTS ${quote(`bridge index ${key} ${table}`)} ON ${
          quote(table)
        } (${key})`,
      );
    }
  }
}
