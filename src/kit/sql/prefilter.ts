// SQL conditions that rule out most cells in a search. They never rule out a real match.

import { longestPart, STRAIGHT } from "../../content/match.ts";
import type { SearchRequest } from "../../contract/provider.ts";
import type { Bind, Column, Database } from "./database.ts";

/**
 * Returns the text to prefilter by, if it is literal ASCII. Engines fold other case differently.
 */
export function prefilterText({ text, regex }: SearchRequest): string | undefined {
  return !regex && /^[ -~]+$/.test(text) ? text.toLowerCase() : undefined;
}

/** Builds a condition that is true for every cell in which match_cells.ts could find the text. */
export function mayMatch(db: Database, column: Column, text: string, bind: Bind): string {
  const lowered = db.lowered(column);
  const nested = column.format === "json" || column.format === "array";
  if (nested && text.includes("\\")) return "TRUE";
  // Spaces, quotes and hyphens match several forms, and the engine and `read` format JSON
  // punctuation differently, so use only the text between them.
  const separator = nested ? /[ '",:[\]{}-]/ : /[ '"-]/;
  const part = longestPart(text, separator);
  const mayBePair = column.isText && text.includes(" ");
  const ways = [
    db.contains(lowered, bind(part)),
    db.formatMismatch(column, part),
    // A JSON escape may hide the text. JSON stored as plain text escapes only punctuation.
    (nested || /json/i.test(column.type) || (column.isText && /[^\w .@-]/.test(text))) &&
    db.contains(lowered, bind("\\")),
    mayBePair && db.contains(bind(` ${text} `), db.syntax.concat("' '", lowered, "' '")),
    // One cell of a pair is the start of the text and the other its end, in any typographic form.
    ...mayBePair && STRAIGHT.test(text)
      ? [text.split(" ")[0]!, text.split(" ").at(-1)!]
        .map((word) => db.contains(lowered, bind(longestPart(word, separator))))
      : [],
  ];
  return `(${ways.filter(Boolean).join(" OR ")})`;
}
