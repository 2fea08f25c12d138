// Finds the lines that match a pattern. It runs in a worker for a regular expression, and is called
// directly for a literal.

import type { LineMatch } from "../contract/provider.ts";

export const SNIPPET_LENGTH = 200;

// Counting such a pattern's matches could take quadratic time, where finding the first does not.
const UNBOUNDED = /(?<!\\)\.[*+]|^[(?:]*(\[\^|\\[SDW])/;

/** Returns the part of a line that starts at `from`, with "…" wherever the line continues. */
export function snippetAt(line: string, from: number, to = from + SNIPPET_LENGTH): string {
  const part = line.slice(from, to).replace(/^[\udc00-\udfff]|[\ud800-\udbff]$/g, "");
  const snippet = (from > 0 ? "…" : "") + part.trim() + (to < line.length ? "…" : "");
  // Copy the snippet, because a slice would keep the whole text in memory.
  return JSON.parse(JSON.stringify(snippet));
}

function countMatches(line: string, pattern: RegExp): number {
  // `test` allocates nothing, which matters for a line with millions of matches.
  const next = new RegExp(pattern, `${pattern.flags}g`);
  let count = 0;
  for (let from = 0; next.test(line); from = next.lastIndex) {
    if (next.lastIndex > from) count++;
    else next.lastIndex = from + 1;
  }
  return count;
}

/** Returns the matching lines. `forAscii` is a faster pattern that is equivalent on ASCII lines. */
export function matchLines(text: string, pattern: RegExp, forAscii?: RegExp): LineMatch[] {
  const matches: LineMatch[] = [];
  const nonAscii = /[\u0080-\uffff]/;
  const mixed = !!forAscii && nonAscii.test(text);
  for (let start = 0, line = 1; start < text.length; line++) {
    const feed = text.indexOf("\n", start);
    const end = feed < 0 ? text.length : feed;
    const content = text.slice(start, text[end - 1] === "\r" ? end - 1 : end);
    start = end + 1;
    const chosen = !forAscii || (mixed && nonAscii.test(content)) ? pattern : forAscii;
    const index = content.search(chosen);
    if (index < 0) continue;
    const isLong = content.length > SNIPPET_LENGTH;
    const snippet = snippetAt(content, isLong ? Math.max(0, index - 60) : 0);
    const isCounted = isLong && !UNBOUNDED.test(chosen.source);
    matches.push(
      isCounted ? { line, snippet, matches: countMatches(content, chosen) } : { line, snippet },
    );
  }
  return matches;
}

export function handle(
  { texts, pattern, forAscii }: { texts: string[]; pattern: RegExp; forAscii?: RegExp },
): LineMatch[][] {
  return texts.map((text) => matchLines(text, pattern, forAscii));
}
