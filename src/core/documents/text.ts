// Assembles a document's `text` view from its parts, and records where each part starts.

import { utf8 } from "../../content/bytes.ts";
import type { Extract, Part } from "../../content/documents/extract.ts";
import { countLineFeeds } from "../../content/lines.ts";
import { type Document, parseCached } from "./open.ts";

const MAX_RANGES = 12;

export interface DocumentText extends Omit<Extract, "parts"> {
  content: Uint8Array;
  /** The parts, each with the line number of its marker and its byte range. */
  parts: (Omit<Part, "text"> & { line: number; start: number; end: number })[];
}

function markerOf(unit: string, { number, name, hidden, flaw }: Part): string {
  return `<!-- ${unit} ${number ?? name}${hidden ? " (hidden)" : ""}${flaw ? `: ${flaw}` : ""} -->`;
}

function assemble({ parts, ...facts }: Extract): DocumentText {
  let [line, end] = [1, 0];
  const texts = parts.map((part, i) => {
    const marker = facts.unit ? markerOf(facts.unit, part) : "";
    // Replace control characters, which could add line breaks or make the view look binary.
    const body = part.text.replace(/\r\n?/g, "\n").replace(/[^\P{Cc}\t\n]/gu, " ").toWellFormed();
    const text = [marker, body].filter(Boolean).join("\n\n");
    return text && `${text}\n${i < parts.length - 1 ? "\n" : ""}`;
  });
  const placed = parts.map(({ text: _, ...part }, i) => {
    const place = { line, start: end, end: end += utf8(texts[i]!).length };
    line += countLineFeeds(texts[i]!);
    return { ...part, ...place };
  });
  return { ...facts, content: utf8(texts.join("")), parts: placed };
}

/** Returns a document's text view. If `pages` is given, other pages may be missing. */
export function textOf(document: Document, pages?: [number, number]): Promise<DocumentText> {
  const { kind, stored: { encoding, fallback } } = document;
  const options = { kind: kind!, encoding, fallback, pages: kind === "pdf" ? pages : undefined };
  return parseCached(document, "text", options, (extract) => {
    const text = assemble(extract);
    return [text, text.content.length + text.parts.length * 100];
  });
}

/** Formats numbers as ranges, such as "1, 4-6". */
function formatRanges(numbers: number[]): string {
  const runs: number[][] = [];
  for (const number of numbers) {
    if (runs.at(-1)?.at(-1) === number - 1) runs.at(-1)!.push(number);
    else runs.push([number]);
  }
  const named = runs.map((run) => run.length > 1 ? `${run[0]}-${run.at(-1)}` : `${run[0]}`);
  return named.slice(0, MAX_RANGES).join(", ") + (named.length > MAX_RANGES ? " and more" : "");
}

/** Returns notices about the content that is missing from these parts. */
export function omissionsOf(text: DocumentText, parts = text.parts): string[] {
  const flawed = Map.groupBy(parts.filter(({ flaw }) => flaw), ({ flaw }) => flaw);
  const flaws = [...flawed].map(([flaw, all]) => {
    const ranges = formatRanges(all.map(({ number }) => number!));
    return `On ${text.unit}${all.length > 1 ? "s" : ""} ${ranges}, ${flaw}.`;
  });
  return [...flaws, ...text.omissions];
}
