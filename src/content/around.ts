// Gives the lines around some lines of a file, in one pass and bounded memory.

import type { ByteSource, Call } from "../contract/provider.ts";
import { decodePieces, searchableFormat, withHead } from "./decode.ts";
import { BINARY } from "./encoding.ts";
import { withLineFeeds } from "./lines.ts";

const MAX_LINE_LENGTH = 1000;

export interface NumberedFile {
  bytes: ByteSource;
  /** The provider's `encoding`. */
  fallback?: string;
  /** The number of the line that the bytes start with. */
  firstLine: number;
}

export interface ContextLines {
  lines: string[];
  /** The number of the first. */
  first: number;
  /** Some are too long, and end in "…". */
  cut: boolean;
}

/** As a search decodes them, without their ends, and of a long one only the start. */
async function* linesOf(file: NumberedFile, call: Call): AsyncGenerator<string[]> {
  const { head, bytes } = await withHead(file.bytes);
  const format = searchableFormat(head, head.length === bytes.size, file.fallback);
  if (format.encoding === BINARY) return;
  let rest = "";
  for await (const { text } of decodePieces(bytes, format, file.fallback, call)) {
    const lines = (rest + withLineFeeds(text, format)).split("\n");
    // Enough to be too long even without a CR.
    rest = lines.pop()!.slice(0, MAX_LINE_LENGTH + 2);
    yield lines;
  }
  if (rest) yield [rest];
}

/** `numbers` must ascend. It ends early if the file does not have them all. */
export async function* linesAround(
  file: NumberedFile,
  numbers: number[],
  reach: number,
  call: Call,
): AsyncGenerator<ContextLines> {
  // The lines up to `last` that a number from `next` on needs.
  let held: string[] = [];
  let last = file.firstLine - 1;
  let next = 0;
  const take = (): ContextLines => {
    const first = Math.max(last - held.length + 1, numbers[next++]! - reach);
    held = held.slice(first - last - 1);
    const whole = held.map((line) => line.replace(/\r$/, ""));
    const lines = whole.map((line) =>
      line.length > MAX_LINE_LENGTH
        ? `${line.slice(0, MAX_LINE_LENGTH).replace(/[\ud800-\udbff]$/, "")}…`
        : line
    );
    return { lines, first, cut: whole.some((line) => line.length > MAX_LINE_LENGTH) };
  };
  for await (const lines of linesOf(file, call)) {
    for (const line of lines) {
      if (++last < numbers[next]! - reach) held = [];
      else held.push(line);
      while (last === numbers[next]! + reach) yield take();
      if (next === numbers.length) return;
    }
  }
  while (numbers[next]! <= last) yield take();
}
