// Creates the readers of a table's columns, and reports how they were read.

import type { KnownMetadata } from "../../../contract/provider.ts";
import { ColumnReader, type TableCell } from "./column.ts";
import type { Surroundings } from "./convention.ts";
import { Evidence } from "./evidence.ts";
import { InferringReader } from "./inference.ts";
import { type Convention, localeRules } from "./locale.ts";
import { addReport, mergeReports } from "./report.ts";
import type { ValueKind } from "./spelling.ts";

export interface Locales {
  /** The caller's. */
  locale?: string;
  /** The provider's. */
  defaultLocale?: string;
}

export interface TableCells extends Locales {
  names: string[];
  /** The separator of a CSV file. */
  separator?: string;
  /** Whether it is a sheet of a workbook, whose text cells a person may have typed. */
  isSheet?: boolean;
  /** Whether `cells` yields only the rows at hand, because the others cannot be read again. */
  isPartial?: boolean;
  /** Returns a column's first cells. */
  sample(name: string): TableCell[];
  /** Yields all of a column's cells, in batches. */
  cells(name: string): AsyncIterable<TableCell[]> | Iterable<TableCell[]>;
}

export interface TableReader {
  column(name: string): InferringReader;
  /** Returns a reader for one computation on a column, which `report` then covers. */
  use(name: string): ColumnReader;
  /** Adds `read_as`, and a notice of missing values, for the columns that have been read. */
  report(metadata: KnownMetadata): void;
}

export function createTableReader(table: TableCells): TableReader {
  const { names, separator, isSheet, isPartial, locale, defaultLocale } = table;
  const readers = new Map<string, InferringReader>();
  const uses: ColumnReader[] = [];
  let evidence: Evidence[] | undefined;

  function shown(kind: ValueKind): Convention[] {
    evidence ??= names.map((name) => {
      const own = new Evidence(separator !== undefined);
      for (const cell of table.sample(name)) own.add(cell);
      return own;
    });
    const settled = evidence.filter((own) => own.kind() === kind && own.isMostly(kind))
      .map(({ of }) => of[kind]).filter(({ conflicting }) => !conflicting)
      .flatMap(({ possible }) => possible?.length === 1 ? possible : []);
    return [...new Set(settled)];
  }

  const around: Surroundings = {
    separator,
    trustsPlain: separator === undefined ? !isSheet : separator === ",",
    locale: locale ? localeRules(locale) : undefined,
    defaultLocale: defaultLocale ? localeRules(defaultLocale) : undefined,
    shown,
  };

  function column(name: string): InferringReader {
    if (!readers.has(name)) {
      const cells = (): ReturnType<TableCells["cells"]> => table.cells(name);
      readers.set(
        name,
        new InferringReader({ name, sample: table.sample(name), cells, isPartial, around }),
      );
    }
    return readers.get(name)!;
  }

  return {
    column,
    use(name): ColumnReader {
      uses.push(new ColumnReader(name, column(name).meaning));
      return uses.at(-1)!;
    },
    report(metadata): void {
      for (const [name, all] of Map.groupBy(uses, ({ name }) => name)) {
        // They have all read the same cells, or some of them.
        addReport(metadata, name, mergeReports(all.map((reader) => reader.report()), Math.max));
      }
    },
  };
}
