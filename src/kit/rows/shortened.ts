// Shortens cells to fit a budget, and detects shortened cells that are written back.

import { BridgeError } from "../../contract/errors.ts";
import { joinNotices } from "../../contract/notices.ts";
import type { WriteRequest } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";

/** Cells up to this length are never shortened, since that saves little and would break ids. */
export const MIN_CELL_LENGTH = 64;

const CUT_CONTEXT_LENGTH = 32;

const LOOKS_SHORTENED = "Stored as given, but the value looks shortened";

/** Returns a warning that ends with the names, or undefined if there are none. */
export function listWarning(text: string, names: string[]): string | undefined {
  return names.length ? `${text}: ${names.join(", ")}.` : undefined;
}

export function cellText(cell: Json | undefined): string {
  return typeof cell === "string" ? cell : JSON.stringify(cell ?? null);
}

export function shortenText(text: string, length: number): string {
  return `${text.slice(0, length).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** Returns "same" if `given` is `stored` shortened, or "altered" if it was then edited too. */
function classify(given?: Json, stored?: Json): "same" | "altered" | "other" {
  if (typeof given !== "string" || !given.includes("…", MIN_CELL_LENGTH - 1)) return "other";
  const whole = cellText(stored);
  if (given === whole) return "other";
  if (given.endsWith("…") && given.length <= whole.length && whole.startsWith(given.slice(0, -1))) {
    return "same";
  }
  // A "…" marks a cut if the stored value continues differently after the text before it.
  const isCut = (at: number): boolean => {
    const lead = given.slice(at - CUT_CONTEXT_LENGTH, at);
    return whole.includes(lead) && !whole.includes(`${lead}…`) && !whole.endsWith(lead);
  };
  const cuts = [given.indexOf("…", MIN_CELL_LENGTH - 1), given.lastIndexOf("…")];
  const changed = given.endsWith("…") && !whole.endsWith("…") && given.length < whole.length;
  return changed || cuts.some(isCut) ? "altered" : "other";
}

export function alteredCells(names: string[]): BridgeError {
  return new BridgeError(
    "conflict",
    `Writing an edited copy of a shortened value would lose data: ${names.join(", ")}`,
    { suggestion: "Read the full value with a larger max_bytes, or pass overwrite to store it." },
  );
}

/** Warns about cells that look shortened in a new item, which has no stored values to check. */
export function shortenedWarning(content: JsonObject): string | undefined {
  const names = Object.keys(content).filter((name) => {
    const cell = content[name];
    return typeof cell === "string" && cell.length >= MIN_CELL_LENGTH && cell.endsWith("…");
  });
  return listWarning(LOOKS_SHORTENED, names);
}

/**
 * Removes cells that are just shortened copies of the stored values, and names them in a warning.
 *
 * @throws `conflict` if a shortened cell was edited, unless the request has `overwrite`.
 */
export function withoutShortened(
  content: JsonObject,
  stored: JsonObject | undefined,
  { overwrite }: Pick<WriteRequest, "overwrite">,
): { content: JsonObject; warning?: string } {
  const { same: kept = [], altered = [] } = Object.groupBy(
    Object.keys(content).filter((name) => stored && Object.hasOwn(stored, name)),
    (name) => classify(content[name], stored![name]),
  );
  if (altered.length && !overwrite) throw alteredCells(altered);
  const warning = joinNotices(
    listWarning("Sent in shortened form, so left unchanged", kept),
    listWarning(LOOKS_SHORTENED, altered),
  );
  return {
    content: Object.fromEntries(Object.entries(content).filter(([name]) => !kept.includes(name))),
    ...(warning && { warning }),
  };
}
