// Parses numbers as people write them: with separators, currencies, percent signs or brackets.

import { exactNumber, plainNumbers } from "../../../contract/json.ts";
import type { ExactNumber } from "../../../contract/values.ts";
import type { DecimalMark } from "./locale.ts";
import type { Spelling } from "./spelling.ts";

// An exponent must have a sign, because a value such as 12E4 is more often a code than a number.
export const PLAIN_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]\d+)?$/;

const PARTS = /^(\D*?)((?:(?<!\p{L})[.,])?\d(?:[\d.,٫' ]*\d)?)(e[-+]?\d+)?(\D*)$/iu;
const GROUPED: Record<DecimalMark, RegExp> = {
  // The second form is the Indian one, such as 12,34,567.
  ".": /^[1-9]\d{0,2}([,' ])\d{3}(\1\d{3})*$|^[1-9]\d?(,\d\d)+,\d{3}$/,
  ",": /^[1-9]\d{0,2}([.' ])\d{3}(\1\d{3})*$/,
};
const SYMBOL = /^\p{Lu}{0,3} ?\p{Sc} ?\p{Lu}{0,3}$/u;
// Intl can only list these by formatting every currency in every locale, which takes seconds.
const LOCAL_SYMBOL =
  /^([dns]?kr|zł|kč|ft|lei|kn|s?fr|rs|rp|rm|r|tl|din|km|s\/|euros?|лв|руб|грн|р|円|元|원|ج\.م|ر\.س|د\.إ)\.?$/iu;
const SAME_CURRENCY: Record<string, string> = { EUR: "€", GBP: "£", USD: "$", US$: "$", $US: "$" };
const POWERS_OF_TEN = Array.from({ length: 16 }, (_, power) => Number(`1e${power}`));

let currencyCodes: Set<string> | undefined;

function isLetterCurrency(text: string): boolean {
  if (!/^[A-Z]{3}$/.test(text)) return LOCAL_SYMBOL.test(text);
  return (currencyCodes ??= new Set(Intl.supportedValuesOf("currency"))).has(text);
}

/**
 * Parses a plain decimal of up to 15 digits, which a double stores without loss. Returns NaN for
 * any other text. It is several times faster than a regular expression followed by `Number`.
 */
export function shortDecimal(text: string): number {
  const start = text.charCodeAt(0) === 45 ? 1 : 0;
  let [units, point] = [0, -1];
  for (let i = start; i < text.length; i++) {
    const digit = text.charCodeAt(i) - 48;
    if (digit >= 0 && digit <= 9) units = units * 10 + digit;
    else if (digit === -2 && point < 0) point = i;
    else return NaN;
  }
  const whole = (point < 0 ? text.length : point) - start;
  const decimals = point < 0 ? 0 : text.length - point - 1;
  if (!whole || whole + decimals > 15 || (point >= 0 && !decimals)) return NaN;
  if (whole > 1 && text.charCodeAt(start) === 48) return NaN;
  return (start ? 0 - units : units) / POWERS_OF_TEN[decimals]!;
}

/** Converts a plain decimal to a double if that loses nothing, and otherwise keeps its digits. */
export function toNumber(decimal: string): number | ExactNumber {
  const short = shortDecimal(decimal);
  if (!Number.isNaN(short)) return short;
  const trimmed = /^[-\d]+\.\d+$/.test(decimal)
    ? decimal.replace(/\.0+$|(?<=[1-9])0+$/, "")
    : decimal;
  return plainNumbers(exactNumber(trimmed)) as number | ExactNumber;
}

/** Returns the digits as a plain decimal, if they are valid with this decimal mark. */
function withMark(digits: string, mark: DecimalMark): string | undefined {
  const [whole = "", fraction, extra] = digits.replace("٫", mark).split(mark);
  if (extra !== undefined || (fraction !== undefined && !/^\d+$/.test(fraction))) return undefined;
  if (!/^(0|[1-9]\d*)?$/.test(whole) && !GROUPED[mark].test(whole)) return undefined;
  return (whole.replace(/\D/g, "") || "0") + (fraction ? `.${fraction}` : "");
}

/** Parses the text around the digits. Returns undefined unless it is a sign and a unit. */
function parseAffixes(
  before: string,
  after: string,
  digits: string,
): { sign: string; unit?: string } | undefined {
  // A dash after the decimal mark, as in "12,-", stands for zero cents.
  const around = `${before}\0${after.replace(/^[.,]-+/, "")}`;
  const signs = around.replace(/[^-+()]/g, "");
  if (!/^([-+]|\(\))?$/.test(signs) || /\+$|\0.*\(|\).*\0/.test(around)) return undefined;
  const sign = signs && signs !== "+" ? "-" : "";
  const [left, right] = around.replace(/[-+()]/g, "").split("\0").map((part) => part.trim());
  const unit = left || right;
  if (!unit) return { sign };
  if (left && right) return undefined;
  // USD100 and R-12 are more likely to be codes.
  const isSetApart = /[ ()]/.test(around) || /\D/.test(digits) || /\P{ASCII}/u.test(unit);
  const isUnit = unit === "%" || SYMBOL.test(unit) || (isSetApart && isLetterCurrency(unit));
  return isUnit ? { sign, unit: SAME_CURRENCY[unit.replace(" ", "")] ?? unit } : undefined;
}

/** Parses text from `toAsciiForms`. Returns undefined if it is not a number. */
export function parseNumber(text: string): Spelling | undefined {
  // Spreadsheets show zero like this in their accounting format.
  if (/^(\p{Sc} *-|- *\p{Sc})$/u.test(text)) return { kind: "number", value: "0" };
  const [, before = "", digits, exponent = "", after = ""] = PARTS.exec(text) ?? [];
  if (!digits || /^\+[\d ]{8,}$/.test(text)) return undefined;
  if (/^e\d/i.test(exponent) && !/[.,]/.test(digits)) return undefined;
  const affixes = parseAffixes(before, after, digits);
  if (!affixes) return undefined;
  // Leading zeros mark a code, except in a bank's fixed-width amounts such as +00120,50.
  const unpadded = /^[-+]0\d+[.,]\d\d$/.test(text) ? digits.replace(/^0+(?=\d)/, "") : digits;
  const [point, comma] = ([".", ","] as const).map((mark) => {
    const decimal = withMark(unpadded, mark);
    return decimal && affixes.sign + decimal + exponent;
  });
  const { unit } = affixes;
  if (point === comma) return point ? { kind: "number", value: point, unit } : undefined;
  const values = { ...point && { ".": point }, ...comma && { ",": comma } };
  return { kind: "number", values, unit };
}
