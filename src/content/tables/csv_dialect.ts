// Detects a CSV file's separator and spacing.

import { invalidValue } from "../../contract/errors.ts";
import { mostFrequent } from "./cells.ts";
import { csvSplitter, type Dialect } from "./csv_cells.ts";
import { parseNumber } from "./meaning/numbers.ts";

const SEPARATORS = [",", ";", "\t", "|"];

export function parseSeparator(text: string | undefined): string | undefined {
  if (text === undefined) return undefined;
  const separator = /^(tab|\\t)$/i.test(text) ? "\t" : text;
  if (separator.length === 1 && !/["\r\n]/.test(separator)) return separator;
  throw invalidValue('"separator" must be one character, or tab');
}

function splitStart(start: string, separator: string): string[][] {
  const rows: string[][] = [];
  csvSplitter({ separator })(start, true, (cells) => rows.push(cells));
  return rows;
}

/** Checks for one column of numbers with commas in them, under a header without any. */
function isNumberList([header, ...rows]: string[][]): boolean {
  const split = rows.slice(0, rows.length > 100 ? -1 : undefined).filter(({ length }) =>
    length > 1
  );
  return header?.length === 1 && split.length > 0 &&
    split.every((cells) => parseNumber(cells.join().trim()));
}

/** Picks the separator that splits the most rows, preferring consistent and then wider rows. */
function detectSeparator(start: string, usual: string): string {
  const scores = [...new Set([usual, ...SEPARATORS])].map((separator) => {
    const rows = splitStart(start, separator);
    const wide = rows.filter(({ length }) => length > 1);
    const width = mostFrequent(wide.map(({ length }) => length));
    const even = wide.filter(({ length }) => length === width).length;
    // Cells that still contain the less common separators were probably split in the wrong place.
    const unsplit = wide.filter((cells) => cells.some((cell) => /[;\t|].*[;\t|]/.test(cell)));
    const fits = wide.length && (rows[0]!.length > 1 || even * 2 >= rows.length);
    return {
      separator,
      rows,
      width,
      even,
      fits,
      count: wide.length,
      isClean: unsplit.length * 2 < wide.length,
    };
  }).filter(({ fits }) => fits);
  scores.sort((a, b) =>
    b.count - a.count || Number(b.isClean) - Number(a.isClean) || b.even - a.even ||
    b.width - a.width
  );
  const [best] = scores;
  return best?.separator === "," && isNumberList(best.rows) ? ";" : best?.separator ?? usual;
}

/**
 * Detects the dialect from the start of a file. `declared` means that the first line is a directive
 * like Excel's `sep=;`.
 */
export function detectDialect(
  start: string,
  usual: string,
  given?: string,
): Dialect & { declared: boolean } {
  const named = /^"?sep=([^\r\n"])"?[,;\t]*\r?\n/i.exec(start)?.[1];
  const separator = given ?? named ?? detectSeparator(start, usual);
  const lines = start.split("\n", 6).slice(named ? 1 : 0)
    .map((line) => line.split(separator).slice(1)).filter(({ length }) => length);
  const spaced = lines.length > 1 && lines.flat().every((cell) => /^( |\r?$)/.test(cell));
  return { separator, spaced, declared: !!named };
}
