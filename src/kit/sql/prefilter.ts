// SQL conditions that spare a search most cells. They may pass too much, and never too little.

import { longestPart } from "../../content/match.ts";
import type { SearchRequest } from "../../contract/provider.ts";
import type { Bind, Column, Database } from "./database.ts";

/** Engines fold case alike only in ASCII, so any other text is matched against every cell. */
export function narrowingText({ text, regex }: SearchRequest): string | undefined {
  return !regex && /^[ -~]+$/.test(text) ? text.toLowerCase() : undefined;
}

/** Holds for every cell in which match_cells.ts would find this text, or a part of it. */
export function mayMatch(db: Database, column: Column, text: string, bind: Bind): string {
  const lowered = db.lowered(column);
  const nested = column.holds === "json" || column.holds === "array";
  if (nested && text.includes("\\")) return "TRUE";
  // Only what lies between JSON's punctuation is spelt alike by the engine and by `read`.
  const part = longestPart(text, nested ? /[ ",:[\]{}]/ : / /);
  const ways = [
    db.contains(lowered, bind(part)),
    db.respells(column, part),
    // An escape may hide the text. JSON that is kept as plain text escapes only punctuation.
    (nested || /json/i.test(column.type) || (column.isText && /[^\w .@-]/.test(text))) &&
    db.contains(lowered, bind("\\")),
    column.isText && text.includes(" ") &&
    db.contains(bind(` ${text} `), db.syntax.concat("' '", lowered, "' '")),
  ];
  return `(${ways.filter(Boolean).join(" OR ")})`;
}
