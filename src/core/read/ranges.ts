// Parses a range of lines, pages or slides.

import { invalidValue } from "../../contract/errors.ts";

/** Parses a 1-based, inclusive range. `argument` is the name to use in the error message. */
export function parseRange(text: string, argument: string): [first: number, last: number] {
  const parts = /^(\d*)(?:([:-])(\d*))?$/.exec(text.trim());
  const first = Number(parts?.[1] || 1);
  const last = parts?.[2] ? Number(parts[3] || Infinity) : first;
  if (parts?.[0] && first >= 1 && last >= first) return [first, last];
  throw invalidValue(`"${argument}" must be a 1-based range, such as 10:50, 10: or 7`);
}
