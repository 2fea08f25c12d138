// Converts an OpenDocument text document or presentation to Markdown.

import type { ByteSource } from "../../../contract/provider.ts";
import { damaged, type Extract, type Part } from "../extract.ts";
import { blocks, heading, marginText, NOTE_KINDS, noteLabel, quote } from "../markdown.ts";
import { inReadingOrder } from "../slides.ts";
import { attribute, child, childrenNamed, descendants, type Element, NOTHING } from "../xml.ts";
import { openZip } from "../zip.ts";
import { blockText, commentText, createScope, type Scope, SHAPE } from "./content.ts";
import { controlsIn } from "./forms.ts";
import { checkReadable, loadObjects, openMember } from "./package.ts";
import { Styles } from "./styles.ts";

const UNITS_PER_INCH = new Map([["in", 1], ["cm", 2.54], ["mm", 25.4], ["pt", 72], ["px", 96]]);

interface Opened {
  body: Element;
  /** The root of styles.xml. */
  common: Element;
  scope: Scope;
}

async function open(bytes: ByteSource, bodyName: string): Promise<Opened> {
  const zip = await openZip(bytes);
  await checkReadable(zip);
  const [content, common] = [
    await openMember(zip, "content.xml"),
    await openMember(zip, "styles.xml"),
  ];
  const body = child(content, "body", bodyName);
  if (body === NOTHING) throw damaged(`it contains no ${bodyName}`);
  await loadObjects(zip, [body, common]);
  const styles = new Styles().add(common.children).add(content.children);
  return { body, common, scope: createScope(styles, controlsIn(body)) };
}

function headersAndFooters(common: Element, bodyScope: Scope): string[] {
  // Their automatic styles can have the same names as those of the body.
  const scope = { ...bodyScope, styles: new Styles().add(common.children) };
  const margins = child(common, "master-styles").children.flatMap(({ children }) => children)
    .filter((each) => /^(header|footer)/.test(each.name) && attribute(each, "display") !== "false")
    .map((each) => marginText(each.name[0] === "h" ? "Header" : "Footer", blockText(each, scope)));
  return [...new Set(margins)];
}

export async function odtText(bytes: ByteSource): Promise<Extract> {
  const { body, common, scope } = await open(bytes, "text");
  const main = blockText(body, scope);
  const notes = NOTE_KINDS.flatMap((kind) =>
    scope.notes[kind].map((text, i) => `${noteLabel(kind, i + 1)}: ${text}`)
  );
  const text = blocks([main, ...notes, ...headersAndFooters(common, scope)]);
  return { parts: [{ text }], omissions: [...scope.omissions], notices: [...scope.notices] };
}

function inches(length = ""): number {
  return parseFloat(length) / UNITS_PER_INCH.get(length.slice(-2))! || 0;
}

function shapesText(group: Element, scope: Scope): string {
  const shapes = group.children
    .filter((each) => SHAPE.test(each.name) || /^(a|control)$/.test(each.name))
    .filter((shape) => attribute(shape, "class") !== "page-number")
    .map((shape) => {
      const [first = shape] = shape.name === "g"
        ? shape.children.filter(({ name }) => SHAPE.test(name))
        : [];
      const [x, y] = [inches(attribute(first, "x")), inches(attribute(first, "y"))];
      return { shape, x, y, isTitle: attribute(shape, "class") === "title" };
    });
  return blocks(
    inReadingOrder(shapes).map(({ shape, isTitle }) => {
      if (shape.name === "g") return shapesText(shape, scope);
      const text = blockText({ ...NOTHING, children: [shape] }, scope);
      return isTitle ? heading(1, text) : text;
    }),
  );
}

export async function odpText(bytes: ByteSource): Promise<Extract> {
  const { body, scope } = await open(bytes, "presentation");
  const parts = childrenNamed(body, "page").map((page, i): Part => {
    const style = attribute(page, "style-name");
    const visibility = scope.styles
      .property("drawing-page", style, "drawing-page-properties", "visibility");
    const notes = shapesText(child(page, "notes"), scope);
    const comments = descendants(page, "annotation")
      .map((comment) => quote(`Comment: ${commentText(comment, scope)}`));
    const text = blocks([shapesText(page, scope), notes && quote(`Notes: ${notes}`), ...comments]);
    return { number: i + 1, hidden: visibility === "hidden", text };
  });
  return { unit: "slide", parts, omissions: [...scope.omissions], notices: [...scope.notices] };
}
