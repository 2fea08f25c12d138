// Computes the numbers of OpenDocument list items and headings.

import { numeral } from "../numerals.ts";
import { attribute, type Element, isTrue, NOTHING } from "../xml.ts";

export const MAX_LEVELS = 10;

/** A list's style, and the last number at each of its levels. */
export interface Numbering {
  style: Element;
  counts: number[];
}

function levelStyle({ style }: Numbering, depth: number): Element {
  return style.children.find((level) => attribute(level, "level") === `${depth + 1}`) ?? NOTHING;
}

function startOf(numbering: Numbering, depth: number): number {
  return Number(attribute(levelStyle(numbering, depth), "start-value") ?? 1);
}

/**
 * Counts an item and returns its label: "-" for a bullet, or "" if its level is not numbered.
 *
 * @param depth the level, from 0.
 * @param start the number at which the item restarts its level.
 */
export function nextLabel(numbering: Numbering, depth: number, start?: string): string {
  const { counts } = numbering;
  counts.length = depth + 1;
  for (let outer = 0; outer < depth; outer++) counts[outer] ??= startOf(numbering, outer);
  counts[depth] = start ? Number(start) : (counts[depth] ?? startOf(numbering, depth) - 1) + 1;
  const own = levelStyle(numbering, depth);
  if (attribute(own, "num-format") === undefined) return "-";
  const numbers = counts.map((count, level) => {
    const style = levelStyle(numbering, level);
    const format = attribute(style, "num-format");
    return format ? numeral(count, format, isTrue(attribute(style, "num-letter-sync"))) : "";
  });
  // LibreOffice also stores a pattern, such as "%1%.%2%)", which allows other separators.
  const pattern = attribute(own, "num-list-format");
  if (pattern) return pattern.replace(/%(\d+)%/g, (_, level) => numbers[level - 1] ?? "").trim();
  const shown = numbers.slice(-Number(attribute(own, "display-levels") ?? 1)).filter(Boolean);
  const [prefix = "", suffix = ""] = ["num-prefix", "num-suffix"].map((key) => attribute(own, key));
  return (prefix + shown.join(".") + suffix).trim();
}
