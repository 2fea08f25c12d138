// Rewrites nested parts of a statement's text.

import type { Span } from "./syntax.ts";

export interface Edit extends Span {
  /** Returns the new text, given the span's text with the edits inside it applied. */
  change(inner: string): string;
}

/** Returns a span's text with the edits applied. Of two edits of one span, the later is outside. */
export function applyEdits(text: string, span: Span, edits: Edit[]): string {
  const inside = edits.filter(({ start, end }) => start >= span.start && end <= span.end).reverse()
    .sort((a, b) => a.start - b.start || b.end - a.end);
  let next = 0;
  function render({ start: at, end }: Span): string {
    let result = "";
    while (next < inside.length && inside[next]!.end <= end) {
      const edit = inside[next++]!;
      result += text.slice(at, edit.start) + edit.change(render(edit));
      at = edit.end;
    }
    return result + text.slice(at, end);
  }
  return render(span);
}
