// Renders the facts about a table that need a scan: its row count, and how its columns are read.

import type { ColumnReadings } from "./column_readings.ts";
import { button, fill, h, hint, refill } from "./dom.ts";
import type { ItemReader, Total } from "./item_reader.ts";
import { problemView } from "./item_views.ts";
import { asRows, type Content } from "./pages.ts";

function countText(shown: number, total?: Total): string {
  const [some, all] = [shown, total?.rows].map((count) => count?.toLocaleString("en"));
  if (all === undefined) return `First ${some} rows`;
  if (!total?.exact) return `${some} of about ${all} rows`;
  return some === all ? `${all} ${shown === 1 ? "row" : "rows"}` : `${some} of ${all} rows`;
}

/** Renders the number of rows. `body` gets the focus if the Count button had it. */
export function countView(reader: ItemReader, content: Content, body: HTMLElement): HTMLElement {
  const shown = asRows(content.data.content)!.length;
  if (!content.metadata.truncated) {
    return h("span", {}, countText(shown, { rows: shown, exact: true }));
  }
  const element = h("span", {}, countText(shown));
  const count = (force: boolean): void => {
    if (force) refill(element, body, "Counting…");
    const offer = button("Count", () => count(true), { class: "quiet" });
    reader.total(content, force).then(
      (total) => fill(element, countText(shown, total), !total.exact && offer),
      (error: Error) => fill(element, countText(shown), force && `. ${error.message}`, offer),
    );
  };
  count(false);
  return element;
}

/** Writes how each column is read into the table's header, and returns the notes about that. */
export function readingsView(
  reader: ItemReader,
  content: Content,
  table: HTMLElement,
  body: HTMLElement,
): HTMLElement {
  const element = h("div");
  const draw = (readings: ColumnReadings): void => {
    for (const header of table.querySelectorAll("th")) {
      const plain = header.matches(".number") ? "number" : "as stored";
      const { label = plain, problem } = readings.get(header.dataset.column!)!;
      header.append(h("small", { class: !!problem && "bad" }, label));
    }
    const all = [...readings.values()];
    // Every notice repeats the sentences about the table as a whole, which are already shown.
    const sentences = new Set(all.flatMap(({ notice }) => notice?.split(/(?<=\.) /) ?? []));
    const added = [...sentences].filter((sentence) => !content.metadata.notice?.includes(sentence));
    fill(
      element,
      ...all.map(({ problem }) => problem && hint("problem", problem)),
      added.length > 0 && hint("note", added.join(" ")),
    );
  };
  const check = (force: boolean): void => {
    const loading = reader.readings(content, force);
    const offer = button("Show how the columns are read", () => check(true));
    refill(element, body, loading ? force && hint("note", "Checking…") : hint("note", offer));
    loading?.then(draw, (error) => fill(element, problemView(error, () => check(true))));
  };
  check(false);
  return element;
}
