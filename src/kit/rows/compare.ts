// Compares cells in memory: numbers by their exact value, and everything else as text.

import { compareText } from "../../content/order.ts";
import { isExactNumber } from "../../contract/json.ts";
import type { Json } from "../../contract/values.ts";
import { cellText } from "./shortened.ts";

const DECIMAL = /^([-+]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([-+]?\d+))?$/i;

export function isNumber(cell: Json | undefined): boolean {
  return typeof cell === "number" ? Number.isFinite(cell) : isExactNumber(cell);
}

export function isDecimal(text: string): boolean {
  return DECIMAL.test(text);
}

/** Normalizes a decimal to `sign * 0.digits * 10 ** power`, without leading or trailing zeros. */
function scientific(text: string): { sign: number; power: number; digits: string } {
  const [, minus, whole = "", fraction = "", exponent = 0] = DECIMAL.exec(text)!;
  const digits = (whole + fraction).replace(/^0+/, "");
  return {
    sign: !digits ? 0 : minus === "-" ? -1 : 1,
    power: digits.length - fraction.length + Number(exponent),
    digits: digits.replace(/(?<!0)0+$/, ""),
  };
}

export function compareDecimals(a: string, b: string): number {
  // Rounding preserves order, so compare the digits only if the doubles are equal.
  if (Number(a) !== Number(b)) return Number(a) < Number(b) ? -1 : 1;
  if (a === b) return 0;
  const [x, y] = [scientific(a), scientific(b)];
  return x.sign - y.sign || x.sign * (x.power - y.power || compareText(x.digits, y.digits));
}

/** Compares two non-null cells. Numbers sort before all other values. */
export function compareCells(a: Json, b: Json): number {
  if (typeof a === "number" && typeof b === "number" && Number.isFinite(a - b)) return a - b;
  if (isNumber(a) !== isNumber(b)) return isNumber(a) ? -1 : 1;
  return (isNumber(a) ? compareDecimals : compareText)(cellText(a), cellText(b));
}
