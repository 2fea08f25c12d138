// Resolves the styles of a Word document's paragraphs and runs.

import { scriptNamed, scriptsOf, type TextFormat } from "../formatting.ts";
import { attribute, child, type Element, has, isOn, NOTHING, valueAt } from "../xml.ts";

// In half points. Text that is shifted less is only being aligned.
const MIN_SHIFT = 6;

/** The document's styles by id. */
export type Styles = Map<string | undefined, Element>;

/** Returns a style, followed by the styles that it inherits from. */
export function styleChain(id: string | undefined, styles: Styles): Element[] {
  const chain: Element[] = [];
  let style = styles.get(id);
  for (; style && !chain.includes(style); style = styles.get(valueAt(style, "basedOn"))) {
    chain.push(style);
  }
  return chain;
}

/** Returns a run's format, from its own properties, its style and its paragraph's styles. */
export function runFormat(run: Element, paragraphStyles: Element[], styles: Styles): TextFormat {
  const chain = [run, ...styleChain(valueAt(run, "rPr", "rStyle"), styles), ...paragraphStyles];
  const property = (name: string): Element =>
    child(chain.find((each) => has(each, "rPr", name)) ?? NOTHING, "rPr", name);
  const script = scriptNamed(attribute(property("vertAlign"), "val"));
  const shift = Number(valueAt(run, "rPr", "position"));
  return {
    struck: isOn(property("strike")) || isOn(property("dstrike")),
    scripts: script ? [script] : scriptsOf(shift, MIN_SHIFT),
    font: chain.map((each) => attribute(child(each, "rPr", "rFonts"), "ascii")).find(Boolean),
  };
}
