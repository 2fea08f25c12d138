// Parses S3's XML responses.

import { SaxesParser } from "saxes";
import { orUndefined } from "../../runtime/or_undefined.ts";

export interface Element {
  name: string;
  /** The element's own text, with its entities not yet decoded. */
  text: string;
  children: Element[];
}

const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

// deno-lint-ignore no-control-regex
const FORBIDDEN_IN_XML = /[\0-\x08\v\f\x0e-\x1f\ufffe\uffff]/g;

/**
 * S3 keys may contain control characters, which XML forbids even as `&#1;`. So the parser is given
 * every entity as plain text, and `textOf` decodes them.
 */
function parse(xml: string): Element {
  const open: Element[] = [{ name: "", text: "", children: [] }];
  const parser = new SaxesParser({ xmlns: false, position: false });
  parser.on("opentag", ({ name }) => {
    const element = { name: name.slice(name.indexOf(":") + 1), text: "", children: [] };
    open.at(-1)!.children.push(element);
    open.push(element);
  });
  parser.on("text", (text) => open.at(-1)!.text += text);
  parser.on("cdata", (text) => open.at(-1)!.text += text);
  parser.on("closetag", () => open.pop());
  parser.write(xml.replace(FORBIDDEN_IN_XML, asEntity).replaceAll("&", "&amp;")).close();
  return open[0]!;
}

function asEntity(character: string): string {
  return `&#${character.charCodeAt(0)};`;
}

/** Returns the root element, if the body is a complete document whose root has that name. */
export function rootOf(body: Uint8Array, name: string): Element | undefined {
  // A slow store sends whitespace to keep the connection open.
  const text = new TextDecoder().decode(body).trim();
  return orUndefined(() => childrenOf(parse(text), name)[0]);
}

/** Returns the children with that name that contain elements. */
export function childrenOf(parent: Element | undefined, name: string): Element[] {
  return parent?.children.filter((child) => child.name === name && child.children.length) ?? [];
}

/** Returns the exact text of a child: `007` stays text, and spaces are kept. */
export function textOf(parent: Element | undefined, name: string): string | undefined {
  const child = parent?.children.find((child) => child.name === name && !child.children.length);
  return child?.text.replace(
    /&(?:(amp|lt|gt|quot|apos)|#(x[\da-fA-F]+|\d+));/g,
    (all, word, digits) => {
      const code = Number(`0${digits}`);
      return word ? ENTITIES[word]! : code <= 0x10ffff ? String.fromCodePoint(code) : all;
    },
  );
}

export function escapeXml(text: string): string {
  return text.replace(/[&<>]/g, asEntity);
}
