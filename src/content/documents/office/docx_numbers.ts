// Computes the list and clause numbers of a Word document, which the file does not store.

import { numeral, numeralStyle } from "../numerals.ts";
import { attribute, child, childrenNamed, type Element, has, NOTHING, valueAt } from "../xml.ts";

/** Returns the label of a list's next paragraph at a level, or undefined if it has none. */
export type NextLabel = (list: string, level: number) => string | undefined;

function formatNumber(number: number, format = "decimal"): string {
  if (format === "decimalZero") return String(number).padStart(2, "0");
  return numeral(number, numeralStyle(format), true);
}

export function createNumbering(numbering: Element): NextLabel {
  const index = (name: string, key: string): Map<string | undefined, Element> =>
    new Map(childrenNamed(numbering, name).map((each) => [attribute(each, key), each]));
  const [lists, patterns] = [index("num", "numId"), index("abstractNum", "abstractNumId")];
  const atLevel = (parent: Element, name: string, level: number): Element =>
    childrenNamed(parent, name).find((each) => attribute(each, "ilvl") === `${level}`) ?? NOTHING;
  // Lists with the same abstract numbering share counters, unless one overrides its start.
  const counters = new Map<Element, (number | undefined)[]>();
  const started = new Set<Element>();

  function patternOf(list: Element): Element {
    const own = patterns.get(valueAt(list, "abstractNumId")) ?? NOTHING;
    const style = valueAt(own, "numStyleLink");
    return style && patterns.values().find((each) => valueAt(each, "styleLink") === style) || own;
  }

  return (id, level) => {
    const list = lists.get(id);
    if (!list || !(level >= 0 && level < 9)) return undefined;
    const pattern = patternOf(list);
    const levelOf = (level: number): Element => {
      const own = child(atLevel(list, "lvlOverride", level), "lvl");
      return own === NOTHING ? atLevel(pattern, "lvl", level) : own;
    };
    const startOf = (level: number): number => Number(valueAt(levelOf(level), "start") ?? 0);
    if (valueAt(levelOf(level), "numFmt") === "bullet") return "-";
    const counts = counters.get(pattern) ?? [];
    const override = atLevel(list, "lvlOverride", level);
    const restart = started.has(override) ? undefined : valueAt(override, "startOverride");
    started.add(override);
    counts[level] = restart ? Number(restart) : (counts[level] ?? startOf(level) - 1) + 1;
    for (let outer = 0; outer < level; outer++) counts[outer] ??= startOf(outer);
    counters.set(pattern, counts.slice(0, level + 1));
    const isLegal = has(levelOf(level), "isLgl");
    return valueAt(levelOf(level), "lvlText")?.replace(/%([1-9])/g, (_, digit) => {
      const format = isLegal ? "decimal" : valueAt(levelOf(digit - 1), "numFmt");
      return format === "none" ? "" : formatNumber(counts[digit - 1] ?? startOf(digit - 1), format);
    }).trim() || undefined;
  };
}
