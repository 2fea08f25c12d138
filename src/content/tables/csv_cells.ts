// Splits CSV into cells. It is written by hand, since `csv-parse` reads 20 MB a second, too few to
// count a large file in time, and no library goes on after a stray quote without losing rows.

import { MAX_RECORD_LENGTH, type Splitter } from "./records.ts";

export interface Dialect {
  separator: string;
  /** A space follows each separator, as when a file is typed by hand. */
  spaced?: boolean;
}

const BLANK = /^\s*$/;

/** The index of the quote that closes a cell, or -1. */
function closingQuote(text: string, opening: number): number {
  let at = text.indexOf('"', opening + 1);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at;
}

function afterSpaces(text: string, at: number): number {
  while (text[at] === " " || text[at] === "\r") at++;
  return at;
}

/** Blank rows are left out. `stray` hears of a quote that opens a cell and does not close it. */
export function csvSplitter(
  { separator, spaced }: Dialect,
  stray: () => void = () => {},
): Splitter<string[]> {
  return (text, isLast, found) => {
    /** The end of the line at an index, or -1 if more text must come first. */
    const lineEnd = (at: number): number => {
      const feed = text.indexOf("\n", at);
      return feed < 0 && isLast ? text.length : feed;
    };
    const plain = (from: number, to: number): string =>
      text.slice(from, to > from && text[to - 1] === "\r" && text[to] !== separator ? to - 1 : to);
    const unspaced = (cell: string): string => spaced ? cell.trimStart() : cell;

    /** Fills `cells`, and gives the end of the record's last line, or -1. */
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
          stray();
        }
        for (next = at; next < end && text[next] !== separator;) next++;
        cells.push(unspaced(plain(at, next)));
      }
      return end;
    }

    let at = 0;
    for (let quote = text.indexOf('"'); at < text.length;) {
      let end = lineEnd(at);
      let cells: string[] = [];
      if (quote >= 0 && quote < at) quote = text.indexOf('"', at);
      if (end >= 0 && quote >= 0 && quote < end) end = withQuotes(at, end, cells);
      else if (end >= 0) {
        cells = plain(at, end).split(separator);
        if (spaced) cells = cells.map(unspaced);
      }
      if (end < 0) break;
      at = Math.min(end + 1, text.length);
      if (!cells.every((cell) => BLANK.test(cell))) found(cells, at);
    }
    return at;
  };
}
