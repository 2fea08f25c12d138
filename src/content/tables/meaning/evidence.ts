// Collects what a column's cells show about its kind and its convention.

import { isExactNumber } from "../../../contract/json.ts";
import type { Json } from "../../../contract/values.ts";
import { monthsNamed } from "./date_words.ts";
import { parseDate } from "./dates.ts";
import type { Convention, LocaleRules } from "./locale.ts";
import { parseNumber, PLAIN_NUMBER } from "./numbers.ts";
import { isMissingMarker, type Spelling, toAsciiForms, type ValueKind } from "./spelling.ts";

const MAX_VALUE_LENGTH = 64;
const IP_ADDRESS = /^((25[0-5]|2[0-4]\d|1?\d?\d)(\.(?!$)|$)){4}$/;
/** Leading zeros, versions, and digits joined with letters or dashes. */
const CODE = /^(0\d+|\+\d+|v?\d+(\.\d+){2,}\S*|(?=.*[\p{L}_-])[\p{L}\d][\p{L}\d_-]*)$/u;
const NUMERIC_DATE =
  /(?<![\d.])\d\d?([./-]) ?\d\d?\1 ?\d{4}(?!\d)|^\d{4}(([./]) ?\d\d?\3 ?\d| ?[年년])/;
const WITHOUT_YEAR = /^(\p{L}{3,9} +\d\d?|\d\d?[ -]\p{L}{3,9})( [\d:]+)?$/u;
const DAY_AND_YEAR = /^\D{0,24}\d\d?\D{1,24}(19|20)\d\d\b/;

export type ColumnKind = ValueKind | "text";

export function parseCell(text: string, locale?: LocaleRules): Spelling | undefined {
  if (text.length > MAX_VALUE_LENGTH) {
    return PLAIN_NUMBER.test(text) ? { kind: "number", value: text } : undefined;
  }
  const plain = toAsciiForms(text);
  return parseNumber(plain) ?? (/\d/.test(plain) ? parseDate(plain, locale) : undefined);
}

/** Checks whether an unparsed cell is a label or a code, rather than an unreadable value. */
export function isWord(text: string, kind: ValueKind): boolean {
  if (kind !== "number") {
    return !/\p{Nd}\P{Nd}+\p{Nd}|\p{Nd}{5}/u.test(text) && !isMeantAsDate(text);
  }
  return !/\p{Nd}/u.test(text) || /\p{L}{4}/u.test(text) || CODE.test(text);
}

/** Checks for a date that could not be parsed, which must not be sorted as text. */
function isMeantAsDate(text: string): boolean {
  if (text.length > MAX_VALUE_LENGTH) return false;
  if (WITHOUT_YEAR.test(text)) return !!monthsNamed(text, { isShort: true })?.length;
  const [start = ""] = DAY_AND_YEAR.exec(text) ?? [];
  return (NUMERIC_DATE.test(text) && !/\p{L}{4}.*\p{L}{4}/u.test(text)) ||
    !!monthsNamed(start)?.length;
}

/** What the cells of one kind have shown. */
interface Observed {
  count: number;
  /** The conventions that fit every cell. Undefined if no cell depends on one. */
  possible?: Convention[];
  /** A cell that has different values under different conventions. */
  ambiguous?: string;
  /** The last cell that ruled out a convention, and a cell that contradicts it. */
  decisive?: string;
  conflicting?: string;
}

export class Evidence {
  readonly of: Record<ValueKind, Observed> = {
    number: { count: 0 },
    date: { count: 0 },
    time: { count: 0 },
  };
  /** The number of cells that are not missing. */
  count = 0;
  /** Whether every number is a plain decimal. */
  isPlain = true;
  /** Whether some number has no separator at all. */
  hasBareInteger = false;
  /** Whether some number, such as 950 or 1.200, is typical of a column of thousands. */
  suggestsThousands = false;
  hasPercentages = false;
  hasCurrency = false;
  /** The first cell that is not a value of any kind. */
  unparsed?: string;
  #words = 0;
  #codes = 0;
  #hasNumericCode = false;
  #numberLike = 0;
  #addresses = 0;
  #unparsedDates = 0;

  /** With `isTextual`, a number cell was text in the file, so its point may separate thousands. */
  constructor(readonly isTextual: boolean, readonly locale?: LocaleRules) {}

  add(cell: Json | undefined): void {
    if (cell == null || (typeof cell === "string" && isMissingMarker(cell))) return;
    this.count++;
    if (!this.isTextual && (typeof cell === "number" || isExactNumber(cell))) {
      return void this.of.number.count++;
    }
    const text = typeof cell === "string" ? cell.trim() : JSON.stringify(cell);
    const spelling = parseCell(text, this.locale);
    if (IP_ADDRESS.test(text)) this.#addresses++;
    if (spelling) return this.#addSpelling(spelling, text);
    this.unparsed ??= text.slice(0, MAX_VALUE_LENGTH);
    if (/^\W?\d/.test(text)) this.#numberLike++;
    if (!/\p{Nd}/u.test(text)) this.#words++;
    else if (isMeantAsDate(toAsciiForms(text))) this.#unparsedDates++;
    else if (CODE.test(text)) {
      this.#codes++;
      this.#hasNumericCode ||= /^[\d.+]+$/.test(text);
    }
  }

  #addSpelling({ kind, values, unit }: Spelling, text: string): void {
    const seen = this.of[kind];
    seen.count++;
    if (kind === "number") {
      this.isPlain &&= PLAIN_NUMBER.test(text);
      this.hasBareInteger ||= !values;
      this.suggestsThousands ||= (values ? /\.\d\d0\D*$/ : /\d{3}/).test(text);
      this.hasPercentages ||= unit === "%";
      this.hasCurrency ||= !!unit && unit !== "%";
    }
    if (!values) return;
    if (new Set(Object.values(values)).size > 1) seen.ambiguous ??= text;
    const allowed = Object.keys(values) as Convention[];
    const possible = seen.possible?.filter((one) => allowed.includes(one)) ?? allowed;
    if (!possible.length) seen.conflicting ??= text;
    else if (possible.length !== seen.possible?.length) {
      [seen.possible, seen.decisive] = [possible, text];
    }
  }

  /** Returns the column's kind, or undefined if it has had no value yet. */
  kind(): ColumnKind | undefined {
    const { count, of: { number, date, time } } = this;
    if (!count) return undefined;
    if (this.#addresses === count) return "text";
    const fits = (values: number): boolean =>
      values > 0 && (values * 2 >= count || values + this.#words === count);
    if (fits(date.count + this.#unparsedDates)) return "date";
    if (fits(time.count)) return "time";
    // One leading zero shows that the others are codes too, but a rare letter may be a typing
    // error.
    const hasCodes = this.#hasNumericCode || this.#codes * 10 > count;
    return fits(number.count) && !hasCodes ? "number" : "text";
  }

  /** Checks whether most cells start like a number, so that their order as text may surprise. */
  looksNumeric(): boolean {
    return !!this.unparsed && (this.of.number.count + this.#numberLike) * 2 >= this.count;
  }

  /** Checks whether most cells are of the kind, rather than a few among words. */
  isMostly(kind: ValueKind): boolean {
    return (this.of[kind].count + (kind === "date" ? this.#unparsedDates : 0)) * 2 >= this.count;
  }
}
