// Extracts text from DrawingML, which Word, PowerPoint and Excel all use for text boxes, tables,
// charts and diagrams.

import { OBJECTS, omit } from "../extract.ts";
import { formatted, scriptsOf } from "../formatting.ts";
import { blocks, item, link, table } from "../markdown.ts";
import { numeral, numeralStyle } from "../numerals.ts";
import { decodeSymbols } from "../symbol_fonts.ts";
import { byId, type Member } from "./package.ts";
import {
  attribute,
  child,
  childrenNamed,
  descendants,
  type Element,
  has,
  NOTHING,
} from "../xml.ts";

const MAX_POINTS = 100_000;

export interface Scope {
  /** The package member that contains the element. */
  member: Member;
  omissions: Set<string>;
}

// In thousandths of a percent of the font size. Text that is shifted less is only being aligned.
const MIN_SHIFT = 10_000;

function runText(run: Element, scope: Scope): string {
  if (run.name === "br") return "\n";
  if (run.name === "m") return omit("equation", scope.omissions);
  const properties = child(run, "rPr");
  const { strike = "noStrike", baseline } = properties.attributes;
  const shift = baseline?.endsWith("%") ? parseFloat(baseline) * 1000 : Number(baseline);
  const fontOf = (name: string): string => child(properties, name).attributes.typeface ?? "";
  // The `sym` font applies only to characters in the Private Use Area.
  const decoded = child(run, "t").text
    .replace(
      /\p{Co}+|\P{Co}+/gu,
      (text) => decodeSymbols(text, /\p{Co}/u.test(text) && fontOf("sym") || fontOf("latin")),
    );
  const text = formatted(decoded, {
    struck: strike !== "noStrike",
    scripts: scriptsOf(shift, MIN_SHIFT),
  });
  const target = byId(scope.member, attribute(child(properties, "hlinkClick"), "id"));
  return link(text, target?.external ? target.target : undefined);
}

/** Formats a list item's number in a scheme such as `arabicPeriod` or `alphaLcParenR`. */
function itemLabel(number: number, scheme = ""): string {
  const text = numeral(number, numeralStyle(scheme), true);
  return scheme.endsWith("ParenBoth")
    ? `(${text})`
    : text + (scheme.endsWith("ParenR") ? ")" : ".");
}

/** Returns the text of each paragraph. With `bulleted`, paragraphs have a bullet by default. */
export function paragraphsOf(body: Element, scope: Scope, bulleted = false): string[] {
  const counts: number[] = [];
  return childrenNamed(body, "p").map((paragraph) => {
    const text = paragraph.children.map((run) => runText(run, scope)).join("");
    const style = child(paragraph, "pPr");
    const depth = Math.min(8, Math.max(0, Number(style.attributes.lvl) || 0));
    const numbering = child(style, "buAutoNum");
    if (!text.trim()) return "";
    counts.length = numbering === NOTHING ? depth : depth + 1;
    if (numbering !== NOTHING) {
      counts[depth] = (counts[depth] ?? Number(numbering.attributes.startAt ?? 1) - 1) + 1;
      return item(itemLabel(counts[depth]!, numbering.attributes.type), depth, text);
    }
    return has(style, "buChar") || (bulleted && !has(style, "buNone"))
      ? item("-", depth, text)
      : text;
  });
}

function pointsOf(source: Element): string[] {
  const points: string[] = [];
  for (const point of descendants(source, "pt")) {
    const index = Number(point.attributes.idx);
    // With multi-level categories, each level appends its name.
    if (index < MAX_POINTS) points[index] = `${points[index] ?? ""} ${child(point, "v").text}`;
  }
  return points;
}

/** Formats a chart as a table, from the copy of its data that the chart caches. */
function chartText(chart: Member, scope: Scope): string {
  const titles = descendants(chart.root, "title")
    .map((title) => descendants(title, "t").map(({ text }) => text).join(""));
  const series = descendants(chart.root, "ser");
  if (!series.length) scope.omissions.add(OBJECTS);
  const columns = series.flatMap((one) => {
    const name = descendants(child(one, "tx"), "v")[0]?.text ?? "";
    const [labels, values] = has(one, "xVal") ? ["xVal", "yVal"] : ["cat", "val"];
    return [["", ...pointsOf(child(one, labels))], [name, ...pointsOf(child(one, values))]];
  }).filter((column, i, all) => i % 2 || !i || String(column) !== String(all[i - 2]));
  const length = Math.max(0, ...columns.map(({ length }) => length));
  const rows = Array.from({ length }, (_, row) => columns.map((column) => column[row]));
  return blocks([`[${["chart", ...titles.filter(Boolean)].join(": ")}]`, table(rows)]);
}

/** Returns the text of a graphic frame, which contains a table, a chart or a diagram. */
export async function graphicText(graphic: Element, scope: Scope): Promise<string> {
  const { member, omissions } = scope;
  const [content = NOTHING] = child(graphic, "graphicData").children;
  if (content.name === "tbl") {
    const cellsOf = (row: Element): string[] =>
      childrenNamed(row, "tc").map((cell) => blocks(paragraphsOf(child(cell, "txBody"), scope)));
    return table(childrenNamed(content, "tr").map(cellsOf));
  }
  if (content.name === "chart") {
    return chartText(await member.open(byId(member, attribute(content, "id"))), scope);
  }
  if (content.name === "relIds") {
    const diagram = await member.open(byId(member, attribute(content, "dm")));
    const texts = descendants(diagram.root, "pt")
      .flatMap((point) => paragraphsOf(child(point, "t"), { omissions, member: diagram }, true));
    return blocks(["[diagram]", ...texts]);
  }
  return omit("object", omissions);
}
