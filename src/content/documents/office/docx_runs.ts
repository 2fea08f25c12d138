// Extracts the text of a Word paragraph, with all tracked changes accepted.

import { HIDDEN_TEXT, omit, TRACKED } from "../extract.ts";
import { formatted } from "../formatting.ts";
import { checkBox, emptyField, link, type NoteKind, noteLabel, picture } from "../markdown.ts";
import { decodeSymbols, isSymbolFont } from "../symbol_fonts.ts";
import { runFormat, type Styles } from "./docx_styles.ts";
import type { Scope } from "./drawing.ts";
import { byId } from "./package.ts";
import {
  attribute,
  child,
  childrenNamed,
  descendants,
  type Element,
  has,
  isOn,
  valueAt,
} from "../xml.ts";

const CHARACTERS = new Map([
  ["tab", "\t"],
  ["ptab", "\t"],
  ["br", "\n"],
  ["cr", "\n"],
  ["noBreakHyphen", "-"],
]);

export interface RunScope extends Scope {
  notices: Set<string>;
  styles: Styles;
  /** The style of the paragraph, and those that it inherits from. */
  paragraphStyles: Element[];
  /** Collects the text boxes, charts and diagrams anchored to the paragraph. */
  floating: Element[];
  /** Collects the labels of the notes that the text cites. */
  cited: Set<string>;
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

function symbolText(symbol: Element): string {
  const char = String.fromCharCode(parseInt(attribute(symbol, "char") ?? "", 16));
  const font = attribute(symbol, "font") ?? "";
  if (isSymbolFont(font)) return decodeSymbols(char, font);
  return /[^\0-\xff\p{Co}]/u.test(char) ? char : "[symbol]";
}

function runText(run: Element, scope: RunScope): string {
  const { font, struck, scripts } = runFormat(run, scope.paragraphStyles, scope.styles);
  const text = run.children.map((each) => {
    if (each.name === "t") return formatted(each.text, { font, struck, scripts });
    // A note's label and a picture's marker are never raised.
    const isCharacter = /^(sym|noBreakHyphen)$/.test(each.name);
    return formatted(inlineText(each, scope), isCharacter ? { struck, scripts } : { struck });
  }).join("");
  if (text && isOn(child(run, "rPr", "vanish"))) scope.notices.add(HIDDEN_TEXT);
  return text;
}

export function inlineText(element: Element, scope: RunScope): string {
  const inner = (parent = element): string =>
    parent.children.map((each) => inlineText(each, scope)).join("");
  const { name } = element;
  switch (name) {
    case "t":
      return element.text;
    case "r":
      return runText(element, scope);
    case "sdt":
      // A content control without an answer shows a prompt, such as "Choose an item".
      return isOn(child(element, "sdtPr", "showingPlcHdr")) ? emptyField(inner()) : inner();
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
      const label = noteLabel(name.replace("Reference", "") as NoteKind, attribute(element, "id"));
      return scope.cited.add(label) && label;
    }
    case "oMath":
      return omit("equation", scope.omissions);
    case "object": {
      const program = descendants(element, "OLEObject")[0]?.attributes.ProgID ?? "";
      return omit(program.startsWith("Equation") ? "equation" : "object", scope.omissions);
    }
    case "drawing":
    case "pict":
      return drawingText(element, scope);
    case "sym":
      return symbolText(element);
    case "checkBox":
      return checkBox(isOn(child(element, has(element, "checked") ? "checked" : "default")));
    case "ddList": {
      const chosen = Number(valueAt(element, "result") ?? valueAt(element, "default") ?? 0);
      const entry = childrenNamed(element, "listEntry")[chosen];
      return entry && attribute(entry, "val")?.trim() || emptyField();
    }
    case "ruby":
      return inner(child(element, "rubyBase"));
    default:
      return CHARACTERS.get(name) ?? (name.endsWith("Pr") ? "" : inner());
  }
}
