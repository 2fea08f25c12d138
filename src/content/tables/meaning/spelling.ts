// What one cell's text can mean, and the text handling that numbers and dates share.

import type { Convention } from "./locale.ts";

export type ValueKind = "number" | "date" | "time";

export interface Spelling {
  kind: ValueKind;
  /** The plain decimal or ISO 8601 value, if it is the same under every convention. */
  value?: string;
  /** Otherwise, the value under each convention that allows this spelling. */
  values?: Partial<Record<Convention, string>>;
  /** A number's currency, or `%`. */
  unit?: string;
  /** The value was converted to UTC. */
  isZoned?: boolean;
}

const MISSING =
  /^(n[./]?a\.?|n\.?d\.?|k\.\s?a\.|#n\/[ad]|#nv|<na>|null|nil|none|nan|nat|\\n|[-–—−.…?]*)$/i;

/** Checks for text that stands for a missing value, such as `NA` or `-`. */
export function isMissingMarker(text: string): boolean {
  return MISSING.test(text.trim());
}

/** Returns the value of any script's digit. Unicode encodes each set in a run from 0 to 9. */
function digitValue(digit: string): string {
  const point = digit.codePointAt(0)!;
  let zero = point;
  while (/\p{Nd}/u.test(String.fromCodePoint(zero - 1))) zero--;
  return String((point - zero) % 10);
}

/** Replaces other scripts' digits and typographic punctuation with ASCII. */
export function toAsciiForms(text: string): string {
  if (!/\P{ASCII}/u.test(text)) return text.trim();
  // NFKC would also turn 5² into 52, and 1½ into 11⁄2.
  return text.replace(/[\uff01-\uffe6]/g, (wide) => wide.normalize("NFKC"))
    .replace(/\p{Cf}/gu, "").replace(/\s/g, " ").replace(/[−–‐‑]/g, "-").replace(/[’ʼ٬]/g, "'")
    .replaceAll("٪", "%").replaceAll("،", ",").replace(/[^\P{Nd}0-9]/gu, digitValue).trim();
}
