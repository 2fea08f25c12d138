// Reads the context lines around given line numbers, in one pass and bounded memory.

import type { ByteSource, Call } from "../contract/provider.ts";
import { decodePieces, searchableFormat, withHead } from "./decode.ts";
import { BINARY } from "./encoding.ts";
import { withLineFeeds } from "./lines.ts";

const MAX_LINE_LENGTH = 1000;

export interface NumberedFile {
  bytes: ByteSource;
  /** The provider's `encoding`. */
  fallback?: string;
  /** The line number at which `bytes` start. */
  firstLine: number;
}

export interface ContextLines {
  lines: string[];
  /** The line number of `lines[0]`. */
  first: number;
  /** Whether any line was too long, and was truncated with "…". */
  cut: boolean;
}

/**
 * Yields batches of lines without their line feeds, decoded in the same way as for a search. Only
 * the start of a very long line is kept.
 */
async function* linesOf(file: NumberedFile, call: Call): AsyncGenerator<string[]> {
  const { head, bytes } = await withHead(file.bytes);
  const format = searchableFormat(head, head.length === bytes.size, file.fallback);
  if (format.encoding === BINARY) return;
  let rest = "";
  for await (const { text } of decodePieces(bytes, format, file.fallback, call)) {
    const lines = (rest + withLineFeeds(text, format)).split("\n");
    // Keep two extra characters, so that the line still counts as too long once a CR is stripped.
    rest = lines.pop()!.slice(0, MAX_LINE_LENGTH + 2);
    yield lines;
  }
  if (rest) yield [rest];
}

/**
 * Yields each of the lines in `numbers`, which must ascend, with `radius` lines on either side.
 * Stops early if the file is too short.
 */
export async function* linesAround(
  file: NumberedFile,
  numbers: number[],
  radius: number,
  call: Call,
): AsyncGenerator<ContextLines> {
  // The lines up to `last` that are still needed by `numbers[next]` or a later number.
  let buffered: string[] = [];
  let last = file.firstLine - 1;
  let next = 0;
  const take = (): ContextLines => {
    const first = Math.max(last - buffered.length + 1, numbers[next++]! - radius);
    buffered = buffered.slice(first - last - 1);
    const whole = buffered.map((line) => line.replace(/\r$/, ""));
    const lines = whole.map((line) =>
      line.length > MAX_LINE_LENGTH
        ? `${line.slice(0, MAX_LINE_LENGTH).replace(/[\ud800-\udbff]$/, "")}…`
        : line
    );
    return { lines, first, cut: whole.some((line) => line.length > MAX_LINE_LENGTH) };
  };
  for await (const lines of linesOf(file, call)) {
    for (const line of lines) {
      if (++last < numbers[next]! - radius) buffered = [];
      else buffered.push(line);
      while (last === numbers[next]! + radius) yield take();
      if (next === numbers.length) return;
    }
  }
  while (numbers[next]! <= last) yield take();
}
