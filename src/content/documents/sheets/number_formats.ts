// Converts the numbers in a spreadsheet to exact values, or to ISO 8601 if they display as dates.

import { exactNumber } from "../../../contract/json.ts";
import type { Json } from "../../../contract/values.ts";
import type { TextFormat } from "../formatting.ts";

const DAY_MS = 86_400_000;
const LAST_DAY = 2_958_465;

/** How a number format displays its value. */
type Display = "number" | "date" | "time" | "duration";

export interface CellStyle {
  display: Display;
  format?: TextFormat;
}

function displayOfBuiltIn(id: number): Display {
  const among = (...ranges: [number, number][]): boolean =>
    ranges.some(([first, last]) => id >= first && id <= last);
  if (id === 46) return "duration";
  if (among([18, 21], [32, 33], [45, 47])) return "time";
  return among([14, 22], [27, 36], [50, 58], [71, 81]) ? "date" : "number";
}

function displayOfFormat(format: string): Display {
  const bare = format.replace(/"[^"]*"|[\\_*]./g, "");
  if (/\[(h+|m+|s+)\]/i.test(bare)) return "duration";
  const letters = bare.replace(/\[[^\]]*\]|general/gi, "");
  if (/[dy]/i.test(letters)) return "date";
  return /[hs]/i.test(letters) ? "time" : /m/i.test(letters) ? "date" : "number";
}

/** @param code the format's definition, unless it is built in. */
export function displayOf(id: number, code: string | undefined): Display {
  return code === undefined ? displayOfBuiltIn(id) : displayOfFormat(code);
}

function duration(ms: number): string {
  const units = [Math.floor(Math.abs(ms) / 3_600_000), Math.floor(Math.abs(ms) / 60_000) % 60];
  return `${ms < 0 ? "-" : ""}PT${units[0]}H${units[1]}M${Math.abs(ms) % 60_000 / 1000}S`;
}

/** Returns a count of days as a date, time or duration, or undefined if it displays as a number. */
export function dateOf(
  serial: number,
  display: Display | undefined,
  from1904: boolean,
): string | undefined {
  if (!display || display === "number" || !Number.isFinite(serial)) return undefined;
  const ms = Math.round(serial * DAY_MS);
  if (display === "duration") return duration(ms);
  if (!(serial >= 0 && serial <= LAST_DAY)) return undefined;
  // Excel counts 29 February 1900, which did not exist.
  const epoch = from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, serial < 60 ? 31 : 30);
  const [day, time] = new Date(epoch + ms).toISOString().replace(/(\.000)?Z/, "").split("T");
  if (ms < DAY_MS && (display === "time" || !from1904)) return time;
  const date = !from1904 && Math.floor(serial) === 60 ? "1900-02-29" : day;
  return ms % DAY_MS ? `${date}T${time}` : date;
}

/** Converts a number as it is written in XML. Text that is not a number is returned as it is. */
export function storedNumber(text: string): Json {
  if (!Number.isFinite(Number(text))) return text;
  // Excel stores 1.1 as 1.1000000000000001, so round to a double. Keep long integers exact, because
  // other programs store them in full.
  return /^-?[1-9]\d{15,}$/.test(text) ? exactNumber(text) : Number(text);
}
