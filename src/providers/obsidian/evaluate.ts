// Evaluates a search query against a file, with an unknown result if unread text could change it.

import { literalPattern, straighten } from "../../content/match.ts";
import { baseName } from "../../kit/files/paths.ts";
import { looseName } from "../../kit/files/spelling.ts";
import { parseFrontmatter } from "./frontmatter.ts";
import { proseBlocks } from "../../content/markdown_blocks.ts";
import { fold, foldForSearch } from "./note.ts";
import type { Clause, Term, Unit } from "./query.ts";
import { type Note, parsed } from "./vault.ts";

const TASKS = { task: /^\[.\](\s|$)/u, "task-todo": /^\[ \](\s|$)/, "task-done": /^\[\S\](\s|$)/u };

/** Whether a note matches. Undefined if that depends on text that could not be read. */
export type Verdict = boolean | undefined;

/** Tests a note. `part` is the line, section or task that an operator restricts the terms to. */
export type Predicate = (note: Note, part?: string) => Verdict;

/** Given a folded word, returns a test for whether the current note's text contains it. */
export type Occurs = (word: string) => () => boolean;

/** Returns a pattern that rules out a text without folding it. Only ASCII words have one. */
export function quickTest(word: string): RegExp | undefined {
  return /^[ -~]*$/.test(word) ? literalPattern(word) : undefined;
}

function partsOf(note: Note, unit: Unit): string[] {
  const lines = note.text.split("\n");
  if (unit === "line") return lines;
  if (unit === "section") {
    const starts = [0, ...parsed(note).headings.map(({ line }) => line - 1)];
    return starts.map((start, i) => lines.slice(start, starts[i + 1]).join("\n"));
  }
  return proseBlocks(lines, parseFrontmatter(note.text).lines)
    .flatMap(({ text, isItem }) => isItem && TASKS[unit].test(text) ? text : []);
}

/**
 * Returns the verdict for a text not found in a note. ASCII is found even in the wrong encoding.
 */
export function verdictIfAbsent(text: string): (note: Note) => Verdict {
  const isAscii = /^\p{ASCII}*$/u.test(text);
  return ({ gap, lossy }) => gap || (lossy && !isAscii) ? undefined : false;
}

function tagPredicate(tag: string): Predicate {
  const [quick, absent] = [quickTest(tag), verdictIfAbsent(tag)];
  const mentions = (text: string): boolean => quick?.test(text) ?? fold(text).includes(tag);
  return (note, part) => {
    if (part !== undefined && !fold(part).includes(`#${tag}`)) return false;
    // Searching for the tag's name is much cheaper than parsing.
    if (!note.structure && !mentions(note.text)) return absent(note);
    const { tagKeys, unparsed } = parsed(note);
    if (tagKeys.some((key) => key.startsWith(tag) && (key[tag.length] ?? "/") === "/")) return true;
    return unparsed && mentions(unparsed) ? undefined : absent(note);
  };
}

function keepingCase(text: string): string {
  return straighten(text.normalize());
}

function termPredicate({ field, text, cased }: Term, occurs: Occurs): Predicate {
  if (field === "tag") return tagPredicate(text);
  const [form, sought] = cased === undefined
    ? [foldForSearch, text]
    : [keepingCase, keepingCase(cased)];
  const [name, soughtName] = [looseName(text), looseName(sought)];
  const names = (path: string): boolean => form(looseName(path)).includes(soughtName);
  if (field === "path") return ({ path }) => names(path);
  if (field === "file") return ({ path }) => names(baseName(path));
  const [inText, absent] = [occurs(text), verdictIfAbsent(text)];
  return (note, part) => {
    if (part !== undefined) return inText() && form(part).includes(sought);
    if (inText() && (cased === undefined || form(note.text).includes(sought))) return true;
    return (!field && note.name.includes(name) && names(baseName(note.path))) || absent(note);
  };
}

function hasNegation(clause: Clause): boolean {
  if (clause.kind === "term" || clause.kind === "not") return clause.kind === "not";
  return clause.kind === "within" ? hasNegation(clause.part) : clause.parts.some(hasNegation);
}

export function compileClause(clause: Clause, occurs: Occurs): Predicate {
  if (clause.kind === "term") return termPredicate(clause, occurs);
  if (clause.kind === "not") {
    const test = compileClause(clause.part, occurs);
    return (note, part) => {
      const verdict = test(note, part);
      return verdict === undefined ? undefined : !verdict;
    };
  }
  if (clause.kind === "within") {
    const test = compileClause(clause.part, occurs);
    // Without a negation, a part can match only if the whole note does, which is faster to test.
    const needsWhole = !hasNegation(clause.part);
    return (note, outer) => {
      const whole = needsWhole ? test(note, outer) : true;
      if (!whole) return whole;
      const parts = partsOf(note, clause.unit).filter((part) => outer?.includes(part) ?? true);
      return parts.some((part) => test(note, part)) || (note.gap ? undefined : false);
    };
  }
  // Test plain words first, since they are already counted.
  const isWord = (part: Clause): number => Number(part.kind === "term" && !part.field);
  const tests = clause.parts.toSorted((a, b) => isWord(b) - isWord(a))
    .map((part) => compileClause(part, occurs));
  const decisive = clause.kind === "any";
  return (note, part) => {
    let outcome: Verdict = !decisive;
    for (const test of tests) {
      const verdict = test(note, part);
      if (verdict === decisive) return decisive;
      if (verdict === undefined) outcome = undefined;
    }
    return outcome;
  };
}
