// Parses XML into a tree, and finds elements by name, ignoring namespace prefixes.

import { SaxesParser } from "saxes";
import { formatFromBom } from "../encoding.ts";

export interface Element {
  name: string;
  attributes: Record<string, string>;
  children: Element[];
  /** The element's own text, without that of its children. */
  text: string;
}

export const NOTHING: Element = { name: "", attributes: {}, children: [], text: "" };

/** Callbacks by element name. Those elements are not added to the tree, which saves memory. */
export type Handlers = Record<string, (element: Element) => void>;

/** The name of the children that hold text in mixed content. */
export const TEXT = "#text";

/** With `isMixed`, text is also added to `children`, to keep its order among the elements. */
export async function parseXml(
  chunks: AsyncIterable<Uint8Array>,
  handlers: Handlers = {},
  { isMixed = false } = {},
): Promise<Element> {
  const open: Element[] = [{ ...NOTHING, children: [] }];
  const parser = new SaxesParser({ xmlns: false, position: false });
  parser.on("opentag", ({ name, attributes }) => {
    open.push({ name: name.slice(name.indexOf(":") + 1), attributes, children: [], text: "" });
  });
  function addText(text: string): void {
    open.at(-1)!.text += text;
    if (isMixed && open.length > 1) open.at(-1)!.children.push({ ...NOTHING, name: TEXT, text });
  }
  parser.on("text", addText);
  parser.on("cdata", addText);
  parser.on("closetag", () => {
    const element = open.pop()!;
    if (Object.hasOwn(handlers, element.name)) handlers[element.name]!(element);
    else open.at(-1)!.children.push(...unwrapAlternate(element));
  });
  let decoder: TextDecoder | undefined;
  for await (const chunk of chunks) {
    decoder ??= new TextDecoder(formatFromBom(chunk)?.encoding ?? "utf-8", { fatal: true });
    parser.write(decoder.decode(chunk, { stream: true }));
  }
  parser.close();
  return open[0]!.children[0]!;
}

/** Unwraps `AlternateContent` to its first choice. The rest repeats it for older programs. */
function unwrapAlternate(element: Element): Element[] {
  return element.name === "AlternateContent" ? element.children[0]?.children ?? [] : [element];
}

/** Returns the element at a path of child names, or `NOTHING`. */
export function child(element: Element, ...names: string[]): Element {
  return names.reduce(
    (parent, name) => parent.children.find((child) => child.name === name) ?? NOTHING,
    element,
  );
}

export function has(element: Element, ...names: string[]): boolean {
  return child(element, ...names) !== NOTHING;
}

export function childrenNamed({ children }: Element, name: string): Element[] {
  return children.filter((child) => child.name === name);
}

/** Returns the outermost descendants with this name. */
export function descendants({ children }: Element, name: string): Element[] {
  return children.flatMap((child) => child.name === name ? child : descendants(child, name));
}

/** Returns an attribute's value, preferring a prefixed one, such as `r:id` over `id`. */
export function attribute({ attributes }: Element, name: string): string | undefined {
  for (const key in attributes) if (key.endsWith(`:${name}`)) return attributes[key];
  return attributes[name];
}

/** Returns the `val` attribute of the element at a path of child names. */
export function valueAt(element: Element, ...names: string[]): string | undefined {
  return attribute(child(element, ...names), "val");
}

export function isTrue(value: string | undefined): boolean {
  return value === "1" || value === "true" || value === "on";
}

/** Checks an Office property, which is on if it is present without a value. */
export function isOn(property: Element): boolean {
  return property !== NOTHING && isTrue(attribute(property, "val") ?? "1");
}
