// Plans an edit: which ranges of a text to replace, and with what.

import { editDistance } from "../contract/did_you_mean.ts";
import { BridgeError } from "../contract/errors.ts";
import { literalPattern, straighten } from "./match.ts";

const MAX_LISTED_LINES = 20;
const MAX_QUOTE_LENGTH = 200;

/** Replaces the characters from `from` up to `to`. */
export interface Replacement {
  from: number;
  to: number;
  text: string;
}

/** A text, and the character that ends its lines. */
export interface Lines {
  text: string;
  end: "\n" | "\r";
}

type QuotedLine = { line: number; text: string };

/** The range of a text that an edit is restricted to. */
export type Span = [from: number, to: number];

/** Returns the offset `count` lines after `offset`, or the end of the text. */
export function advance({ text, end }: Lines, offset: number, count: number): number {
  for (; count > 0 && offset < text.length; count--) {
    offset = text.indexOf(end, offset) + 1 || text.length;
  }
  return offset;
}

export function spanOfLines(lines: Lines, [first, last]: [number, number]): Span {
  const from = advance(lines, 0, first - 1);
  return [from, advance(lines, from, last - first + 1)];
}

/**
 * Returns a function from an offset to its line number. Offsets must be passed in ascending order.
 */
export function lineCounter({ text, end }: Lines): (offset: number) => number {
  let line = 1;
  let next = text.indexOf(end);
  return (offset) => {
    for (; next >= 0 && next < offset; next = text.indexOf(end, next + 1)) line++;
    return line;
  };
}

/**
 * Returns a function from an offset to the line ending used there, since a file may mix LF and
 * CRLF. Offsets must be passed in ascending order.
 */
function lineEndFinder({ text, end }: Lines): (offset: number) => string {
  const last = text.lastIndexOf("\n");
  let feed = -1;
  return (offset) => {
    if (end === "\r" || last < 0) return end;
    if (feed < Math.min(offset, last)) feed = text.indexOf("\n", Math.min(offset, last));
    return text[feed - 1] === "\r" ? "\r\n" : "\n";
  };
}

function withLineEnd(text: string, lineEnd: string): string {
  return lineEnd === "\n" ? text : text.replace(/\r?\n/g, lineEnd);
}

function* occurrences(text: string, part: string, overlapping: boolean): Generator<number> {
  for (let at = 0; (at = text.indexOf(part, at)) >= 0; at += overlapping ? 1 : part.length) {
    yield at;
  }
}

/**
 * Prepares a search for `old`, in which each `\n` matches whichever line ending the text uses
 * there. Each call of the result restarts the search, so that millions of matches never have to be
 * stored.
 */
function finder({ text, end }: Lines, old: string, overlapping: boolean): () => Generator<Span> {
  const plain = (part: string): () => Generator<Span> =>
    function* () {
      for (const at of occurrences(text, part, overlapping)) yield [at, at + part.length];
    };
  if (end === "\r") return plain(withLineEnd(old, "\r"));
  // If `old` contains carriage returns, match them exactly.
  if (!old.includes("\n") || old.includes("\r") || !text.includes("\r\n")) {
    return plain(!old.includes("\r") || text.includes(old) ? old : withLineEnd(old, "\r\n"));
  }
  // Search with CRLF replaced by LF, then map each offset back to the original text.
  const offsetMapper = (): (offset: number) => number => {
    let dropped = 0;
    let next = text.indexOf("\r\n");
    return (offset) => {
      for (; next >= 0 && next - dropped < offset; next = text.indexOf("\r\n", next + 2)) dropped++;
      return offset + dropped;
    };
  };
  const withoutReturns = text.replaceAll("\r\n", "\n");
  return function* () {
    const [from, to] = [offsetMapper(), offsetMapper()];
    for (const at of occurrences(withoutReturns, old, overlapping)) {
      yield [from(at), to(at + old.length)];
    }
  };
}

/** Quotes the line at an offset. A long line is cut so as to keep `length` characters there. */
function quoteAt(lines: Lines, offset: number, length: number): QuotedLine {
  const lineStart = offset && lines.text.lastIndexOf(lines.end, offset - 1) + 1;
  const start = offset + length - lineStart > MAX_QUOTE_LENGTH ? offset : lineStart;
  const line = lines.text.slice(start, advance(lines, offset, 1)).replace(/\r?\n?$/, "");
  return { line: lineCounter(lines)(offset), text: line.slice(0, MAX_QUOTE_LENGTH).toWellFormed() };
}

/** Finds the line most similar to the first line of `old` that does not occur verbatim. */
function nearestLine(
  lines: Lines,
  [from, to]: Span,
  old: string,
): QuotedLine | undefined {
  const text = lines.text.slice(from, to);
  const wanted = old.split(/\r?\n/).filter((line) => line.trim());
  const absent = wanted.find((line) => !text.includes(line));
  const missing = absent ?? wanted[0];
  if (!missing) return undefined;
  // Prefer text that differs only as a search allows, such as in its quotes or its letter case.
  const variant = absent && literalPattern(absent.trim().slice(0, MAX_QUOTE_LENGTH)).exec(text);
  if (variant) return quoteAt(lines, from + variant.index, variant[0].length);
  const normalize = (line: string): string =>
    straighten(line.trim().replace(/\s+/g, " ").toLowerCase().normalize());
  const target = normalize(missing).slice(0, MAX_QUOTE_LENGTH);
  const pieces = [...new Set(target.match(/[^]{1,4}/gu))];
  // Counting shared four-character pieces is cheap, and selects a few lines for the edit distance.
  let best: { at: number; text: string; shared: number }[] = [];
  for (let at = 0; at < text.length;) {
    const next = text.indexOf(lines.end, at) + 1 || text.length;
    const line = text.slice(at, next);
    const lower = straighten(line.toLowerCase().normalize());
    const shared = pieces.reduce((count, piece) => count + Number(lower.includes(piece)), 0);
    if (shared > (best[MAX_LISTED_LINES - 1]?.shared ?? 0)) {
      best = [...best, { at, text: line, shared }].sort((a, b) => b.shared - a.shared)
        .slice(0, MAX_LISTED_LINES);
    }
    at = next;
  }
  const distance = (line: string): number =>
    editDistance(target, normalize(line.slice(0, MAX_QUOTE_LENGTH * 2)));
  const [found] = best.filter(({ shared }) => shared >= best[0]!.shared * 0.7)
    .sort((a, b) => distance(a.text) - distance(b.text));
  return found && quoteAt(lines, from + found.at, 0);
}

function noMatchError(lines: Lines, span: Span, old: string): BridgeError {
  const nearest = nearestLine(lines, span, old);
  const hint = nearest
    ? ` The closest match is line ${nearest.line}: ${JSON.stringify(nearest.text)}`
    : "";
  return new BridgeError("conflict", `"old" occurs 0 times.${hint}`, {
    suggestion:
      "Read the lines again and copy them exactly, including whitespace, typographic quotes and dashes, and the Unicode form of accented characters.",
    details: { count: 0, ...(nearest && { nearest }) },
  });
}

function ambiguityError(lines: Lines, start: number, find: () => Generator<Span>): BridgeError {
  const lineAt = lineCounter(lines);
  const count = find().reduce((sum) => sum + 1, 0);
  const listed = [...new Set(find().take(MAX_LISTED_LINES).map(([from]) => lineAt(start + from)))];
  const list = listed.join(", ") + (count > MAX_LISTED_LINES ? ", …" : "");
  return new BridgeError("conflict", `"old" occurs ${count} times, in lines ${list}`, {
    suggestion: "Add surrounding text to make it unique, or pass all to replace every match.",
    details: { count, lines: listed },
  });
}

/**
 * Returns the replacements in ascending order. They are recomputed on each iteration.
 *
 * @throws `conflict` unless `old` occurs exactly once in the span, or at least once with `all`.
 */
export function planReplacements(
  lines: Lines,
  span: Span,
  { old, next, all }: { old: string; next: string; all: boolean },
): Iterable<Replacement> {
  // Count overlapping matches when one is expected: "aa" is ambiguous in "aaa".
  const find = finder({ ...lines, text: lines.text.slice(...span) }, old, !all);
  const [first, second] = find();
  if (!first) throw noMatchError(lines, span, old);
  if (second && !all) throw ambiguityError(lines, span[0], find);
  const textByLineEnd = new Map(["\n", "\r\n", "\r"].map((end) => [end, withLineEnd(next, end)]));
  return {
    *[Symbol.iterator](): Generator<Replacement> {
      const lineEndAt = lineEndFinder(lines);
      for (const found of find()) {
        const from = span[0] + found[0];
        const to = span[0] + found[1];
        const lineEnd = lineEndAt(from);
        const text = textByLineEnd.get(lineEnd)!;
        // The text after a section must still start on a new line.
        const joins = to === span[1] && to < lines.text.length &&
          (text.at(-1) ?? lines.text[from - 1] ?? lines.end) !== lines.end;
        yield { from, to, text: joins ? text + lineEnd : text };
      }
    },
  };
}

/**
 * Plans an append: verbatim at the end of the file, or on its own lines at the end of a section.
 */
export function planAppend(lines: Lines, section: Span | undefined, added: string): Replacement {
  const { text, end } = lines;
  const [from, to] = section ?? [0, text.length];
  // Insert before any blank lines that precede the next heading.
  const written = from + text.slice(from, to).trimEnd().length;
  const at = section ? Math.min(to, text.indexOf(end, written) + 1 || to) : to;
  const lineEnd = lineEndFinder(lines)(at - 1);
  let inserted = withLineEnd(added, lineEnd);
  if (section && text[at - 1] !== end) inserted = lineEnd + inserted;
  if (at < text.length && !inserted.endsWith(end)) inserted += lineEnd;
  return { from: at, to: at, text: inserted };
}
