// Looks up how a locale writes numbers and dates.

export type DecimalMark = "." | ",";
export type DateOrder = "DMY" | "MDY" | "YMD";

/** A choice that decides what an ambiguous cell means. */
export type Convention = DecimalMark | DateOrder;

export interface LocaleRules {
  tag: string;
  decimal: DecimalMark;
  /** The thousands separator. */
  group: string;
  order: DateOrder;
}

/** Checks for a BCP 47 tag that `Intl` has data for. It would use its default for any other. */
export function isLocale(tag: string): boolean {
  try {
    return Intl.NumberFormat.supportedLocalesOf(tag).length > 0;
  } catch {
    return false;
  }
}

export function localeRules(tag: string): LocaleRules {
  const latin = { numberingSystem: "latn", calendar: "gregory" };
  const parts = new Intl.NumberFormat(tag, latin).formatToParts(1234567.5);
  const mark = (type: string): string => parts.find((part) => part.type === type)?.value ?? "";
  const order = new Intl.DateTimeFormat(tag, latin).formatToParts(0)
    .flatMap(({ type }) => /^(day|month|year)$/.test(type) ? type[0]!.toUpperCase() : []).join("");
  return {
    tag,
    decimal: mark("decimal") === "," ? "," : ".",
    group: mark("group"),
    order: order === "DMY" || order === "MDY" ? order : "YMD",
  };
}
