// Converts a passage to a hit whose path can be passed to `read`.

import type { Hit } from "../../../contract/values.ts";
import { sectionFinder } from "../section.ts";
import type { Passage, Section } from "./passages.ts";

const SNIPPET_LENGTH = 200;

/** Returns the shortest heading path to the section. A duplicate heading may have none. */
function fragmentOf({ note, line, headings }: Section): string | undefined {
  if (!headings.length) return undefined;
  const { range } = sectionFinder(note.text);
  // "/../" would be resolved as a path. Dropping slashes is safe: headings match without them.
  const names = headings.map((name) => name.includes("..") ? name.replace(/[/\\]/g, " ") : name);
  return names.map((_, i) => names.slice(-1 - i).join("#"))
    .find((fragment) => fragment && range(fragment)?.[0] === line);
}

/** Builds a hit. As in every search, `line` is relative to what reading `path` returns. */
export function hitOf({ section, start, end }: Passage, score: number): Omit<Hit, "from"> {
  const { note } = section;
  const body = note.text.slice(start, end);
  const before = note.text.slice(0, start + Math.max(0, body.search(/\S/)));
  // A note that is too large cannot be read by heading.
  const fragment = note.gap ? undefined : fragmentOf(section);
  const text = [...(body.trim() || section.headings.at(-1) || "").replace(/\s+/g, " ")];
  return {
    path: fragment ? `${note.path}#${fragment}` : note.path,
    line: before.split("\n").length - (fragment ? section.line - 1 : 0),
    snippet: text.slice(0, SNIPPET_LENGTH).join("") + (text.length > SNIPPET_LENGTH ? "…" : ""),
    score: Math.round(score * 1e4) / 1e4,
  };
}
