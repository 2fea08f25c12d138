// Formats replacements as a unified diff. Their positions are known, so no diff algorithm is
// needed.

import { jsonSize } from "../contract/json.ts";
import { advance, lineCounter, type Lines, type Replacement } from "./replace.ts";

const CONTEXT_LINES = 3;
const CLIPPED_LINE_LENGTH = 240;
const PIECES_PER_JOIN = 4096;

/** Consecutive lines that are replaced. `line` is the number of the first one. */
interface Block {
  line: number;
  from: number;
  to: number;
  removed: string[];
  added: string[];
}

export interface Change {
  path: string;
  lines: Lines;
  /** In ascending order. Must be iterable more than once. */
  replacements: Iterable<Replacement>;
  /** The number of lines in the file that precede the text. */
  linesBefore: number;
  created: boolean;
}

function split(text: string, end: string): string[] {
  const lines = text.split(end).map((line) => line + end);
  const last = lines.pop()!.slice(0, -1);
  return last ? [...lines, last] : lines;
}

function* blocksOf({ lines, replacements }: Change): Generator<Block> {
  const { text, end } = lines;
  const lineAt = lineCounter(lines);
  const remaining: Iterator<Replacement, undefined> = replacements[Symbol.iterator]();
  for (let replacement = remaining.next().value; replacement;) {
    const first = replacement.from;
    let from = first ? text.lastIndexOf(end, first - 1) + 1 : 0;
    let [done, to, next] = [from, from, ""];
    // Joined in batches, because one line may have millions of replacements.
    const pieces: string[] = [];
    // Extend the block to the end of the line in which each replacement ends. A replacement that
    // removes a line ending joins the next line to its own.
    do {
      pieces.push(text.slice(done, replacement.from), replacement.text);
      if (pieces.length >= PIECES_PER_JOIN) next += pieces.splice(0).join("");
      done = replacement.to;
      if (done >= to) to = advance(lines, done, 1);
      replacement = remaining.next().value;
    } while (replacement && replacement.from < to);
    const removed = split(text.slice(from, to), end);
    const added = split(next + pieces.join("") + text.slice(done, to), end);
    while (removed.length && removed.at(-1) === added.at(-1)) {
      to -= removed.pop()!.length;
      added.pop();
    }
    let same = 0;
    while (same < removed.length && removed[same] === added[same]) from += removed[same++]!.length;
    if (same === removed.length && same === added.length) continue;
    yield { line: lineAt(from), from, to, removed: removed.slice(same), added: added.slice(same) };
  }
}

/**
 * Yields the lines of each hunk. `show` formats a line, and also receives its counterpart on the
 * other side of the diff. Stops collecting lines after `maxBytes` characters, because the caller
 * truncates the diff there.
 */
function* hunksOf(
  change: Change,
  maxBytes: number,
  show: (line: string, other?: string) => string,
): Generator<string> {
  const { text, end } = change.lines;
  const body: string[] = [];
  let size = 0;
  const add = (sign: string, lines: string[], others: string[] = []): void => {
    for (let i = 0; i < lines.length && size <= maxBytes; i++) {
      const line = lines[i]!;
      const shown = line.endsWith(end)
        ? `${sign}${show(line.slice(0, -1), others[i])}\n`
        : `${sign}${show(line, others[i])}\n\\ No newline at end of file\n`;
      body.push(shown);
      size += shown.length;
    }
  };
  const range = (line: number, count: number): string =>
    `${line + change.linesBefore - (count ? 0 : 1)},${count}`;
  const blocks = blocksOf(change);
  let shift = 0;
  for (let block = blocks.next().value; block;) {
    let start = block.from;
    for (let n = 0; n < CONTEXT_LINES && start > 0; n++) {
      start = start > 1 ? text.lastIndexOf(end, start - 2) + 1 : 0;
    }
    const before = split(text.slice(start, block.from), end);
    const first = block.line - before.length;
    add(" ", before);
    let [old, grown] = [before.length, 0];
    for (let near = true; near;) {
      const { line, to, removed, added }: Block = block;
      block = blocks.next().value;
      near = !!block && size <= maxBytes && block.line - line - removed.length <= CONTEXT_LINES * 2;
      const stop = near ? block.from : advance(change.lines, to, CONTEXT_LINES);
      const after = split(text.slice(to, stop), end);
      add("-", removed, added);
      add("+", added, removed);
      add(" ", after);
      old += removed.length + after.length;
      grown += added.length - removed.length;
    }
    yield `@@ -${range(first, old)} +${range(first + shift, old + grown)} @@\n`;
    yield* body.splice(0);
    shift += grown;
  }
}

/** Shortens a long line to the part around its first difference from `other`. */
function clip(line: string, other = ""): string {
  if (line.length <= CLIPPED_LINE_LENGTH) return line;
  let same = 0;
  while (same < line.length && line[same] === other[same]) same++;
  const from = Math.max(0, same - CLIPPED_LINE_LENGTH / 3);
  const part = line.slice(from, from + CLIPPED_LINE_LENGTH).toWellFormed();
  return `${from ? "…" : ""}${part}${from + CLIPPED_LINE_LENGTH < line.length ? "…" : ""}`;
}

/**
 * Returns the unified diff of a change. If it exceeds `maxBytes` as JSON, its long lines are
 * clipped first, and then its end is truncated.
 */
export function unifiedDiff(change: Change, maxBytes: number): { diff: string; truncated?: true } {
  const { path, created } = change;
  const header = `--- ${created ? "/dev/null" : `a/${path}`}\n+++ b/${path}\n`;
  const render = (show: (line: string, other?: string) => string): [string, boolean] => {
    let diff = "";
    let left = maxBytes;
    for (const line of hunksOf(change, maxBytes, show)) {
      const part = diff ? line : header + line;
      if (part.length > left || (left -= jsonSize(part) - 2) < 0) return [diff, false];
      diff += part;
    }
    return [diff, true];
  };
  const [diff, whole] = render((line) => line);
  return whole ? { diff } : { diff: render(clip)[0], truncated: true };
}
