// Reads one column's cells by their meaning. `read` and `query` both compute through this.

import { type BridgeError, invalidValue } from "../../../contract/errors.ts";
import { isExactNumber } from "../../../contract/json.ts";
import type { ExactNumber, Json } from "../../../contract/values.ts";
import { detached } from "../cells.ts";
import type { Decision } from "./convention.ts";
import { ISO_DATE, parseIso } from "./dates.ts";
import { type ColumnKind, isWord, parseCell } from "./evidence.ts";
import type { Convention, LocaleRules } from "./locale.ts";
import { shortDecimal, toNumber } from "./numbers.ts";
import type { ColumnReport, Tally } from "./report.ts";
import { isMissingMarker, type Spelling, type ValueKind } from "./spelling.ts";

const MAX_CACHED_SPELLINGS = 10_000;
const MAX_EXAMPLE_LENGTH = 40;

const CONVENTIONS: Record<Convention, string> = {
  ".": "decimal point",
  ",": "decimal comma",
  DMY: "day first",
  MDY: "month first",
  YMD: "year first",
};

const MISREAD_ADVICE = "If the file is misread, pass locale, header or separator.";
const LOCALE_ADVICE = "Pass the file's locale, such as en-US, en-GB or de-DE.";

export type TableCell = Json | undefined;

/** A number, or a date or time as ISO 8601 text. */
export type Value = number | ExactNumber | string;

/** How to read a column's cells, as plain JSON. */
export interface ColumnMeaning extends Decision {
  /** Undefined while the column has had no value. */
  kind?: ColumnKind;
  /** Whether most cells are of that kind. Otherwise it is a text column with some values. */
  isMostly?: boolean;
  /** Whether a number cell was text in the file, so that its point may separate thousands. */
  isTextual?: boolean;
  hasPercentages?: boolean;
  /** The first cell that is not a value of any kind. */
  unparsed?: string;
  /** It is text, although most cells start like a number. */
  looksNumeric?: boolean;
  /** The locale whose month names come first. */
  locale?: LocaleRules;
}

export function exampleOf(cell: Json): string {
  const text = typeof cell === "string" ? cell : JSON.stringify(cell);
  return `"${text.length > MAX_EXAMPLE_LENGTH ? `${text.slice(0, MAX_EXAMPLE_LENGTH)}…` : text}"`
    .toWellFormed();
}

/** Several readers can share one `meaning`. Each counts the cells that it leaves out. */
export class ColumnReader {
  /** The unit of the last number that was read. */
  unit?: string;
  /** The cells that were read as null although they have text. */
  missing?: Tally;
  #skipped?: Tally;
  /** Set by a computation that depends on the cells' order. */
  isOrdered = false;
  #spellings = new Map<string, Spelling | undefined>();
  /** The units of the cells that were neither plain decimals nor ISO 8601. */
  #spelledUnits = new Set<string | undefined>();

  constructor(readonly name: string, readonly meaning: ColumnMeaning) {}

  get kind(): ColumnKind | undefined {
    return this.meaning.kind;
  }

  /** Whether the cells have a meaning other than their text. */
  get hasValues(): boolean {
    return !!this.kind && this.kind !== "text";
  }

  protected spellingOf(text: string): Spelling | undefined {
    const known = this.#spellings.get(text);
    if (known || this.#spellings.has(text)) return known;
    if (this.#spellings.size >= MAX_CACHED_SPELLINGS) this.#spellings.clear();
    const parsed = parseCell(text, this.meaning.locale);
    const spelling = parsed?.kind === this.kind ? parsed : undefined;
    this.#spellings.set(detached(text), spelling);
    return spelling;
  }

  /** Returns the text to interpret, or undefined if the cell's type already gives its meaning. */
  protected textOf(cell: Json): string | undefined {
    if (typeof cell === "string") return cell;
    const isNumber = typeof cell === "number" || isExactNumber(cell);
    return isNumber && this.kind === "number" && !this.meaning.isTextual
      ? undefined
      : JSON.stringify(cell);
  }

  /** Returns the plain decimals or ISO values that a cell could have, under any convention. */
  possibleValues(cell: Json): string[] {
    const text = this.textOf(cell);
    if (text === undefined) return [JSON.stringify(cell)];
    const { value, values = {} } = this.spellingOf(text) ?? {};
    return value ? [value] : Object.values(values);
  }

  /** Returns a cell's likely number, or NaN. Unlike `read`, it never throws. */
  estimate(cell: TableCell): number {
    if (cell == null) return NaN;
    const short = typeof cell === "string" ? shortDecimal(cell) : NaN;
    if (!Number.isNaN(short) && this.meaning.convention !== ",") return short;
    return Number(this.likelyValue(cell));
  }

  /** Returns a number cell as a plain decimal, with any trailing zeros. */
  likelyValue(cell: Json): string | undefined {
    return this.possibleValues(cell).at(this.meaning.convention === "," ? -1 : 0);
  }

  /** Checks whether a cell is null or stands for a missing value, and counts the latter. */
  isMissing(cell: TableCell): cell is null | undefined {
    if (cell == null) return true;
    if (typeof cell !== "string" || !this.meaning.isMostly || !isMissingMarker(cell)) return false;
    if (cell.trim()) (this.missing ??= { count: 0, example: exampleOf(cell.trim()) }).count++;
    return true;
  }

  /**
   * Returns a cell's value: null if it is missing, and undefined if it is not of the column's kind.
   * The column must have values.
   *
   * @throws `invalid_value` if the value depends on a convention that is in doubt.
   */
  read(cell: TableCell): Value | null | undefined {
    if (cell == null) return null;
    this.unit = undefined;
    const text = this.textOf(cell);
    if (text === undefined) return typeof cell === "number" ? cell : toNumber(JSON.stringify(cell));
    const { convention, doubt } = this.meaning;
    if (this.kind === "number") {
      const short = shortDecimal(text);
      if (!Number.isNaN(short) && (convention === "." || !text.includes("."))) return short;
    } else if (this.kind === "date") {
      const iso = ISO_DATE.test(text) ? text : parseIso(text)?.value;
      if (iso) return iso;
    }
    const spelling = this.spellingOf(text);
    if (!spelling) return this.isMissing(cell) ? null : undefined;
    const { value, values = {} } = spelling;
    const [first, ...others] = new Set(Object.values(values));
    const chosen = value ?? (convention ? values[convention] : doubt || others.length ? "" : first);
    if (!chosen) {
      const conflict = `has ${exampleOf(cell)}, which contradicts the locale of its other cells`;
      throw this.localeError(doubt ?? conflict);
    }
    this.unit = spelling.unit;
    if (chosen !== text) this.#spelledUnits.add(spelling.unit);
    return this.kind === "number" ? toNumber(chosen) : chosen;
  }

  /**
   * Like `read`, but returns null for a label too, and notes it.
   *
   * @throws `invalid_value` for any other cell that is not a value.
   */
  readComparable(cell: TableCell): Value | null {
    const value = this.read(cell);
    if (value !== undefined) return value;
    if (!this.isWord(cell!)) throw this.notAValue(cell!);
    this.skip(cell!);
    return null;
  }

  /** Notes that a computation has left out cells with this label. */
  skip(cell: Json, count = 1): void {
    (this.#skipped ??= { count: 0, example: exampleOf(cell) }).count += count;
  }

  /** Returns what to show in a result, given a cell and its value. */
  display(cell: TableCell, value: Json): Json {
    if (this.kind !== "date" || typeof cell !== "string" || value === null) return value;
    if (/^[-\d]{10}T[\d:.]+Z?$/.test(cell)) return cell;
    if (!this.spellingOf(cell)?.isZoned) return value;
    return `${value}${String(value).includes("T") ? "" : "T00:00:00"}Z`;
  }

  /** Checks whether a cell that is not a value is clearly something else, such as a label. */
  isWord(cell: Json): boolean {
    return !this.meaning.isMostly || typeof cell === "boolean" ||
      isWord(typeof cell === "string" ? cell : JSON.stringify(cell), this.kind as ValueKind);
  }

  /** Returns the error for a column whose convention is in doubt. */
  localeError(problem: string): BridgeError {
    return invalidValue(`Column "${this.name}" ${problem}`, LOCALE_ADVICE);
  }

  /** Returns the error for computing with a cell that is not a value. */
  notAValue(cell: Json, kind = this.kind): BridgeError {
    return invalidValue(
      `Column "${this.name}" has ${exampleOf(cell)}, which is not a ${kind}`,
      `Filter out such rows. ${MISREAD_ADVICE}`,
    );
  }

  /** Returns the error for a computation that needs another kind of column. */
  wrongKind(needed: ValueKind): BridgeError {
    const text = `text such as ${exampleOf(this.meaning.unparsed ?? "")}`;
    const content = this.kind !== "text" ? `${this.kind}s` : this.meaning.unparsed ? text : "text";
    return invalidValue(`Column "${this.name}" has ${content}, not ${needed}s`, MISREAD_ADVICE);
  }

  report(): ColumnReport {
    const { looksNumeric, unparsed } = this.meaning;
    return {
      kind: this.kind,
      description: this.#describe(),
      missing: this.missing,
      skipped: this.#skipped,
      textExample: this.isOrdered && looksNumeric ? exampleOf(unparsed!) : undefined,
    };
  }

  #describe(): string | undefined {
    if (!this.#spelledUnits.size && !this.missing) return undefined;
    const units = [...this.#spelledUnits].flatMap((unit) =>
      unit === "%" ? "percent, so 12% is 12" : unit ?? []
    );
    const details = [
      ...this.meaning.convention ? [CONVENTIONS[this.meaning.convention]] : [],
      ...units,
    ];
    return details.length ? `${this.kind} (${details.join(", ")})` : this.kind;
  }
}
