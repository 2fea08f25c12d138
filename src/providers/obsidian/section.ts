// Finds the line range of a heading or block ID.

import { didYouMean } from "../../contract/did_you_mean.ts";
import { notFound } from "../../contract/errors.ts";
import { parseFrontmatter } from "./frontmatter.ts";
import { type Block, proseBlocks } from "../../content/markdown_blocks.ts";
import { fold } from "./note.ts";

/** Strips punctuation, as Obsidian does to compare headings, since links cannot contain some. */
function loose(text: string): string {
  return fold(text).replace(/[\s!-/:-@[-^`{-~]+/g, " ").trim();
}

/** Returns the blocks of the first section with this heading, and the heading that ends it. */
function under(blocks: Block[], name: string): [section: Block[], next?: Block] | undefined {
  // "C++" and "C#" must not match "C".
  const signs = name.match(/(?<=\p{L})[+#]+(?!\S)/gu) ?? [];
  const indexBy = (form: (text: string) => string): number => {
    const wanted = form(name.trim());
    return blocks.findIndex(({ level, text }) =>
      level && form(text) === wanted && signs.every((sign) => text.includes(sign))
    );
  };
  const exact = indexBy(fold);
  const start = exact < 0 ? indexBy(loose) : exact;
  if (start < 0) return undefined;
  const end = blocks.findIndex(({ level = 7 }, i) => i > start && level <= blocks[start]!.level!);
  return end < 0 ? [blocks.slice(start)] : [blocks.slice(start, end), blocks[end]];
}

function headingRange(blocks: Block[], names: string[], end: number): [number, number] | undefined {
  const [section, next] = under(blocks, names[0]!) ?? [];
  if (!section) return undefined;
  const last = next ? next.line - 1 : end;
  return names.length > 1
    ? headingRange(section.slice(1), names.slice(1), last)
    : [section[0]!.line, last];
}

function blockRange(blocks: Block[], id: string): [number, number] | undefined {
  // The ID must follow a space or "]", so "mc^2" has none.
  const at = blocks.findIndex(({ text }) =>
    fold(text.slice(-id.length)) === fold(id) && /^[\s\]]?$/.test(text.at(-id.length - 1) ?? "")
  );
  if (at < 0) return undefined;
  // An ID on its own refers to the table or quote before it.
  const alone = at > 0 && blocks[at]!.text.length === id.length;
  return [blocks[alone ? at - 1 : at]!.line, blocks[at]!.last];
}

/** Parses a note for lookups of `Heading`, `Heading#Subheading` or `^block`. */
export function sectionFinder(text: string): {
  lines: string[];
  blocks: Block[];
  range(fragment: string): [first: number, last: number] | undefined;
} {
  const lines = text.split(/(?<=\n)/);
  const blocks = proseBlocks(lines, parseFrontmatter(text).lines);
  return {
    lines,
    blocks,
    range: (fragment) =>
      fragment.startsWith("^")
        ? blockRange(blocks, fragment)
        : headingRange(blocks, [fragment], lines.length) ??
          headingRange(blocks, fragment.split("#"), lines.length),
  };
}

/** Returns the section that a fragment refers to. Throws `not_found` if there is none. */
export function findSection(
  path: string,
  text: string,
  fragment: string,
): { text: string; first: number; last: number } {
  const { lines, blocks, range } = sectionFinder(text);
  const [first, last] = range(fragment) ?? [];
  if (first && last) return { text: lines.slice(first - 1, last).join(""), first, last };
  const headings = blocks.filter(({ level }) => level).map(({ text }) => text.slice(0, 200));
  throw notFound(`"${path}" has no heading or block "${fragment}"`, {
    suggestion: didYouMean(fragment, headings) ?? "Use describe to list the note's headings.",
  });
}
