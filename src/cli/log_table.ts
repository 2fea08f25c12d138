// Renders the audit log for `--format table`. An agent chose much of its text, so only Bridge's own
// values ever start a line, and no line is left for the terminal to wrap.

import stringWidth from "string-width";
import type { Json } from "../contract/values.ts";
import type { CallRecord } from "../core/audit/record.ts";
import { type Screen, styled } from "./columns.ts";
import { visibleText } from "./escape.ts";

const GAP = "  ";
const INDENT = "    ";
const MAX_NAME_WIDTH = 16;
const MIN_DETAIL_WIDTH = 30;
const HEADINGS = ["time", "id", "client", "verb", "from", "result"];
const MAIN_ARGUMENTS = ["statement", "text", "id", "path"];
const OMITTED_ARGUMENTS = ["dry_run", "max_bytes", "if_match", "overwrite"];

/** Splits text into pieces of at most `width` columns. */
function split(text: string, width: number): string[] {
  if (text.length * 2 <= width) return [text];
  const lines = [""];
  let used = 0;
  for (const char of text) {
    // Terminals disagree about the width of anything but ASCII.
    const size = char < "\x80" ? 1 : Math.max(1, stringWidth(char, { ambiguousIsNarrow: false }));
    if (used && used + size > width) used = (lines.push(""), 0);
    lines[lines.length - 1] += char;
    used += size;
  }
  return lines;
}

function name(text = ""): string {
  const [start = "", rest] = split(visibleText(text), MAX_NAME_WIDTH);
  return rest ? `${start}…` : start;
}

function resultOf({ outcome, reason, status, items }: CallRecord): string {
  if (outcome !== "ok") return reason ?? outcome;
  return status ?? (items === undefined ? "ok" : `${items} ${items === 1 ? "item" : "items"}`);
}

function detailOf(record: CallRecord): string {
  const { verb, arguments: args, undoable } = record;
  // The result names the item exactly, but that of a move is its destination.
  const path = verb === "move" ? args.path : record.path ?? args.path;
  const all: Record<string, Json | undefined> = { ...args, path };
  const main = MAIN_ARGUMENTS.find((key) => all[key] != null);
  const text = (value?: Json): string => typeof value === "string" ? value : JSON.stringify(value);
  const others = Object.entries(all)
    .filter(([key, value]) =>
      key !== main && value !== undefined && !OMITTED_ARGUMENTS.includes(key)
    )
    .map(([key, value]) =>
      key === "cursor" ? "(next page)" : value === true ? key : `${key}=${text(value)}`
    );
  const parts = [
    undoable === false ? "(cannot be undone)" : [],
    main ? text(all[main]) : [],
    others,
  ];
  return visibleText(parts.flat().join(" "));
}

export function logTable(calls: CallRecord[], screen: Screen): string[] {
  if (!calls.length) return [styled("(none)", 2, screen)];
  const rows = calls.map((call) => {
    const { time, id, via, client, verb, from, sources } = call;
    const provider = from ?? sources?.join(",");
    const names = [time.slice(11, 19), id, client ?? via, verb, provider].map((text) => name(text));
    return [...names, visibleText(resultOf(call))];
  });
  const widths = HEADINGS.map((heading, i) =>
    rows.reduce((max, row) => Math.max(max, stringWidth(row[i]!)), heading.length)
  );
  const align = (row: string[]): string =>
    row.map((text, i) => text + " ".repeat(widths[i]! - stringWidth(text)) + GAP).join("");
  const start = stringWidth(align(HEADINGS));
  const isBeside = screen.width - start >= MIN_DETAIL_WIDTH;
  const indent = isBeside ? " ".repeat(start) : INDENT;

  function lines(row: string[], detail: string): string[] {
    const pieces = detail ? split(detail, screen.width - indent.length) : [];
    const first = (align(row) + (isBeside ? pieces.shift() ?? "" : "")).trimEnd();
    const [head = "", ...overflow] = isBeside || stringWidth(first) <= screen.width
      ? [first]
      : split(first, screen.width - INDENT.length);
    return [head, ...[...overflow, ...pieces].map((piece) => indent + piece)];
  }

  const heading = lines(HEADINGS, isBeside ? "details" : "").map((line) => styled(line, 1, screen));
  return heading.concat(calls.flatMap((call, i) => {
    const date = call.time.slice(0, 10);
    const isNewDay = date !== calls[i - 1]?.time.slice(0, 10);
    const colour = call.outcome !== "ok" ? 31 : call.undoable === undefined ? 0 : 33;
    const own = lines(rows[i]!, detailOf(call)).map((it) =>
      colour ? styled(it, colour, screen) : it
    );
    return isNewDay ? [styled(`${name(date)} (UTC)`, 2, screen), ...own] : own;
  }));
}
