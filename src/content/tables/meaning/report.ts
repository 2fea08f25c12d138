// Tells the caller how a column was read, and which of its cells were left out.

import { addNotice } from "../../../contract/notices.ts";
import type { KnownMetadata } from "../../../contract/provider.ts";
import type { ColumnKind } from "./evidence.ts";

/** A number of cells, and one of them. */
export interface Tally {
  count: number;
  example: string;
}

export interface ColumnReport {
  kind?: ColumnKind;
  /** Set if the column had anything but plain decimals and ISO 8601 dates. */
  description?: string;
  /** The cells that were read as null although they have text. */
  missing?: Tally;
  /** The labels that a computation left out. */
  skipped?: Tally;
  /** The cell because of which a column that looks numeric was ordered as text. */
  textExample?: string;
}

/** Merges the reports on one column. `combine` gives the count, from those of two reports. */
export function mergeReports(
  reports: ColumnReport[],
  combine: (a: number, b: number) => number,
): ColumnReport {
  const tally = (key: "missing" | "skipped"): Tally | undefined => {
    const all = reports.flatMap((report) => report[key] ?? []);
    return all[0] &&
      { ...all[0], count: all.reduce((total, { count }) => combine(total, count), 0) };
  };
  const all = [...new Set(reports.flatMap(({ description }) => description ?? []))];
  // A reader that saw fewer cells gives a shorter description of the same thing.
  const longest = all.filter((it) =>
    !all.some((other) => other !== it && other.startsWith(it.replace(/\)$/, "")))
  );
  const description = longest.join("; ") || undefined;
  return {
    kind: reports[0]?.kind,
    description,
    missing: tally("missing"),
    skipped: tally("skipped"),
    textExample: reports.find(({ textExample }) => textExample)?.textExample,
  };
}

/** Adds `read_as` for a column, and notices of the cells that were left out. */
export function addReport(metadata: KnownMetadata, name: string, report: ColumnReport): void {
  const { kind, description, missing, skipped, textExample } = report;
  if (description) metadata.read_as = { ...metadata.read_as, [name]: description };
  addNotice(
    metadata,
    textExample && `Column ${name} has cells such as ${textExample}, so it was compared as text.`,
  );
  const notify = (tally: Tally | undefined, one: string, many: string): void => {
    if (!tally) return;
    const { count, example } = tally;
    const cells = count === 1
      ? `1 cell, ${example}, ${one}`
      : `${count} cells such as ${example} ${many}`;
    addNotice(metadata, `In column ${name}, ${cells}.`);
  };
  notify(missing, "counts as null", "count as null");
  notify(skipped, `is not a ${kind} and was left out`, `are not ${kind}s and were left out`);
}
