// Builds the conversions that `bridge_value` applies to a statement's operands.

import { addReport } from "../../content/tables/meaning/report.ts";
import type { ValueKind } from "../../content/tables/meaning/spelling.ts";
import { BridgeError, invalidValue } from "../../contract/errors.ts";
import type { KnownMetadata } from "../../contract/provider.ts";
import type { Conversion } from "../../kit/sqlite/functions_worker.ts";
import { ambiguousAcrossFiles, type ColumnValues, STRAY } from "./column_values.ts";

/** A loaded column that a statement uses. */
export interface UsedColumn {
  table: string;
  name: string;
  /** Undefined if its cells are not read by meaning. */
  values?: ColumnValues;
}

/** What a cell is converted for, which decides what happens to text that is not a value. */
export type Purpose = "sum" | "compare" | "order" | "equality" | "null test";

/** For a word and for a label: null to leave it out, `true` to keep it, or `false` for an error. */
const STRAYS: Record<Purpose, [word: boolean | null, label: boolean | null]> = {
  sum: [null, false],
  compare: [null, null],
  order: [null, true],
  equality: [true, true],
  "null test": [true, true],
};

export class Conversions {
  readonly list: Conversion[] = [];
  /** The columns whose order the statement depends on. */
  readonly ordered = new Set<UsedColumn>();
  #columns: UsedColumn[][] = [];
  #indexes = new Map<string, number>();
  /** The columns that were converted, and whether their labels were left out. */
  #converted = new Map<UsedColumn, boolean>();

  /** Returns the index of a conversion for cells that come from these columns. */
  indexFor(
    columns: UsedColumn[],
    kind: ValueKind,
    purpose: Purpose,
    form?: Conversion["form"],
  ): number {
    const key = JSON.stringify([
      columns.map(({ table, name }) => [table, name]),
      kind,
      purpose,
      form,
    ]);
    if (this.#indexes.has(key)) return this.#indexes.get(key)!;
    const values: Conversion["values"] = new Map([["", null]]);
    const own = columns.filter((column) => column.values?.kind === kind);
    for (const column of own) this.#addEntries(values, column, purpose);
    const isStrict = purpose === "sum" || (kind !== "number" && purpose === "compare");
    const isReal = purpose !== "equality" && own.some((column) => column.values!.hasFractions);
    this.#indexes.set(key, this.list.length);
    this.#columns.push(columns);
    return this.list.push({
      kind: purpose === "null test" ? "text" : kind,
      values,
      isStrict,
      isReal,
      form,
    }) - 1;
  }

  /** Returns the index of a conversion for one literal. */
  indexForLiteral(kind: ValueKind, text: string, value: string): number {
    this.#columns.push([]);
    return this.list.push({ kind, values: new Map([[text.trim(), value]]) }) - 1;
  }

  #addEntries(target: Conversion["values"], column: UsedColumn, purpose: Purpose): void {
    const { entries, error, isMostly } = column.values!;
    if (error && purpose !== "null test" && purpose !== "equality") throw error;
    const isText = !isMostly && (purpose === "sum" || purpose === "order");
    const [word, label] = isText ? [purpose === "order", purpose === "order"] : STRAYS[purpose];
    const isNullTest = purpose === "null test";
    if (!isNullTest || entries.values().some((entry) => entry === null)) {
      this.#converted.set(
        column,
        (word === null && purpose !== "order") || !!this.#converted.get(column),
      );
    }
    for (const [text, entry] of entries) {
      if (isNullTest && entry !== null) continue;
      const value = typeof entry !== "symbol"
        ? entry
        : entry === STRAY.word
        ? word
        : entry === STRAY.label && label;
      target.set(text, !text || !target.has(text) || target.get(text) === value ? value : false);
    }
  }

  /** Replaces the error of a cell that could not be converted with one that names its column. */
  explain(error: unknown): unknown {
    const failure = error instanceof BridgeError &&
      /^bridge_value (\d+) failed: (.*)$/s.exec(error.message);
    if (!failure) return error;
    const [columns = [], text] = [this.#columns[Number(failure[1])], failure[2]!.trim()];
    const owners = columns.filter(({ values }) => values?.entries.has(text));
    const owner = owners.find(({ values }) => typeof values!.entries.get(text) === "symbol");
    if (!owner && owners.length > 1) return ambiguousAcrossFiles(owners[0]!.name, text);
    const { kind = "number" } = this.list[Number(failure[1])] ?? {};
    const { name, values } = owner ?? columns[0] ?? {};
    if (values?.kind === kind || values?.kind === "text") return values.explain(text);
    return invalidValue(
      `${name ? `Column "${name}" has` : "The statement uses"} "${
        text.slice(0, 40)
      }", which is not a ${kind}`,
    );
  }

  /** Adds `read_as` and notices for the converted columns, and for those ordered as text. */
  report(metadata: KnownMetadata): void {
    for (const { name, values } of this.ordered) {
      if (values?.kind === "text") addReport(metadata, name, values.report);
    }
    const columns = [...this.#converted.keys()].filter(({ values }) => values!.entries.size);
    for (const column of columns) {
      const { table, name, values } = column;
      const isShared = columns.some((other) => other !== column && other.name === name);
      const skipped = this.#converted.get(column) ? values!.report.skipped : undefined;
      addReport(metadata, isShared ? `${table}.${name}` : name, { ...values!.report, skipped });
    }
  }
}
