// Determines the format of an element's text from its tag and CSS, in files and in browser tabs.

import { type Script, scriptsOf, type TextFormat } from "../formatting.ts";

export type FormatProperty = "text-decoration-line" | "vertical-align" | "font-family";

// In ems. A smaller shift only adjusts the alignment, as for an icon or a badge.
const MIN_SHIFT = 0.25;
const UNITS_PER_EM = new Map([["em", 1], ["rem", 1], ["ex", 2], ["pt", 12], ["px", 16], [
  "%",
  100,
]]);

function scriptsOfElement(tag: string, alignment: string): Script[] {
  // Style sheets often reset the alignment of these tags, and shift them by other means.
  if (tag === "sup" || tag === "sub") return [tag === "sup" ? "super" : "sub"];
  if (alignment === "super" || alignment === "sub") return [alignment];
  const [, amount, unit = ""] = /^(-?[\d.]+)(\D+)$/.exec(alignment) ?? [];
  const shift = Number(amount) / UNITS_PER_EM.get(unit)!;
  return scriptsOf(shift, MIN_SHIFT);
}

/**
 * Returns the format of the text inside an element.
 *
 * @param outer the format of its parent.
 * @param style returns a CSS property of the element, or "" if that is not set.
 */
export function formatInside(
  outer: TextFormat,
  { tag, isInline }: { tag: string; isInline: boolean },
  style: (property: FormatProperty) => string,
): TextFormat {
  const own = scriptsOfElement(tag, isInline ? style("vertical-align") : "");
  return {
    struck: outer.struck || /^(del|s|strike)$/.test(tag) ||
      style("text-decoration-line").includes("line-through"),
    scripts: own.length ? [...outer.scripts ?? [], ...own] : outer.scripts,
    font: style("font-family") || outer.font,
  };
}
