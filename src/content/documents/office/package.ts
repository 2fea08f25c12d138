// Opens an Office file: its XML files, and how they refer to each other.

import { percentDecode } from "../../../contract/address.ts";
import { BridgeError } from "../../../contract/errors.ts";
import type { ByteSource } from "../../../contract/provider.ts";
import { isOle } from "../../kinds.ts";
import { damaged, needsPassword } from "../extract.ts";
import { childrenNamed, type Element, NOTHING, parseXml, type Takers } from "./xml.ts";
import { openZip, type Zip } from "./zip.ts";

export interface Relation {
  id: string;
  /** The last word of its type, such as `slide`. */
  type: string;
  /** A path in the file, or an address outside it. */
  target: string;
  outside: boolean;
}

/** One XML file of the package. */
export interface Member {
  root: Element;
  relations: Relation[];
  /** The member that a relation leads to; an empty one for no relation. */
  open(relation: Relation | undefined, takers?: Takers): Promise<Member>;
}

export function byId({ relations }: Member, id: string | undefined): Relation | undefined {
  return relations.find((relation) => relation.id === id);
}

export function byType({ relations }: Member, type: string): Relation[] {
  return relations.filter((relation) => relation.type === type && !relation.outside);
}

/** The first member of a type that this one refers to, or an empty one. */
export function openType(member: Member, type: string, takers?: Takers): Promise<Member> {
  return member.open(byType(member, type)[0], takers);
}

async function relationsOf(zip: Zip, path: string): Promise<Relation[]> {
  const content = zip(path.replace(/[^/]*$/, (name) => `_rels/${name}.rels`));
  return childrenNamed(content ? await parseXml(content) : NOTHING, "Relationship").map((each) => {
    const { Id: id = "", Type = "", Target = "", TargetMode } = each.attributes;
    const outside = TargetMode === "External";
    const inside = URL.parse(Target, `zip:/${path}`)?.pathname.slice(1) ?? Target;
    const target = outside ? Target : percentDecode(inside) ?? inside;
    return { id, type: Type.slice(Type.lastIndexOf("/") + 1), target, outside };
  });
}

async function openMember(zip: Zip, path: string | undefined, takers?: Takers): Promise<Member> {
  const content = path ? zip(path) : undefined;
  if (path && !content) throw damaged(`${path} is missing`);
  return {
    root: content ? await parseXml(content, takers) : NOTHING,
    relations: path === undefined ? [] : await relationsOf(zip, path),
    open: (relation, takers) => openMember(zip, relation?.target, takers),
  };
}

async function whyOle(bytes: ByteSource): Promise<BridgeError> {
  const text = new TextDecoder("latin1").decode(await bytes.read(0, bytes.size));
  if (text.includes([..."EncryptedPackage"].join("\0"))) return needsPassword();
  return new BridgeError("unsupported_operation", "The file is in a legacy Office format", {
    suggestion: "Convert it to DOCX, XLSX or PPTX.",
  });
}

/** The main member, whose root must have that name. */
export async function openPackage(bytes: ByteSource, rootName: string): Promise<Member> {
  if (isOle(await bytes.read(0, 4))) throw await whyOle(bytes);
  const main = await openType(await openMember(await openZip(bytes), ""), "officeDocument");
  if (main.root.name !== rootName) throw damaged(`it contains no ${rootName}`);
  return main;
}
