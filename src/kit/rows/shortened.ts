// Shortens cells to fit a budget, and detects shortened cells that are written back.

import { BridgeError } from "../../contract/errors.ts";
import type { WriteRequest } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";

/** Cells up to this length are never shortened, since that saves little and would break ids. */
export const SHORT_CELL = 64;

const CUT_CONTEXT_LENGTH = 32;

export function cellText(cell: Json | undefined): string {
  return typeof cell === "string" ? cell : JSON.stringify(cell ?? null);
}

export function shortenText(text: string, length: number): string {
  return `${text.slice(0, length).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** Returns "same" if `given` is `stored` shortened, or "altered" if it was then edited too. */
function classify(
  given: Json | undefined,
  stored: Json | undefined,
): "same" | "altered" | undefined {
  if (typeof given !== "string" || !given.includes("…", SHORT_CELL - 1)) return undefined;
  const whole = cellText(stored);
  if (given === whole) return undefined;
  if (given.endsWith("…") && given.length <= whole.length && whole.startsWith(given.slice(0, -1))) {
    return "same";
  }
  // A "…" marks a cut if the stored value continues differently after the text before it.
  const isCut = (at: number): boolean => {
    const lead = given.slice(at - CUT_CONTEXT_LENGTH, at);
    return whole.includes(lead) && !whole.includes(`${lead}…`) && !whole.endsWith(lead);
  };
  const cuts = [given.indexOf("…", SHORT_CELL - 1), given.lastIndexOf("…")];
  const changed = given.endsWith("…") && !whole.endsWith("…") && given.length < whole.length;
  return changed || cuts.some(isCut) ? "altered" : undefined;
}

export function alteredCells(names: string[]): BridgeError {
  return new BridgeError(
    "conflict",
    `Writing these values would lose data, because they look like edits of shortened values: ${
      names.join(", ")
    }`,
    {
      suggestion:
        "Read the full values with a larger max_bytes, or pass overwrite to store them anyway.",
    },
  );
}

/** Warns about cells that look shortened in a new item, which has no stored values to check. */
export function shortenedWarning(content: JsonObject): string | undefined {
  const names = Object.keys(content).filter((name) => {
    const cell = content[name];
    return typeof cell === "string" && cell.length >= SHORT_CELL && cell.endsWith("…");
  });
  return names.length
    ? `Stored as given, but the value looks shortened: ${names.join(", ")}.`
    : undefined;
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
  const results = Object.keys(content).filter((name) => stored && Object.hasOwn(stored, name))
    .map((name) => ({ name, result: classify(content[name], stored![name]) }));
  const named = (wanted: string): string[] =>
    results.filter(({ result }) => result === wanted).map(({ name }) => name);
  const [kept, altered] = [named("same"), named("altered")];
  if (altered.length && !overwrite) throw alteredCells(altered);
  const warning = [
    kept.length &&
    `Left unchanged because the given value is the shortened form of the stored one: ${
      kept.join(", ")
    }.`,
    altered.length && `Stored as given, but the value looks shortened: ${altered.join(", ")}.`,
  ].filter(Boolean).join(" ");
  return {
    content: Object.fromEntries(Object.entries(content).filter(([name]) => !kept.includes(name))),
    ...(warning && { warning }),
  };
}
