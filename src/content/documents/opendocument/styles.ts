// Resolves the named and automatic styles of an OpenDocument file.

import { scriptsOf, type TextFormat } from "../formatting.ts";
import { attribute, child, type Element, NOTHING } from "../xml.ts";

const CONTAINERS = /^(font-face-decls|styles|automatic-styles)$/;
// In percent of the font size. Text that is shifted less is only being aligned.
const MIN_SHIFT = 8;

export class Styles {
  #byKey = new Map<string, Element>();

  /** Adds the styles in the children of a file's root. They replace any with the same name. */
  add(sections: Element[]): this {
    for (const { name, children } of sections) {
      for (const style of CONTAINERS.test(name) ? children : []) {
        const family = style.name === "style" ? attribute(style, "family") : style.name;
        const isOutline = style.name === "outline-style";
        this.#byKey.set(`${family} ${isOutline ? "" : attribute(style, "name")}`, style);
      }
    }
    return this;
  }

  /** @param family a style family such as `paragraph`, or an element name such as `list-style`. */
  get(family: string, name: string | undefined): Element {
    return this.#byKey.get(`${family} ${name}`) ?? NOTHING;
  }

  /** Returns a style, followed by the styles that it inherits from. */
  chain(family: string, name: string | undefined): Element[] {
    const chain: Element[] = [];
    for (let style; (style = this.get(family, name)) !== NOTHING && !chain.includes(style);) {
      chain.push(style);
      name = attribute(style, "parent-style-name");
    }
    return chain;
  }

  /** Returns an attribute of a style's `group` of properties, which may be inherited. */
  property(
    family: string,
    name: string | undefined,
    group: string,
    key: string,
  ): string | undefined {
    return this.chain(family, name).map((style) => attribute(child(style, group), key))
      .find((value) => value !== undefined);
  }

  /** Returns the format of text that has a style, inside text that has the format `outer`. */
  format(family: string, name: string | undefined, outer: TextFormat = {}): TextFormat {
    if (name === undefined) return outer;
    const property = (key: string): string | undefined =>
      this.property(family, name, "text-properties", key);
    const line = ["style", "type"].flatMap((key) => property(`text-line-through-${key}`) ?? []);
    const position = property("text-position");
    const shift = parseFloat(position?.replace("super", "33").replace("sub", "-33") ?? "");
    const face = property("font-name");
    return {
      struck: line.length ? !line.includes("none") : outer.struck,
      scripts: position ? scriptsOf(shift, MIN_SHIFT) : outer.scripts,
      font: attribute(this.get("font-face", face), "font-family") ?? face ??
        property("font-family") ?? outer.font,
    };
  }
}
