// Infers a column's meaning from its first cells, and from later ones if those do not settle it.

import { ColumnReader, type TableCell } from "./column.ts";
import { decide, type Surroundings } from "./convention.ts";
import { Evidence } from "./evidence.ts";

/** How many values decide the kind of a column that starts empty. */
const MIN_LATE_VALUES = 20;

export interface ColumnSource {
  name: string;
  /** The column's first cells. */
  sample: TableCell[];
  /** Yields all its cells, in batches. */
  cells(): AsyncIterable<TableCell[]> | Iterable<TableCell[]>;
  /** Whether `cells` yields only those at hand. */
  isPartial?: boolean;
  around: Surroundings;
}

export class InferringReader extends ColumnReader {
  #source: ColumnSource;
  #isFinal = false;

  constructor(source: ColumnSource) {
    const { separator, locale, defaultLocale } = source.around;
    super(source.name, { isTextual: separator !== undefined, locale: locale ?? defaultLocale });
    this.#source = source;
    const evidence = this.#newEvidence();
    for (const cell of source.sample) evidence.add(cell);
    this.#conclude(evidence);
  }

  #newEvidence(): Evidence {
    return new Evidence(!!this.meaning.isTextual, this.meaning.locale);
  }

  #conclude(evidence: Evidence): void {
    const { around } = this.#source;
    const kind = this.kind ?? evidence.kind();
    const hasValues = !!kind && kind !== "text";
    const { convention, doubt } = hasValues ? decide(evidence, kind, around) : {};
    const isMostly = hasValues && (this.kind ? this.meaning.isMostly : evidence.isMostly(kind));
    const { hasPercentages, unparsed } = evidence;
    const looksNumeric = kind === "text" && evidence.looksNumeric();
    Object.assign(this.meaning, {
      kind,
      convention,
      doubt,
      isMostly,
      hasPercentages,
      unparsed,
      looksNumeric,
    });
    if (!hasValues) return void (this.#isFinal = !!kind);
    const { possible, conflicting, ambiguous } = evidence.of[kind];
    const isGiven = around.locale || (kind === "number" && evidence.isPlain && around.trustsPlain);
    this.#isFinal = kind === "time" || !!conflicting || possible?.length === 1 ||
      !!(ambiguous && isGiven && convention);
  }

  #needsEvidence(cell: TableCell): boolean {
    if (cell == null) return false;
    if (!this.kind) return true;
    const text = this.textOf(cell);
    if (!text || (this.kind === "number" ? !/[.,]/.test(text) : /^\d{4}-/.test(text))) return false;
    return !!this.spellingOf(text)?.values;
  }

  /** Scans the column if these rows need more evidence. Call it before reading their cells. */
  async prepare<Row>(rows: Row[], cellOf: (row: Row) => TableCell): Promise<void> {
    if (this.#isFinal || !rows.some((row) => this.#needsEvidence(cellOf(row)))) return;
    const evidence = this.#newEvidence();
    for await (const cells of this.#source.cells()) {
      for (const cell of cells) evidence.add(cell);
      if (!this.kind && evidence.count < MIN_LATE_VALUES) continue;
      this.#conclude(evidence);
      if (this.#isFinal) return;
    }
    this.#conclude(evidence);
    this.#isFinal = !!this.kind || !this.#source.isPartial;
  }
}
