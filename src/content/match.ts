// Finds the lines of a text that match a literal.

import type { Awaitable, LineMatch } from "../contract/provider.ts";
import { matchLines } from "./match_worker.ts";

// Includes the no-break and typographic spaces that word processors and web pages insert.
const ANY_SPACE = "[ \u00a0\u2000-\u200a\u202f]";

export interface Matcher extends Disposable {
  match(texts: string[]): Awaitable<LineMatch[][]>;
}

/**
 * Builds a pattern for a literal that ignores case, Unicode normalization and the type of space.
 */
export function literalPattern(text: string): RegExp {
  const forms = new Set([text, text.normalize("NFC"), text.normalize("NFD")]);
  const source = [...forms].map((form) => form.split(" ").map(RegExp.escape).join(ANY_SPACE))
    .join("|");
  return new RegExp(source, /^[ -~]*$/.test(text) ? "i" : "iu");
}

/** Returns the longest part of a literal between separators, for use in a fast exact prefilter. */
export function longestPart(text: string, separator: RegExp): string {
  return text.split(separator).reduce((a, b) => b.length > a.length ? b : a);
}

/**
 * Merges lists into one match per line, in line order. For a duplicate line, the last list wins.
 */
export function mergeMatches(lists: LineMatch[][]): LineMatch[] {
  const byLine = new Map(lists.flat().map((match) => [match.line, match]));
  return [...byLine.values()].sort((a, b) => a.line - b.line);
}

export function literalMatcher(text: string): Matcher {
  const pattern = literalPattern(text);
  return {
    match: (texts) => texts.map((text) => pattern.test(text) ? matchLines(text, pattern) : []),
    [Symbol.dispose]: () => {},
  };
}
