// Finds the lines that match a pattern. It runs in a worker for a regular expression, and is called
// directly for a literal.

import type { LineMatch } from "../contract/provider.ts";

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
    const index = content.search(
      !forAscii || (mixed && nonAscii.test(content)) ? pattern : forAscii,
    );
    if (index < 0) continue;
    const from = content.length <= 200 ? 0 : Math.max(0, index - 60);
    const part = content.slice(from, from + 200).replace(/^[\udc00-\udfff]|[\ud800-\udbff]$/g, "");
    const snippet = (from > 0 ? "…" : "") + part.trim() + (from + 200 < content.length ? "…" : "");
    // Copy the snippet, because a slice would keep the whole text in memory.
    matches.push({ line, snippet: JSON.parse(JSON.stringify(snippet)) });
  }
  return matches;
}

export function handle(
  { texts, pattern, forAscii }: { texts: string[]; pattern: RegExp; forAscii?: RegExp },
): LineMatch[][] {
  return texts.map((text) => matchLines(text, pattern, forAscii));
}
