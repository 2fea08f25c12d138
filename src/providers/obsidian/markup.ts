// Removes the parts of a note in which a `#` does not start a tag: HTML and math.

// These may span paragraphs. Each is plain text if it is never closed.
const CLOSERS: Record<string, string> = {
  "<!--": "-->",
  "$$": "$$",
  "<style": "</style>",
  "<script": "</script>",
};

const OPENER = String.raw`<!--|\$\$|<(?:style|script)(?=[\s>])`;
// The length limits keep matching linear if the markup is never closed.
const ATTRIBUTE = String.raw`\s{1,99}[a-z_:][\w.:-]{0,99}` +
  String.raw`(?:\s?=\s?(?:"[^"]{0,2048}"|'[^']{0,2048}'|[^\s"'<>]{1,999}))?`;
const HTML_TAG = String.raw`<[a-z][a-z\d-]{0,99}(?:${ATTRIBUTE}){1,32}\s{0,99}/?>`;
// As in Pandoc, the dollar signs touch the formula and no digit follows, so prices are not math.
const INLINE_MATH = String.raw`\$(?!\s)(?:\\.|[^$\\\n]){1,1024}(?<!\s)\$(?!\d)`;
const MARKUP = new RegExp(String.raw`\\[$<\\]|(${OPENER})|${HTML_TAG}|${INLINE_MATH}`, "gi");

/** Joins a note's blocks, and replaces each comment, HTML tag and formula with a placeholder. */
export function withoutMarkup(blocks: string[]): string {
  const text = blocks.join("\n\n");
  const unclosed = new Set<string>();
  let [prose, at] = ["", 0];
  MARKUP.lastIndex = 0;
  for (let found; (found = MARKUP.exec(text));) {
    const closer = CLOSERS[found[1]?.toLowerCase() ?? ""];
    if (closer) {
      const end = unclosed.has(closer) ? -1 : text.indexOf(closer, MARKUP.lastIndex);
      if (end < 0) {
        unclosed.add(closer);
        continue;
      }
      MARKUP.lastIndex = end + closer.length;
    }
    prose += `${text.slice(at, found.index)}<>`;
    at = MARKUP.lastIndex;
  }
  return prose + text.slice(at);
}
