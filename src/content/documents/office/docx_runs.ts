// Extracts the text of a Word paragraph, with all tracked changes accepted.

import { link, picture } from "../markdown.ts";
import { omit, type Scope } from "./drawing.ts";
import { byId } from "./package.ts";
import { attribute, child, descendants, type Element, has, isTrue, valueAt } from "./xml.ts";

export const TRACKED = "Tracked changes are shown as accepted.";
const HIDDEN = "Hidden text is included.";

/** The label prefix for each kind of note. */
export const NOTE_MARKS = { footnote: "", endnote: "end", comment: "comment" };

const CHARACTERS = new Map([
  ["tab", "\t"],
  ["ptab", "\t"],
  ["br", "\n"],
  ["cr", "\n"],
  ["noBreakHyphen", "-"],
]);

// Checkboxes and check marks in the Wingdings font.
const SYMBOLS = new Map(Object.entries({ A8: "☐", "6F": "☐", FE: "☑", FD: "☒", FC: "✓", FB: "✗" }));

export interface RunScope extends Scope {
  notices: Set<string>;
  /** Collects the text boxes, charts and diagrams anchored to the paragraph. */
  floating: Element[];
  /** Collects the labels of the notes that the text cites. */
  cited: Set<string>;
}

function isOn(properties: Element, name: string): boolean {
  return has(properties, name) && isTrue(valueAt(properties, name) ?? "1");
}

function drawingText(drawing: Element, scope: RunScope): string {
  const boxes = descendants(drawing, "txbxContent");
  const graphics = descendants(drawing, "graphic")
    .filter((graphic) => ["chart", "relIds"].some((name) => has(graphic, "graphicData", name)));
  scope.floating.push(...boxes, ...graphics);
  const isPicture = ["pic", "imagedata"].some((name) => descendants(drawing, name).length);
  const art = descendants(drawing, "textpath").map(({ attributes }) => attributes.string ?? "");
  return art.join(" ") +
    (isPicture ? picture(descendants(drawing, "docPr")[0]?.attributes.descr) : "");
}

export function inlineText(element: Element, scope: RunScope): string {
  const inner = (parent = element): string =>
    parent.children.map((each) => inlineText(each, scope)).join("");
  const { name } = element;
  switch (name) {
    case "t":
      return element.text;
    case "r": {
      const [properties, text] = [child(element, "rPr"), inner()];
      if (text && isOn(properties, "vanish")) scope.notices.add(HIDDEN);
      const isStruck = text.trim() && (isOn(properties, "strike") || isOn(properties, "dstrike"));
      return isStruck ? `~~${text}~~` : text;
    }
    case "del":
    case "moveFrom":
      return scope.notices.add(TRACKED) && "";
    case "ins":
      return scope.notices.add(TRACKED) && inner();
    case "hyperlink":
      return link(inner(), byId(scope.member, attribute(element, "id"))?.target);
    case "footnoteReference":
    case "endnoteReference":
    case "commentReference": {
      const mark = NOTE_MARKS[name.replace("Reference", "") as keyof typeof NOTE_MARKS];
      const label = `[^${mark}${attribute(element, "id")}]`;
      return scope.cited.add(label) && label;
    }
    case "oMath":
      return omit("equation", scope);
    case "object": {
      const program = descendants(element, "OLEObject")[0]?.attributes.ProgID ?? "";
      return omit(program.startsWith("Equation") ? "equation" : "object", scope);
    }
    case "drawing":
    case "pict":
      return drawingText(element, scope);
    case "sym": {
      const code = attribute(element, "char")?.slice(-2).toUpperCase() ?? "";
      return attribute(element, "font") === "Wingdings" && SYMBOLS.get(code) || "[symbol]";
    }
    case "checkBox":
      return isOn(element, has(element, "checked") ? "checked" : "default") ? "☑" : "☐";
    case "ruby":
      return inner(child(element, "rubyBase"));
    default:
      return CHARACTERS.get(name) ?? (name.endsWith("Pr") ? "" : inner());
  }
}
