// Splits a note into sections at its headings, and sections into passages that fit a model.

import { fingerprint } from "../../../content/hash.ts";
import { baseName } from "../../../kit/files/paths.ts";
import { parseFrontmatter } from "../frontmatter.ts";
import { type Block, proseBlocks } from "../../../content/markdown_blocks.ts";
import type { Note } from "../vault.ts";

// Small models accept 512 tokens, and some servers silently truncate the rest.
const MAX_PASSAGE_BYTES = 1200;
const MAX_HEADING_LENGTH = 80;

/** The text from one heading to the next of any level, or the text before the first heading. */
export interface Section {
  note: Note;
  /** Its first line in the note. */
  line: number;
  /** Its ancestors' headings, followed by its own. */
  headings: string[];
  passages: Passage[];
}

export interface Passage {
  section: Section;
  /** Offsets in the note's text. */
  start: number;
  end: number;
  /** A hash of the passage's `modelText`. */
  key: string;
}

/** Returns the text to embed. The title adds context that the passage itself may not mention. */
export function modelText(
  { section: { note, headings }, start, end }: Omit<Passage, "key">,
): string {
  const title = [
    baseName(note.path).slice(0, -".md".length),
    ...headings.map((text) => text.slice(0, MAX_HEADING_LENGTH)),
  ].join(" > ");
  return `${title}\n\n${note.text.slice(start, end)}`.trim().toWellFormed();
}

const encoder = new TextEncoder();
const scratch = new Uint8Array(MAX_PASSAGE_BYTES);

/** Finds where a passage ends, preferring a paragraph, line or word boundary near the limit. */
function passageEnd(text: string, start: number, end: number): number {
  const head = text.slice(start, Math.min(end, start + MAX_PASSAGE_BYTES + 1));
  const { read } = encoder.encodeInto(head, scratch);
  if (start + read === end) return end;
  for (const boundary of ["\n\n", "\n", " "]) {
    const at = head.lastIndexOf(boundary, read - boundary.length);
    if (at > read / 2) return start + at + boundary.length;
  }
  return start + read;
}

function addPassages(section: Section, from: number, to: number): void {
  const { text } = section.note;
  for (let start = from, end; start < to; start = end) {
    end = passageEnd(text, start, to);
    if (/\S/.test(text.slice(start, end))) addPassage(section, start, end);
  }
}

function addPassage(section: Section, start: number, end: number): void {
  const key = fingerprint(modelText({ section, start, end }));
  section.passages.push({ section, start, end, key });
}

function splitNote(note: Note): Section[] {
  const lines = note.text.split("\n");
  const starts = [0];
  for (const line of lines) starts.push(starts.at(-1)! + line.length + 1);
  const offset = (line = Infinity): number => Math.min(starts[line - 1] ?? Infinity, note.length);
  const headings = proseBlocks(lines, parseFrontmatter(note.text).lines).filter((it) => it.level);
  const opening: Section = { note, line: 1, headings: [], passages: [] };
  addPassages(opening, 0, offset(headings[0]?.line));
  // An empty note can still match by name.
  if (!opening.passages.length && !headings.length) addPassage(opening, 0, 0);
  let above: Block[] = [];
  const sections = headings.map((heading, i) => {
    const next = headings[i + 1];
    above = [...above.filter(({ level }) => level! < heading.level!), heading];
    const section: Section = {
      note,
      line: heading.line,
      headings: above.map(({ text }) => text),
      passages: [],
    };
    const first = heading.text.length > MAX_HEADING_LENGTH ? heading.line : heading.last + 1;
    addPassages(section, offset(first), offset(next?.line));
    // Embed a heading with no text, unless it already appears in its subsections' titles.
    if (!section.passages.length && !(next && next.level! > heading.level!)) {
      addPassage(section, offset(heading.line), offset(heading.line));
    }
    return section;
  });
  return [opening, ...sections].filter(({ passages }) => passages.length);
}

const known = new WeakMap<Note, Section[]>();

export function sectionsOf(note: Note): Section[] {
  if (!known.has(note)) known.set(note, splitNote(note));
  return known.get(note)!;
}
