// Renders what a list does not contain, with controls for getting it.

import { skippedSummary } from "../contract/summaries.ts";
import type { Skipped } from "../contract/values.ts";
import { button, type Child, h, hint, notice } from "./dom.ts";
import type { ItemPage } from "./item_pages.ts";
import type { Position } from "./items.ts";

export interface NoteActions {
  /** Loads the list again, with these parts of the position changed. */
  change(changes: Partial<Position>): void;
  /** Previews an item that is not in the list. */
  show(from: string, path: string): void;
}

/** The control for each argument that a notice can advise the caller to pass. */
const ADVICE: Record<string, [label: string, changes: Partial<Position>]> = {
  ignored: ["Include ignored files", { ignored: true }],
  ranked: ["Use ranked search", { mode: "ranked" }],
  regex: ["Use a regular expression", { mode: "regex" }],
};

function adviceButtons(text: string, { change }: NoteActions): Child[] {
  return Object.entries(ADVICE)
    .filter(([name]) => text.toLowerCase().includes(`pass ${name}`))
    .map(([, [label, changes]]) => button(label, () => change(changes)));
}

function skippedView(gap: Skipped, { trail, query }: Position, actions: NoteActions): HTMLElement {
  const { from, reason, examples, suggestion } = gap;
  const searchIn = (path: string): void =>
    actions.change({ trail: [...trail.length > 1 ? trail : [{}, { from }], { from, path }] });
  const controls = (reason === "ignored" ? [] : examples).map((path) =>
    reason === "too_large" && query
      ? button(`Search ${path}`, () => searchIn(path))
      : button(`Show ${path}`, () => actions.show(from, path))
  );
  return hint("note", skippedSummary(gap), ...adviceButtons(suggestion, actions), ...controls);
}

/** Renders the notes above a list: the providers that failed, and what was skipped. */
export function listNotes(page: ItemPage, position: Position, actions: NoteActions): Child[] {
  const { items, errors = [], skipped = [], notice } = page;
  const count = skipped.reduce((sum, gap) => sum + gap.count, 0);
  return [
    ...errors.map(({ from, message }) => hint("problem", `${from}: ${message}`)),
    !!notice && hint("note", notice, ...adviceButtons(notice, actions)),
    count > 0 && h(
      "details",
      { open: !items.length },
      h("summary", {}, `${count.toLocaleString("en")} skipped`),
      ...skipped.map((gap) => skippedView(gap, position, actions)),
    ),
  ];
}

export function lostSelectionView({ items, cursor }: ItemPage): HTMLElement {
  const where = cursor
    ? `is not among the first ${items.length.toLocaleString("en")} items`
    : "has changed or is no longer here";
  return hint("problem", `The item that was selected ${where}.`);
}

/** Explains why the list is empty, if it is. */
export function emptyView(page: ItemPage, { trail, query, mode }: Position): Child {
  const { items, cursor, errors = [], skipped = [] } = page;
  // A provider that is down keeps the cursor open, which does not imply that there are matches.
  if (items.length || (cursor && !errors.length)) return undefined;
  if (query) {
    const scope = errors.length || skipped.length ? "that was searched" : "here";
    return notice("No matches", `Nothing ${scope} ${mode ? "matches" : "contains"} “${query}”.`);
  }
  if (trail.length > 1) return notice("Nothing here");
  return notice(
    "No providers yet",
    h("span", {}, "Add one with ", h("code", {}, "bridge connect"), ", then restart the server."),
  );
}
