// Builds the result and cursors of a search, for one provider or for all.

import type { SearchArguments } from "../../contract/arguments.ts";
import { jsonSize } from "../../contract/json.ts";
import { DEFAULTS } from "../../contract/limits.ts";
import type { Hit, Json, NameMatch, SearchResult, Skipped } from "../../contract/values.ts";
import { chooseFields } from "../../kit/rows/fields.ts";
import { type Cursors, cursorsFor } from "../paging/cursor.ts";
import type { GapRun } from "../paging/gaps.ts";
import { fitToBudget, type Page } from "../paging/page.ts";
import type { SearchReport } from "./notice.ts";

const HIT_FIELDS = [
  "from",
  "path",
  "line",
  "view",
  "page",
  "sheet",
  "snippet",
  "context",
  "context_line",
  "score",
  "count",
  "row",
  "notice",
];

export const MAX_NAMES = 20;

const NAMES_FRACTION = 0.25;

/** One provider's part of a page. */
export interface HitPage extends Page<Hit> {
  gaps: GapRun[];
  names: NameMatch[];
  report: SearchReport;
}

export function searchCursors(args: SearchArguments): Cursors {
  const { from, text, path, glob, regex, vector, like, exclude } = args;
  const context = [from, text, path ?? "", glob, !!regex, vector, like];
  const switches = (["ignored", "semantic", "ranked", "count"] as const)
    .filter((name) => args[name]);
  return cursorsFor("search", ...context, ...switches, ...exclude?.length ? [exclude] : []);
}

export function hitLimit({ limit, count }: SearchArguments): number {
  return limit ?? (count ? DEFAULTS.counts : DEFAULTS.hits);
}

export function hitFields({ fields, context, count }: SearchArguments): string[] | undefined {
  const asked = context ? ["context", "context_line", "notice"] : [];
  const minimal = ["from", "path", ...count ? ["count"] : ["line", "view"]];
  return fields && chooseFields([...fields, ...asked], HIT_FIELDS, minimal);
}

interface Extras {
  names: NameMatch[];
  /** Returns `skipped` for a result that contains this many of the page's hits. */
  skipped(kept: number): Skipped[];
  notice: string;
  errors?: SearchResult["errors"];
  /** Returns the providers that have not finished at a position. */
  pending?(position: Json): string[];
}

export function searchAnswer(
  page: Page<Hit>,
  maxBytes: number,
  cursors: Cursors,
  { errors = [], notice, pending, ...extras }: Extras,
): SearchResult {
  const names = extras.names.slice(0, MAX_NAMES);
  while (names.length > 1 && jsonSize(names) > maxBytes * NAMES_FRACTION) names.pop();
  const omitted = Map.groupBy(extras.names.slice(names.length), ({ from }) => from);
  const moreNames: Skipped[] = [...omitted].map(([from, { length }]) => ({
    from,
    reason: "too_large",
    count: length,
    examples: [],
    suggestion: "At least this many more file names match. Use ls with glob to list them all.",
  }));
  return fitToBudget(page, maxBytes, (hits, next, kept) => {
    const skipped = [...extras.skipped(kept), ...moreNames];
    return {
      hits,
      ...(names.length > 0 && { names }),
      ...(skipped.length > 0 && { skipped }),
      ...(notice && { notice }),
      ...(next !== undefined && pending && { pending: pending(next) }),
      ...(next !== undefined && { next_cursor: cursors.make(next) }),
      ...(errors.length > 0 && { errors }),
    };
  }).answer;
}
