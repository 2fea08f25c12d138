// Finds the lines of a text that match a literal.

import type { Awaitable, LineMatch } from "../contract/provider.ts";
import { matchLines } from "./match_worker.ts";

// Includes the no-break and typographic spaces that word processors and web pages insert.
const ANY_SPACE = "[ \u00a0\u2000-\u200a\u202f]";

/** The typographic forms that a straight quote or a hyphen also matches. */
const TYPOGRAPHIC_FORMS = { "'": "‘’‚‛ʼ′", '"': "“”„‟«»″", "-": "‐‑‒–—―−" };

const STRAIGHT_FORMS = new Map(
  Object.entries(TYPOGRAPHIC_FORMS).flatMap(([straight, forms]) =>
    [...forms].map((form) => [form, straight])
  ),
);
const TYPOGRAPHIC = new RegExp(`[${[...STRAIGHT_FORMS.keys()].join("")}]`, "g");

/** Matches a character that also matches its typographic forms. */
export const STRAIGHT = /['"-]/;

export interface Matcher extends Disposable {
  match(texts: string[]): Awaitable<LineMatch[][]>;
}

/** Replaces typographic quotes and dashes with straight quotes and hyphens. */
export function straighten(text: string): string {
  return text.replace(TYPOGRAPHIC, (form) => STRAIGHT_FORMS.get(form)!);
}

function compileLiteral(text: string, hyphenQuantifier: string): RegExp {
  const sourceOf = (token: string): string => {
    if (token === " ") return ANY_SPACE;
    if (!STRAIGHT.test(token)) return RegExp.escape(token);
    const forms = TYPOGRAPHIC_FORMS[token as keyof typeof TYPOGRAPHIC_FORMS];
    return `[${token}${forms}]${token === "-" ? hyphenQuantifier : ""}`;
  };
  const forms = new Set([text, text.normalize("NFC"), text.normalize("NFD")]);
  const source = [...forms].map((form) => form.replace(/[^ '"-]+|./g, sourceOf)).join("|");
  return new RegExp(source, /^[ -~]*$/.test(text) ? "i" : "iu");
}

/**
 * Builds a pattern for a literal that ignores case, Unicode normalization and the type of space.
 * Straight quotes and hyphens also match their typographic forms.
 */
export function literalPattern(text: string): RegExp {
  return compileLiteral(text, "");
}

/** Like `literalPattern`, but each hyphen may be missing. */
export function optionalHyphensPattern(text: string): RegExp {
  return compileLiteral(text, "?");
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
