// Parses a `since` argument: an ISO 8601 time, or an age.

import { invalidValue } from "../contract/errors.ts";

const SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86400, w: 604800 };

/** Matches a relative `since`, which means a different time on every call. */
export const RELATIVE_AGE = /^(\d+) ?([smhdw])$/;

/** Returns the time in milliseconds since the epoch. */
export function parseSince(since: string): number {
  const age = RELATIVE_AGE.exec(since);
  if (age) return Date.now() - Number(age[1]) * SECONDS[age[2]!]! * 1000;
  const iso = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/.exec(
    since,
  );
  const time = iso ? Date.parse(`${iso[1]}T${iso[2] ?? "00:00"}${iso[3] ?? "Z"}`) : NaN;
  // Date.parse turns 30 February into March.
  if (!Number.isNaN(time) && new Date(iso![1]!).toISOString().startsWith(iso![1]!)) return time;
  throw invalidValue('"since" must be an ISO 8601 time, or an age such as 30m, 2h or 7d');
}
