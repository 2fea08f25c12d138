// Opens an Office package: its XML members and the relationships between them.

import { percentDecode } from "../../../contract/address.ts";
import { type BridgeError, unsupported } from "../../../contract/errors.ts";
import type { ByteSource } from "../../../contract/provider.ts";
import { isOle } from "../../kinds.ts";
import { damaged, needsPassword } from "../extract.ts";
import { childrenNamed, type Element, type Handlers, NOTHING, parseXml } from "../xml.ts";
import { openZip, type Zip } from "../zip.ts";

export interface Relation {
  id: string;
  /** The last segment of the type URI, such as `slide`. */
  type: string;
  /** A path inside the package, or an external URL. */
  target: string;
  external: boolean;
}

/** One XML file of the package. */
export interface Member {
  root: Element;
  relations: Relation[];
  /** Opens the target of a relation. Returns an empty member if `relation` is undefined. */
  open(relation: Relation | undefined, handlers?: Handlers): Promise<Member>;
}

export function byId({ relations }: Member, id: string | undefined): Relation | undefined {
  return relations.find((relation) => relation.id === id);
}

export function byType({ relations }: Member, type: string): Relation[] {
  return relations.filter((relation) => relation.type === type && !relation.external);
}

/** Opens the first related member of a type, or returns an empty one. */
export function openType(member: Member, type: string, handlers?: Handlers): Promise<Member> {
  return member.open(byType(member, type)[0], handlers);
}

async function relationsOf(zip: Zip, path: string): Promise<Relation[]> {
  const content = zip(path.replace(/[^/]*$/, (name) => `_rels/${name}.rels`));
  return childrenNamed(content ? await parseXml(content) : NOTHING, "Relationship").map((each) => {
    const { Id: id = "", Type = "", Target = "", TargetMode } = each.attributes;
    const external = TargetMode === "External";
    const inside = URL.parse(Target, `zip:/${path}`)?.pathname.slice(1) ?? Target;
    const target = external ? Target : percentDecode(inside) ?? inside;
    return { id, type: Type.slice(Type.lastIndexOf("/") + 1), target, external };
  });
}

async function openMember(
  zip: Zip,
  path: string | undefined,
  handlers?: Handlers,
): Promise<Member> {
  const content = path ? zip(path) : undefined;
  if (path && !content) throw damaged(`${path} is missing`);
  return {
    root: content ? await parseXml(content, handlers) : NOTHING,
    relations: path === undefined ? [] : await relationsOf(zip, path),
    open: (relation, handlers) => openMember(zip, relation?.target, handlers),
  };
}

/** Opens the main member of a package, whose root element must be `rootName`. */
export async function openMain(zip: Zip, rootName: string): Promise<Member> {
  const main = await openType(await openMember(zip, ""), "officeDocument");
  if (main.root.name !== rootName) throw damaged(`it contains no ${rootName}`);
  return main;
}

async function oleError(bytes: ByteSource): Promise<BridgeError> {
  const text = new TextDecoder("latin1").decode(await bytes.read(0, bytes.size));
  if (text.includes([..."EncryptedPackage"].join("\0"))) return needsPassword();
  return unsupported("The file is in a legacy Office format", "Convert it to DOCX or PPTX.");
}

export async function openPackage(bytes: ByteSource, rootName: string): Promise<Member> {
  if (isOle(await bytes.read(0, 4))) throw await oleError(bytes);
  return await openMain(await openZip(bytes), rootName);
}
