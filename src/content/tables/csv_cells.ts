// Splits CSV into cells. No library is used: `csv-parse` reads 20 MB/s, too slow to count a large
// file within the timeout, and none recovers from a stray quote without losing rows.

import { MAX_RECORD_LENGTH, type Splitter } from "./records.ts";

export interface Dialect {
  separator: string;
  /** Whether a space follows each separator, as is common in hand-typed files. */
  spaced?: boolean;
}

/** A splitter that can also report the blank rows, which it skips. */
type CsvSplitter = (...args: [...Parameters<Splitter<string[]>>, onBlank?: () => void]) => number;

function isBlank(cell: string): boolean {
  const first = cell.charCodeAt(0);
  return !(first > 32 && first < 127) && !cell.trim();
}

/** Returns the index of the quote that closes a cell, or -1. */
function closingQuote(text: string, opening: number): number {
  let at = text.indexOf('"', opening + 1);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at;
}

function afterSpaces(text: string, at: number): number {
  while (text[at] === " " || text[at] === "\r") at++;
  return at;
}

/** Returns a splitter that calls `onStrayQuote` for an unmatched opening quote. */
export function csvSplitter(
  { separator, spaced }: Dialect,
  onStrayQuote: () => void = () => {},
): CsvSplitter {
  return (text, isLast, found, onBlank) => {
    /** Returns the end of the line that contains `at`, or -1 if more input is needed. */
    const lineEnd = (at: number): number => {
      const feed = text.indexOf("\n", at);
      return feed < 0 && isLast ? text.length : feed;
    };
    const plain = (from: number, to: number): string =>
      text.slice(from, to > from && text[to - 1] === "\r" && text[to] !== separator ? to - 1 : to);
    const unspaced = (cell: string): string => spaced ? cell.trimStart() : cell;

    /** Parses a record with quotes into `cells`. Returns its end, or -1 if more input is needed. */
    function withQuotes(at: number, end: number, cells: string[]): number {
      for (let next = at - 1; next < end; at = next + 1) {
        const opening = afterSpaces(text, at);
        if (text[opening] === '"') {
          const closing = closingQuote(text, opening);
          const mayClose = !isLast && text.length - at < MAX_RECORD_LENGTH / 2;
          if (closing < 0 && mayClose) return -1;
          next = closing < 0 ? -1 : afterSpaces(text, closing + 1);
          if (next === text.length && !isLast) return -1;
          if (next === text.length || text[next] === separator || text[next] === "\n") {
            cells.push(text.slice(opening + 1, closing).replaceAll('""', '"'));
            if (next > end && (end = lineEnd(next)) < 0) return -1;
            continue;
          }
          onStrayQuote();
        }
        for (next = at; next < end && text[next] !== separator;) next++;
        cells.push(unspaced(plain(at, next)));
      }
      return end;
    }

    // The next separator. It is kept between rows, so that no text is searched twice.
    let next = text.indexOf(separator);

    /** Parses a record without quotes into `cells`. This is faster than `split`. */
    function withoutQuotes(at: number, end: number, cells: string[]): void {
      if (next >= 0 && next < at) next = text.indexOf(separator, at);
      for (; next >= 0 && next < end; next = text.indexOf(separator, at = next + 1)) {
        cells.push(unspaced(text.slice(at, next)));
      }
      cells.push(unspaced(plain(at, end)));
    }

    let at = 0;
    for (let quote = text.indexOf('"'); at < text.length;) {
      let end = lineEnd(at);
      const cells: string[] = [];
      if (quote >= 0 && quote < at) quote = text.indexOf('"', at);
      if (end >= 0 && quote >= 0 && quote < end) end = withQuotes(at, end, cells);
      else if (end >= 0) withoutQuotes(at, end, cells);
      if (end < 0) break;
      at = Math.min(end + 1, text.length);
      if (cells.every(isBlank)) onBlank?.();
      else found(cells, at);
    }
    return at;
  };
}
