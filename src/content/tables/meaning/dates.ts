// Parses dates and times in common orders and spellings, to ISO 8601 values that sort as text.
//
// A value is `2026-03`, `2026-03-09`, `2026-03-09T15:04:00` or `15:04:00`. Midnight is written as
// the date alone, and a time with an offset is converted to UTC.

import { monthsNamed } from "./date_words.ts";
import type { DateOrder } from "./locale.ts";
import type { Spelling } from "./spelling.ts";

export const ISO_DATE = /^\d{4}-\d\d-\d\d$/;
const ISO_TIME =
  /^(\d{4}-\d\d-\d\d)[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d+))?)? ?(Z|[-+]\d\d(?::?\d\d)?)?$/;
const TIME =
  /(?:(?<=\d)T|(上午|下午|午前|午後|오전|오후) ?|(?<!\d))(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,](\d+)(?![./-]\d+[./-]))?)?(?!\d) ?(?:([ap])\.? ?m\b\.?)? ?(?:(Z|UTC|GMT)\b)?([-+]\d\d(?::?\d\d)?)?/i;
const DURATION = /^PT(\d\d?)H(\d\d?)M(\d\d?)(?:\.(\d+))?S$/;
/** A two-digit year below this is in the 21st century. */
const CENTURY_PIVOT = 50;

interface Clock {
  time: string;
  /** Minutes ahead of UTC. */
  offset?: number;
}

function pad(number: number | string, length = 2): string {
  return String(number).padStart(length, "0");
}

function formatTime(hour: number | string, minute: string, second = "0", fraction = ""): string {
  const digits = fraction.replace(/0+$/, "");
  return `${pad(hour)}:${pad(minute)}:${pad(second)}${digits && `.${digits}`}`;
}

function offsetOf(zone: string | undefined): number | undefined {
  if (!zone) return undefined;
  const [, sign, hours = 0, minutes = 0] = /^([-+])(\d\d):?(\d\d)?/.exec(zone) ?? [];
  return (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
}

function withClock(date: string, clock: Clock | undefined): string {
  if (!clock) return date;
  let value = `${date}T${clock.time}`;
  const utc = clock.offset && Date.parse(`${value.slice(0, 19)}Z`) - clock.offset * 60_000;
  // `Date` would turn 31 February into a day in March.
  if (clock.offset && !Number.isNaN(utc) && new Date(date).toJSON().startsWith(date)) {
    value = new Date(utc!).toISOString().slice(0, 19) + value.slice(19);
  }
  return value.endsWith("T00:00:00") ? value.slice(0, 10) : value;
}

/** Parses an ISO 8601 date, with an optional time. */
export function parseIso(text: string): Spelling | undefined {
  if (ISO_DATE.test(text) || /^\d{4}-(0[1-9]|1[0-2])$/.test(text)) {
    return { kind: "date", value: text };
  }
  const [, date, hour, minute, second, fraction, zone] = ISO_TIME.exec(text) ?? [];
  if (!date) return undefined;
  const clock = { time: formatTime(hour!, minute!, second, fraction), offset: offsetOf(zone) };
  return { kind: "date", value: withClock(date, clock), isZoned: !!zone };
}

function parseClock(match: RegExpExecArray): Clock | undefined {
  const [, period, given, minute, second, fraction, half, utc, offset] = match;
  let hour = Number(given);
  if (period || half) {
    if (hour > 12) return undefined;
    hour = hour % 12 + (/p|下|後|후/i.test(half ?? period!) ? 12 : 0);
  }
  return { time: formatTime(hour, minute!, second, fraction), offset: offsetOf(offset ?? utc) };
}

function formatDate(year: string, month: number | string, day?: string): string | undefined {
  const short = Number(year) + (Number(year) < CENTURY_PIVOT ? 2000 : 1900);
  const full = year.length === 4 ? Number(year) : year.length === 2 ? short : NaN;
  // These years are more likely to belong to the Persian, Islamic or Buddhist calendar.
  if (!(full >= 1500) || (full >= 2400 && full < 2700)) return undefined;
  if (String(month).length > 2 || !(Number(month) >= 1 && Number(month) <= 12)) return undefined;
  if (day === undefined) return `${full}-${pad(month)}`;
  const lastDay = new Date(Date.UTC(full, Number(month), 0)).getUTCDate();
  const isDay = day.length <= 2 && Number(day) >= 1 && Number(day) <= lastDay;
  return isDay ? `${full}-${pad(month)}-${pad(day)}` : undefined;
}

type Dates = Partial<Record<DateOrder | "any", string>>;

/** Parses a date that has no words. */
function numericDates(text: string, order?: DateOrder): Dates {
  const [, monthFirst, yearLast] = /^(\d\d?)\/(\d{4})$/.exec(text) ?? [];
  if (yearLast) return { any: formatDate(yearLast, monthFirst!) };
  const [, a = "", mark, b = "", c = ""] = /^(\d+)([-/]|\. ?)(\d+)\2(\d+)\.?$/.exec(text) ?? [];
  if (a.length === 4) return { any: formatDate(a, b, c) };
  // 1.2.26 is more likely to be a version.
  if (mark === "." && c.length < 4 && a.length + b.length < 4 && !order) return {};
  const mayStartWithYear = order === "YMD" || mark === "-" || mark === ". ";
  return {
    DMY: formatDate(c, b, a),
    MDY: formatDate(c, a, b),
    YMD: mayStartWithYear ? formatDate(a, b, c) : undefined,
  };
}

function namedDates(text: string, locale?: string): Dates {
  const numbers = text.match(/\d+/g) ?? [];
  const [a = "", b = "", c = ""] = numbers;
  if (/^\d+ ?[年년] ?\d\d? ?[月월]( ?\d\d? ?[日일]\D{0,4})?$/.test(text)) {
    return { any: formatDate(a, b, c || undefined) };
  }
  const hasYear = numbers.some(({ length }) => length === 4);
  // A spreadsheet writes a month as Jan-26.
  const isShort = /^\p{L}+\.?(-| ?')\d\d$/u.test(text);
  const isPlausible = hasYear
    ? numbers.length <= 3
    : isShort || (numbers.length === 2 && b.length === 2);
  const months = isPlausible && /^[\p{L}\p{M}\d ,./'’-]+$/u.test(text) &&
    monthsNamed(text, { locale, isShort });
  if (!months) return {};
  const [month] = months;
  if (!month) return numericDates(text.replace(/^\D+|\D+$/g, ""));
  if (numbers.length === 1) return { any: formatDate(a, month) };
  if (numbers.length === 3) return {};
  return { any: a.length === 4 ? formatDate(a, month, b) : formatDate(b, month, a) };
}

/** Parses text from `toAsciiForms`. Returns undefined if it is neither a date nor a time. */
export function parseDate(
  text: string,
  locale?: { tag: string; order: DateOrder },
): Spelling | undefined {
  const iso = parseIso(text);
  if (iso) return iso;
  const [, hours, minutes, seconds, fraction] = DURATION.exec(text) ?? [];
  if (hours) return { kind: "time", value: formatTime(hours, minutes!, seconds, fraction) };
  const match = TIME.exec(text);
  const clock = match ? parseClock(match) : undefined;
  if (match && !clock) return undefined;
  const rest = (match ? text.replace(match[0], " ") : text).replace(/^[ ,]+|[ ,:-]+$/g, "");
  if (clock && !rest) {
    return clock.offset === undefined ? { kind: "time", value: clock.time } : undefined;
  }
  const dates = /\p{L}/u.test(rest)
    ? namedDates(rest, locale?.tag)
    : numericDates(rest, locale?.order);
  const found = Object.entries(dates)
    .filter(([, date]) => date && (!clock || (date.length === 10 && clock.time < "24")))
    .map(([order, date]) => [order, withClock(date, clock)] as const);
  if (!found.length) return undefined;
  const isZoned = clock?.offset !== undefined;
  const [[order, value]] = found as [typeof found[number]];
  return order === "any"
    ? { kind: "date", value, isZoned }
    : { kind: "date", values: Object.fromEntries(found), isZoned };
}
