// Converts between ISO 8601 and the server's dates and times, which may be zero or invalid.

const DATETIME =
  /^(\d{4}-(?:0\d|1[0-2])-(?:[0-2]\d|3[01]))(?:[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(\.\d{1,9})?)? ?(?:Z|([-+])([01]\d)(?::?([0-5]\d))?)?)?$/i;
const DURATION = /^(-?)(\d{1,3}):([0-5]\d)(?::([0-5]\d)(\.\d{1,9})?)?$/;

export function isZero(datetime: string): boolean {
  return datetime.startsWith("0000-00-00");
}

/** Adds minutes to a datetime. Returns undefined if it is invalid or goes out of range. */
export function shifted(datetime: string, minutes: number): string | undefined {
  if (!minutes) return datetime;
  const whole = datetime.slice(0, 19).replace(" ", "T");
  const date = new Date(`${whole}Z`);
  if (!date.toJSON()?.startsWith(whole)) return undefined;
  const later = new Date(date.getTime() + minutes * 60_000).toISOString();
  return /^\d/.test(later) ? later.slice(0, 19).replace("T", " ") + datetime.slice(19) : undefined;
}

/** Converts a date or datetime to the server's format, in UTC if it has an offset. */
export function toDatetime(text: string): string | undefined {
  const parts = DATETIME.exec(text);
  if (!parts) return undefined;
  const [, date, h = "00", m = "00", s = "00", fraction = "", sign, hours = 0, minutes = 0] = parts;
  const offset = (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
  return shifted(`${date} ${h}:${m}:${s}${shortFraction(fraction)}`, -offset);
}

/** Converts a TIME value to the server's format. */
export function toDuration(text: string): string | undefined {
  const parts = DURATION.exec(text);
  if (!parts) return undefined;
  const [, sign, h, m, s = "00", fraction = ""] = parts;
  return `${sign}${String(Number(h)).padStart(2, "0")}:${m}:${s}${shortFraction(fraction)}`;
}

function shortFraction(fraction: string): string {
  return fraction.replace(/\.?0*$/, "");
}

/** Converts a datetime to ISO 8601. A zero date keeps the server's format. */
export function toIso(datetime: string, zone: "Z" | ""): string {
  return isZero(datetime) ? datetime : datetime.replace(" ", "T") + zone;
}

/** Formats an offset from UTC, such as `+08:00`. */
export function offsetText(minutes: number): string {
  const clock = new Date(Math.abs(minutes) * 60_000).toISOString().slice(11, 16);
  return `${minutes < 0 ? "-" : "+"}${clock}`;
}
