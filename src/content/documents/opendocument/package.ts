// Opens an OpenDocument file: its content, its styles and the objects embedded in it.

import { percentDecode } from "../../../contract/address.ts";
import { damaged, needsPassword } from "../extract.ts";
import { attribute, descendants, type Element, type Handlers, NOTHING, parseXml } from "../xml.ts";
import type { Zip } from "../zip.ts";

/** Parses an XML file of the package, or returns `NOTHING` if there is none. */
export function openMember(zip: Zip, path: string, handlers?: Handlers): Promise<Element> {
  const content = zip(path);
  return content ? parseXml(content, handlers, { isMixed: true }) : Promise.resolve(NOTHING);
}

/** @throws unless the package has content that is not encrypted. */
export async function checkReadable(zip: Zip): Promise<void> {
  const manifest = await openMember(zip, "META-INF/manifest.xml");
  if (descendants(manifest, "encryption-data").length) throw needsPassword();
  if (!zip("content.xml")) throw damaged("content.xml is missing");
}

/** Replaces the link in each formula, chart or other object with the root of its content. */
export async function loadObjects(zip: Zip, elements: Element[]): Promise<void> {
  const loaded = new Map<string, Element>();
  for (const object of descendants({ ...NOTHING, children: elements }, "object")) {
    const link = attribute(object, "href");
    if (!link) continue;
    const path = `${(percentDecode(link) ?? link).replace(/^#?\.\/|\/$/g, "")}/content.xml`;
    if (!loaded.has(path)) loaded.set(path, await openMember(zip, path));
    object.children = [loaded.get(path)!];
  }
}
