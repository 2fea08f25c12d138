// Lists a document's headings.

import { stripMarkdown } from "../../content/documents/view_match.ts";
import { proseBlocks } from "../../content/markdown_blocks.ts";
import type { DocumentText } from "./text.ts";

const MAX_HEADING_LENGTH = 200;
const FRONTMATTER = /^---\r?\n[^]*?\n---\r?\n/;

export type Heading = { level: number; text: string; line: number; page?: number };

/** Returns the headings of a Markdown file. */
export function markdownOutline(markdown: string): Heading[] {
  const skipped = (FRONTMATTER.exec(markdown)?.[0].split("\n").length ?? 1) - 1;
  return proseBlocks(markdown.split("\n"), skipped).flatMap(({ level, text, line }) => {
    const title = level && stripMarkdown(text).slice(0, MAX_HEADING_LENGTH).toWellFormed();
    return title ? { level, text: title, line } : [];
  });
}

/** Returns the headings of a text view, each with its page or slide number. */
export function viewOutline({ content, parts }: DocumentText): Heading[] {
  const decoder = new TextDecoder();
  return parts.flatMap(({ start, end, line, number: page }) =>
    markdownOutline(decoder.decode(content.subarray(start, end)))
      .map((heading) => ({ ...heading, line: heading.line + line - 1, ...(page && { page }) }))
  );
}
