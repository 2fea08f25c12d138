// Explains an empty search result, when the request is the likely cause.

import type { SearchArguments } from "../../contract/arguments.ts";
import { joinNotices } from "../../contract/notices.ts";
import type { Hit } from "../../contract/values.ts";
import type { Page } from "../paging/page.ts";
import {
  mergeReports,
  selectionNotice,
  type SelectionReport,
  selectsNothing,
} from "../selection.ts";

const REGEX_SYNTAX = /[^|]\|[^|]|\\[bdsw.([]|\.[*+]|^\^.|.\$$|\[[^\]]*\w-\w[^\]]*\]|\(\?/i;
// Words with a space between them, or a sentence in a script that has no spaces.
const SEVERAL_WORDS = /\p{L}.*\s.*\p{L}|[\u0e00-\u0eff\u3040-\u30ff\u4e00-\u9fff]{5}/u;
const MAX_EXAMINED_LENGTH = 300;

/** How one provider ran a search. */
export interface SearchReport {
  selection: SelectionReport;
  /** Whether it looked for the whole text in each line, rather than for words or a meaning. */
  matchedLines: boolean;
  canRank: boolean;
}

function textNotice(args: SearchArguments, reports: SearchReport[]): string | undefined {
  const { text = "", regex, ranked, semantic } = args;
  if (regex || ranked || semantic) return undefined;
  const start = text.slice(0, MAX_EXAMINED_LENGTH);
  const matchedLines = reports.some((report) => report.matchedLines);
  const canRank = reports.some((report) => report.canRank);
  if (!matchedLines && !canRank) return undefined;
  if (REGEX_SYNTAX.test(start)) {
    return "The text was matched literally. If it is a regular expression, pass regex.";
  }
  if (!SEVERAL_WORDS.test(start)) return undefined;
  return joinNotices(
    matchedLines ? "The words were matched as one exact phrase." : "Every word had to occur.",
    canRank ? "For a question or a list of keywords, pass ranked." : "Try one word at a time.",
  );
}

/** Returns the notice of a page. Only a first page has one. */
export function searchNotice(
  args: SearchArguments,
  { values, next }: Page<Hit>,
  reports: SearchReport[],
): string {
  if (args.cursor) return "";
  const isEmpty = !values.length && next === undefined;
  const selection = mergeReports(reports.map(({ selection }) => selection));
  // If no path was selected, the text is not the cause.
  const explainsText = isEmpty && !selectsNothing(selection);
  return joinNotices(
    selectionNotice(args, selection, isEmpty),
    explainsText ? textNotice(args, reports) : undefined,
  );
}
