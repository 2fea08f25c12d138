// Converts a presentation to Markdown, slide by slide, with its notes and comments.

import type { ByteSource } from "../../../contract/provider.ts";
import type { Extract, Part } from "../extract.ts";
import { blocks, heading, picture, quote } from "../markdown.ts";
import { inReadingOrder } from "../slides.ts";
import { graphicText, paragraphsOf, type Scope } from "./drawing.ts";
import { byId, byType, type Member, openPackage, openType } from "./package.ts";
import { attribute, child, childrenNamed, descendants, type Element, NOTHING } from "../xml.ts";

const SHAPES = ["sp", "grpSp", "graphicFrame", "pic"];
const EMUS_PER_INCH = 914_400;

/** Returns the shape's placeholder type, if it is a placeholder. */
function placeholderType(shape: Element): string | undefined {
  const holder = child(shape.children[0] ?? NOTHING, "nvPr", "ph");
  return holder === NOTHING ? undefined : holder.attributes.type ?? "body";
}

function isTitle(shape: Element): boolean {
  return /^(title|ctrTitle)$/.test(placeholderType(shape) ?? "");
}

function shapesOf(group: Element): Element[] {
  const placed = group.children.filter(({ name }) => SHAPES.includes(name)).map((shape) => {
    const { x = 0, y = 0 } = descendants(shape, "off")[0]?.attributes ?? {};
    const inches = (length: string | number): number => Number(length) / EMUS_PER_INCH;
    return { shape, x: inches(x), y: inches(y), isTitle: isTitle(shape) };
  });
  return inReadingOrder(placed).map(({ shape }) => shape);
}

async function shapeText(shape: Element, scope: Scope): Promise<string> {
  if (shape.name === "pic") return picture(child(shape, "nvPicPr", "cNvPr").attributes.descr);
  if (shape.name === "graphicFrame") return await graphicText(child(shape, "graphic"), scope);
  if (shape.name === "sp") {
    const role = placeholderType(shape);
    const texts = paragraphsOf(child(shape, "txBody"), scope, role === "body" || role === "obj");
    return isTitle(shape) ? heading(1, texts.join(" ")) : role === "sldNum" ? "" : blocks(texts);
  }
  const texts: string[] = [];
  for (const inner of shapesOf(shape)) texts.push(await shapeText(inner, scope));
  return blocks(texts);
}

async function notesAndComments(slide: Member, omissions: Set<string>): Promise<string[]> {
  const member = await openType(slide, "notesSlide");
  const notes = descendants(member.root, "sp")
    .filter((shape) => (placeholderType(shape) ?? "body") === "body")
    .flatMap((shape) => paragraphsOf(child(shape, "txBody"), { member, omissions }));
  const remarks = [blocks(notes) && quote(`Notes: ${blocks(notes)}`)];
  for (const relation of byType(slide, "comments")) {
    const member = await slide.open(relation);
    const texts = [
      ...descendants(member.root, "text").map(({ text }) => text),
      ...descendants(member.root, "txBody")
        .map((body) => blocks(paragraphsOf(body, { member, omissions }))),
    ];
    remarks.push(...texts.map((text) => quote(`Comment: ${text}`)));
  }
  return remarks;
}

export async function pptxText(bytes: ByteSource): Promise<Extract> {
  const deck = await openPackage(bytes, "presentation");
  const omissions = new Set<string>();
  const parts: Part[] = [];
  for (const entry of childrenNamed(child(deck.root, "sldIdLst"), "sldId")) {
    const member = await deck.open(byId(deck, attribute(entry, "id")));
    const shapes = await shapeText(child(member.root, "cSld", "spTree"), { member, omissions });
    parts.push({
      number: parts.length + 1,
      hidden: /^(0|false)$/.test(member.root.attributes.show ?? ""),
      text: blocks([shapes, ...await notesAndComments(member, omissions)]),
    });
  }
  return { unit: "slide", parts, omissions: [...omissions] };
}
