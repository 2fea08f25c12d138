// Lays out rows as a grid or, if they are too wide, as records. Never truncates a value.

import stringWidth from "string-width";
import { isExactNumber } from "../contract/json.ts";
import type { Json, JsonObject } from "../contract/values.ts";
import { escapeControls } from "./escape.ts";

export interface Screen {
  /** Width in columns, or `Infinity` if the output is not a terminal. */
  width: number;
  colour: boolean;
  /** The order of the columns, if the keys have another. */
  order?: string[];
}

const GAP = "  ";
// Text that would wrap to fewer columns or more lines than this reads better as a record.
const MIN_WRAP_WIDTH = 24;
const MAX_LINES = 4;
// Numbers, dates and ids, which are misleading when split across lines.
const UNBREAKABLE = /^[\da-f:.+TZ -]{1,64}$/i;

export function styled(text: string, code: number, { colour }: Screen): string {
  return colour && text ? `\x1b[${code}m${text}\x1b[0m` : text;
}

function isStringList(value: Json | undefined): value is string[] {
  return Array.isArray(value) && value.length > 0 &&
    value.every((item) => typeof item === "string");
}

export function cellText(value: Json | undefined): string {
  if (isStringList(value)) return escapeControls(value.join(", "));
  return value === undefined
    ? ""
    : escapeControls(typeof value === "string" ? value : JSON.stringify(value));
}

function isNumber(value: Json | undefined): boolean {
  return typeof value === "number" || isExactNumber(value);
}

function maxWidth(texts: string[]): number {
  return texts.reduce((max, text) => Math.max(max, stringWidth(text)), 0);
}

/**
 * Wraps text at spaces. A word longer than `width` is left for the terminal to wrap, so that it can
 * still be copied. With `paths`, such a word may break after a slash.
 */
export function wrap(text: string, width: number, paths = false): string[] {
  if (text.length * 2 <= width) return [text];
  const lines = [""];
  let used = 0;
  // Keep a date and its time on one line.
  for (const word of text.split(/(?<= )(?! |\d\d:\d\d)/)) {
    const long = paths && stringWidth(word.trimEnd()) > width;
    for (const piece of long ? word.split(/(?<=\/)/) : [word]) {
      if (used && used + stringWidth(piece.trimEnd()) > width) {
        lines.push("");
        used = 0;
      }
      lines[lines.length - 1] += piece;
      used += stringWidth(piece);
    }
  }
  return lines.map((line) => line.trimEnd());
}

/** Shrinks the widest columns, down to their minimums, until all fit in `available`. */
function fitWidths(natural: number[], minimums: number[], available: number): number[] | undefined {
  for (let cap = Math.min(available, Math.max(...natural)); cap >= 0; cap--) {
    const widths = natural.map((width, i) => Math.max(minimums[i]!, Math.min(width, cap)));
    if (widths.reduce((sum, width) => sum + width + GAP.length, -GAP.length) <= available) {
      return widths;
    }
  }
}

function keysOf(rows: JsonObject[], order: string[] = []): string[] {
  const keys = new Set(
    rows.flatMap((row) => Object.keys(row).filter((key) => row[key] !== undefined)),
  );
  return [...new Set([...order.filter((key) => keys.has(key)), ...keys])];
}

/** Renders rows as a grid, or returns undefined if they do not fit in `maxLines` lines each. */
export function grid(
  rows: JsonObject[],
  screen: Screen,
  maxLines = MAX_LINES,
): string[] | undefined {
  const keys = keysOf(rows, screen.order);
  if (!keys.length) return [styled("(none)", 2, screen)];
  const values = [
    keys,
    ...rows.map((row) => keys.map((key) => Object.hasOwn(row, key) ? row[key] : undefined)),
  ];
  const texts = values.map((row) => row.map(cellText));
  const columns = keys.map((_, i) => texts.map((row) => row[i]!));
  const natural = columns.map(maxWidth);
  const minimums = columns.map((column, i) =>
    Math.max(
      Math.min(natural[i]!, MIN_WRAP_WIDTH),
      maxWidth(column.flatMap((text, row) => {
        if (!row || UNBREAKABLE.test(text)) return [text];
        return natural[i]! > MIN_WRAP_WIDTH && screen.width < Infinity ? wrap(text, 1, true) : [];
      })),
    )
  );
  const widths = fitWidths(natural, minimums, screen.width);
  if (!widths) return undefined;
  const numeric = keys.map((_, i) =>
    values.every((row, at) => !at || row[i] == null || isNumber(row[i]))
  );
  const lines: string[] = [];
  for (const [at, row] of texts.entries()) {
    const cells = row.map((text, i) =>
      widths[i] === natural[i] ? [text] : wrap(text, widths[i]!, true)
    );
    const height = Math.max(...cells.map((cell) => cell.length));
    if (height > maxLines) return undefined;
    for (let line = 0; line < height; line++) {
      const padded = cells.map(({ [line]: text = "" }, i) => {
        const padding = " ".repeat(Math.max(0, widths[i]! - stringWidth(text)));
        const shown = values[at]![i] === null ? styled(text, 2, screen) : text;
        return numeric[i] ? padding + shown : shown + padding;
      });
      lines.push(padded.join(GAP).trimEnd());
    }
  }
  const rule = widths.map((width) => "─".repeat(width)).join(GAP);
  return [styled(lines[0]!, 1, screen), styled(rule, 2, screen), ...lines.slice(1)];
}

/** Renders one row with a key on each line. Pass `keyWidth` to align several records. */
export function record(
  row: JsonObject,
  screen: Screen,
  keyWidth = maxWidth(keysOf([row]).map(cellText)),
): string[] {
  const indent = " ".repeat(keyWidth) + GAP;
  const available = screen.width - indent.length;
  return keysOf([row], screen.order).flatMap((key) => {
    const name = cellText(key);
    const label = styled(name, 1, screen) + indent.slice(stringWidth(name));
    const value = row[key];
    const items = isStringList(value) && stringWidth(cellText(value)) > available ? value : [value];
    const wrapped = (width: number): string[] =>
      items.flatMap((item) => wrap(cellText(item), width));
    const lines = wrapped(available);
    // If the value is too wide beside its key but fits below it, put it below.
    if (maxWidth(lines) > available && maxWidth(lines) <= screen.width - GAP.length) {
      return [label.trimEnd(), ...wrapped(screen.width - GAP.length).map((line) => GAP + line)];
    }
    return lines.map((line, i) =>
      ((i ? indent : label) + (value === null ? styled(line, 2, screen) : line)).trimEnd()
    );
  });
}

/** Joins the non-empty groups of lines, with a blank line between them. */
export function joinGroups(groups: string[][]): string[] {
  return groups.filter((lines) => lines.length).flatMap((lines, i) => i ? ["", ...lines] : lines);
}

export function gridOrRecords(rows: JsonObject[], screen: Screen): string[] {
  const keyWidth = maxWidth(keysOf(rows).map(cellText));
  return grid(rows, screen) ?? joinGroups(rows.map((row) => record(row, screen, keyWidth)));
}
