// Parses the values that cells are compared with: plain decimals or ISO 8601, in any locale.

import { type BridgeError, invalidValue } from "../../../contract/errors.ts";
import { type ColumnMeaning, exampleOf, type Value } from "./column.ts";
import { parseDate, parseIso } from "./dates.ts";
import { toNumber } from "./numbers.ts";
import type { ValueKind } from "./spelling.ts";

const DECIMAL = /^(?:\+|(-))?(?=\.?\d)0*(\d*)(?:\.(\d*))?(e[-+]?\d+)?$/i;

const EXPECTED: Record<ValueKind, string> = {
  number: "numbers, so compare it with a plain number such as 1234.5",
  date: "dates, so compare it with an ISO 8601 date such as 2026-01-31",
  time: "times, so compare it with a time such as 15:30",
};

export function parseOperand(
  { kind, hasPercentages }: ColumnMeaning,
  given: string,
): Value | undefined {
  const text = given.trim();
  if (kind === "date") return parseIso(text)?.value;
  if (kind === "time") {
    const time = parseDate(text);
    return time?.kind === "time" ? time.value : undefined;
  }
  const match = DECIMAL.exec(hasPercentages ? text.replace(/ ?%$/, "") : text);
  if (!match) return undefined;
  const [, sign = "", whole, fraction, exponent = ""] = match;
  return toNumber(`${sign}${whole || 0}${fraction ? `.${fraction}` : ""}${exponent}`);
}

/** Checks for a number such as 1.200, which the column itself would write for 1200. */
export function isAmbiguousOperand(convention: string | undefined, text: string): boolean {
  return convention === "," && /^-?[1-9]\d{0,2}\.\d{3}$/.test(text);
}

export function operandError(column: string, kind: ValueKind, text: string): BridgeError {
  return invalidValue(
    `Column "${column}" has ${EXPECTED[kind]}, not ${exampleOf(text)}`,
    kind === "number" && isAmbiguousOperand(",", text)
      ? `Write ${text.replace(".", "")} for thousands, or ${text}0 for a decimal.`
      : undefined,
  );
}
