// Decides how to read a column's ambiguous cells, or explains why that is impossible.

import type { Evidence } from "./evidence.ts";
import type { Convention, LocaleRules } from "./locale.ts";
import type { ValueKind } from "./spelling.ts";

/** The evidence from outside the column. */
export interface Surroundings {
  /** The separator of a CSV file. */
  separator?: string;
  /** Whether a plain decimal always means what it says. */
  trustsPlain: boolean;
  /** The caller's `locale`, and the provider's. */
  locale?: LocaleRules;
  defaultLocale?: LocaleRules;
  /** Returns the conventions that the table's columns of this kind have shown. */
  shown(kind: ValueKind): Convention[];
}

export interface Decision {
  convention?: Convention;
  /** Completes the sentence `Column "x" …`. */
  doubt?: string;
}

/** Returns a locale's convention, unless the ambiguous cell has a mark that it never uses. */
function conventionOf(
  locale: LocaleRules | undefined,
  kind: ValueKind,
  ambiguous = "",
): Convention | undefined {
  if (!locale || kind !== "number") return locale?.order;
  const mark = /\d([.,])\d/.exec(ambiguous)?.[1];
  return !mark || [locale.decimal, locale.group].includes(mark) ? locale.decimal : undefined;
}

/** Returns the convention that the file's form suggests for a cell such as 1.234 or 01.02.2026. */
function likelyConvention(
  { hasBareInteger, suggestsThousands, hasCurrency }: Evidence,
  kind: ValueKind,
  ambiguous: string,
  { separator, trustsPlain }: Surroundings,
): Convention | undefined {
  if (kind !== "number") return /^\D*\d+\.\d+\./.test(ambiguous) ? "DMY" : undefined;
  const hasPoint = /\d\.\d/.test(ambiguous);
  // An amount of money rarely has three decimals.
  if (trustsPlain) return hasPoint && hasCurrency ? undefined : ".";
  // Semicolons go with decimal commas. But a number format gives every cell the same number of
  // decimals, so the separator is only trusted if the other cells' form agrees with it.
  const agrees = hasPoint ? hasBareInteger && suggestsThousands : !hasBareInteger;
  return separator === ";" && agrees ? "," : undefined;
}

export function decide(evidence: Evidence, kind: ValueKind, around: Surroundings): Decision {
  const { possible, ambiguous, decisive, conflicting } = evidence.of[kind];
  if (conflicting) {
    return { doubt: `has both "${decisive}" and "${conflicting}", which no one locale writes` };
  }
  if (!possible) return {};
  const isPlain = kind === "number" && evidence.isPlain;
  const requested = conventionOf(around.locale, kind, ambiguous);
  if (requested && possible.includes(requested)) return { convention: requested };
  // Programs write plain decimals in any locale.
  if (requested && !isPlain && (kind === "number" || requested !== "YMD")) {
    return { doubt: `has "${decisive}", which the locale ${around.locale!.tag} does not write` };
  }
  if (possible.length === 1) return { convention: possible[0] };
  if (!ambiguous) return {};
  if (isPlain && around.trustsPlain) return { convention: "." };
  const shown = around.shown(kind);
  const convention = [
    shown.length === 1 ? shown[0] : undefined,
    conventionOf(around.defaultLocale, kind, ambiguous),
    shown.length ? undefined : likelyConvention(evidence, kind, ambiguous, around),
  ].find((one) => one && possible.includes(one));
  const question = kind === "number"
    ? "may have a decimal mark or a thousands separator"
    : "may start with the day or the month";
  return convention ? { convention } : { doubt: `is ambiguous: "${ambiguous}" ${question}` };
}
