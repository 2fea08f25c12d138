// Searches a text view both with and without its Markdown syntax, which could split a phrase.

import type { Awaitable, LineMatch } from "../../contract/provider.ts";
import { mergeMatches } from "../match.ts";

// A mark between two digits is kept, because 10^6 is not 106.
const FORMAT_MARKS =
  /~~|(?<=[\p{L})])(?:\^\{?|_(?=[\d{])\{?)|(?<=(?<!\p{L})\p{L})_|(?<=[_^]\{[^{}\n]{1,40})\}/gu;

type Match = (texts: string[]) => Awaitable<LineMatch[][]>;

/** Strips the syntax that carries no meaning, such as link targets. Line numbers are preserved. */
export function stripMarkdown(markdown: string): string {
  return markdown.replace(/\[([^[\]\n]*)\]\([^()\s]*\)/g, "$1")
    .replace(/\[\^\w+\]|\\(?=\|)/g, "").replaceAll("<br>", " ");
}

function stripFormatMarks(text: string): string {
  return text.replace(FORMAT_MARKS, "");
}

/** Returns the position in `line` of the character at `index` in `stripFormatMarks(line)`. */
function indexWithMarks(line: string, index: number): number {
  for (const { 0: mark, index: at } of line.matchAll(FORMAT_MARKS)) {
    if (at >= index) break;
    index += mark.length;
  }
  return index;
}

/** Returns a part of a line, with a `~~` added at each end that falls inside struck text. */
export function sliceWithStrikeMarks(line: string, start: number, end: number): string {
  const markAt = (index: number): string => line.slice(0, index).split("~~").length % 2 ? "" : "~~";
  return markAt(start) + line.slice(start, end) + markAt(end);
}

/** Gives a snippet the marks that its line has, so that struck text never looks current. */
function withFormatMarks(snippet: string, line: string): string {
  const bare = stripFormatMarks(line);
  if (bare === line) return snippet;
  const [, before, core = "", after] = /^(…?)(.*?)(…?)$/s.exec(snippet)!;
  if (!before && !after) return line.trim();
  const at = bare.indexOf(core);
  const [start, end] = at < 0
    ? [line.indexOf(core), line.indexOf(core) + core.length]
    : [indexWithMarks(line, at), indexWithMarks(line, at + core.length)];
  if (start < 0) return snippet;
  return before + sliceWithStrikeMarks(line, start, end) + after;
}

/** Returns the lines of a view that match as they are, or as a reader would see them. */
export async function matchView(markdown: string, match: Match): Promise<LineMatch[]> {
  const plain = stripMarkdown(markdown);
  const bare = stripFormatMarks(plain);
  const matches = mergeMatches(await match([...new Set([bare, markdown, plain])]));
  if (bare === plain || !matches.length) return matches;
  const lines = plain.split("\n");
  return matches.map((each) => ({
    ...each,
    snippet: withFormatMarks(each.snippet, lines[each.line - 1]!),
  }));
}
