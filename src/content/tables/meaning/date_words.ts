// Recognises the names of months and weekdays, in many languages.

import { toAsciiForms } from "./spelling.ts";

const LANGUAGES = "de de-AT fr es pt it nl ca ro sv da nb fi is pl cs sk sl hr sr sr-Latn hu et " +
  "lv lt ru uk bg el tr id ms he ar hi";

/** A month's number, or 0 for a word to ignore. -1 if languages disagree about it. */
type Words = Map<string, number>;

/** Words between the parts of a date, and ordinal endings. */
const FILLERS = "st nd rd th er o º de del d of the at a à às alle um om kl klo den m g r г р " +
  "uhr h";

const cache = new Map<string, Words>();

function wordsIn(text: string): string[] {
  return toAsciiForms(text).toLowerCase().match(/[\p{L}\p{M}]+/gu) ?? [];
}

function namesIn(locale: string, type: "month" | "weekday", dates: number[]): string[][] {
  // Many languages inflect these names inside a date.
  const contexts = [{}, { day: "numeric", month: "long", year: "numeric" }] as const;
  const formats = (["long", "short"] as const).flatMap((width) =>
    contexts.map((context) =>
      new Intl.DateTimeFormat(locale, {
        ...context,
        [type]: width,
        calendar: "gregory",
        timeZone: "UTC",
      })
    )
  );
  return dates.map((date) =>
    formats.map((format) =>
      format.formatToParts(date).find((part) => part.type === type)?.value ?? ""
    )
  );
}

function loadWords(locales: string[]): Words {
  const words: Words = new Map(FILLERS.split(" ").map((word) => [word, 0]));
  const months = Array.from({ length: 12 }, (_, month) => Date.UTC(2001, month, 1));
  const days = Array.from({ length: 7 }, (_, day) => Date.UTC(2001, 0, 1 + day));
  for (const locale of locales) {
    for (const word of namesIn(locale, "weekday", days).flat().flatMap(wordsIn)) {
      if (!words.has(word)) words.set(word, 0);
    }
    for (const [i, names] of namesIn(locale, "month", months).entries()) {
      for (const word of names.flatMap((name) => wordsIn(name).slice(-1))) {
        words.set(word, [undefined, 0, i + 1].includes(words.get(word)) ? i + 1 : -1);
      }
    }
  }
  return words;
}

function wordsOf(locales: string): Words {
  if (!cache.has(locales)) cache.set(locales, loadWords(locales.split(" ")));
  return cache.get(locales)!;
}

/**
 * Returns the months that a date's words name. Returns undefined if one of the words does not
 * belong in a date. Other languages are loaded only if the locale's and English do not fit, and
 * never for a date that `isShort`, since "Set 1" or "Gen-10" is more likely to be a label.
 */
export function monthsNamed(
  text: string,
  { locale, isShort }: { locale?: string; isShort?: boolean } = {},
): number[] | undefined {
  const found = wordsIn(text);
  if (!found.length) return [];
  for (const locales of [...locale ? [locale] : [], "en en-GB", ...isShort ? [] : [LANGUAGES]]) {
    const known = wordsOf(locales);
    const months = found.map((word) => known.get(word) ?? NaN);
    // An abbreviated weekday, such as the French "mar.", can look like a month before the real one.
    if (!months.some(Number.isNaN)) return months.filter(Boolean).slice(-1);
  }
}
