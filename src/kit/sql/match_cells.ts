// Matches search text against cells, in every form that a caller might search for.

import { straighten } from "../../content/match.ts";
import { isObject } from "../../contract/json.ts";
import type { SearchRequest } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { cellText } from "../rows/shortened.ts";
import type { Batch, Cell, Column } from "./database.ts";
import { jsonOrText } from "./json_cell.ts";

function stringsIn(value: Json | undefined): string[] {
  if (Array.isArray(value)) return value.flatMap(stringsIn);
  if (isObject(value)) return Object.entries(value).flat().flatMap(stringsIn);
  return typeof value === "string" ? [value] : [];
}

/** Returns the strings inside a text, if it looks like JSON that contains escapes. */
function unescaped(text: string): string[] {
  return /^\s*["[{]/.test(text) && text.includes("\\") ? stringsIn(jsonOrText(text)) : [];
}

/** Returns a cell as `read` shows it, its nested strings and the engine's text, one per line. */
function formsOf(cell: NonNullable<Cell>, value: Json, { format }: Column): string {
  if (format === "boolean" && (cell === 0n || cell === 1n)) return `${cell === 1n}\n${cell}`;
  if (typeof cell !== "string" || typeof value === "boolean") return cellText(value);
  // An engine may not report a computed cell's type as JSON.
  if (format === "json" && value === cell) value = jsonOrText(cell);
  const inside = value === cell ? unescaped(cell) : stringsIn(value);
  if (value === cell && !inside.length) return cell;
  return [...new Set([cellText(value), ...inside, cell])].join("\n");
}

function fold(text: string): string {
  return straighten(text.normalize().toLowerCase());
}

/** Returns a function that finds two cells which join to `text`, such as a first and last name. */
function pairFinder(text: string, columns: Column[]): (row: Cell[]) => string | undefined {
  const whole = fold(text);
  return (row) => {
    const cells = row.map((cell, c) =>
      // A character decomposes into at most four.
      columns[c]!.isText && typeof cell === "string" && cell.length < whole.length * 4
        ? fold(cell)
        : ""
    );
    for (const [a, first] of cells.entries()) {
      if (!first || whole[first.length] !== " " || !whole.startsWith(first)) continue;
      const rest = whole.slice(first.length + 1);
      const b = cells.findIndex((cell, c) => c !== a && cell && cell === rest);
      if (b >= 0) return `${columns[a]!.name}, ${columns[b]!.name}: ${row[a]} ${row[b]}`;
    }
  };
}

/** Returns each row's first matching snippet, if any. Rows must have one cell per column. */
export async function matchRows(
  columns: Column[],
  { rows, decoders }: Omit<Batch, "names">,
  { text, regex, match }: SearchRequest,
): Promise<(string | undefined)[]> {
  const cells: { r: number; c: number }[] = [];
  const texts: string[] = [];
  for (const [r, row] of rows.entries()) {
    for (const [c, cell] of row.entries()) {
      if (cell === null) continue;
      cells.push({ r, c });
      texts.push(formsOf(cell, decoders[c]!(cell as never), columns[c]!));
    }
  }
  const snippets: (string | undefined)[] = [];
  for (const [i, [first]] of (await match(texts)).entries()) {
    if (first) snippets[cells[i]!.r] ??= `${columns[cells[i]!.c]!.name}: ${first.snippet}`;
  }
  if (regex || !text.includes(" ")) return snippets;
  const findPair = pairFinder(text, columns);
  return rows.map((row, r) => snippets[r] ?? findPair(row));
}
