// Recognises the names of months and weekdays, in many languages.

const LANGUAGES = "de de-AT fr es pt it nl ca ro sv da nb fi is pl cs sk sl hr sr sr-Latn hu et " +
  "lv lt ru uk bg el tr id ms he ar hi";

/** A month's number, or 0 for a word to ignore. NaN if languages disagree about it. */
type Words = Map<string, number>;

/** Words between the parts of a date, and ordinal endings. */
const FILLERS = "st nd rd th er o º de del d of the at a à às alle um om kl klo den m g r г р " +
  "uhr h 年 月 日 년 월 일";

const cache = new Map<string, Words>();

function wordsIn(text: string): string[] {
  return text.toLowerCase().match(/[\p{L}\p{M}]+/gu) ?? [];
}

function namesIn(locale: string, options: Intl.DateTimeFormatOptions, dates: number[]): string[] {
  const format = new Intl.DateTimeFormat(locale, {
    ...options,
    calendar: "gregory",
    timeZone: "UTC",
  });
  return dates.map((date) =>
    format.formatToParts(date).find(({ type }) => /^(month|weekday)$/.test(type))?.value ?? ""
  );
}

function loadWords(locales: string[]): Words {
  const words: Words = new Map(FILLERS.split(" ").map((word) => [word, 0]));
  const months = Array.from({ length: 12 }, (_, month) => Date.UTC(2001, month, 1));
  const days = Array.from({ length: 7 }, (_, day) => Date.UTC(2001, 0, 1 + day));
  for (const locale of locales) {
    for (const width of ["long", "short"] as const) {
      for (const word of namesIn(locale, { weekday: width }, days).flatMap(wordsIn)) {
        if (!words.has(word)) words.set(word, 0);
      }
      // Many languages inflect a month's name when it follows a day.
      for (const day of [undefined, "numeric"] as const) {
        namesIn(locale, { month: width, day }, months).forEach((name, i) => {
          const word = wordsIn(name).at(-1);
          const known = word && words.get(word);
          if (word) {
            words.set(word, known === undefined || known === 0 || known === i + 1 ? i + 1 : NaN);
          }
        });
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
 * belong in a date. Other languages are loaded only if the locale's and English do not fit.
 */
export function monthsNamed(text: string, locale?: string): number[] | undefined {
  const found = wordsIn(text);
  if (!found.length) return [];
  for (const locales of [...locale ? [locale] : [], "en en-GB", LANGUAGES]) {
    const known = wordsOf(locales);
    const months = found.map((word) => known.get(word) ?? NaN);
    // An abbreviated weekday, such as the French "mar.", can look like a month before the real one.
    if (!months.some(Number.isNaN)) return months.filter(Boolean).slice(-1);
  }
}
