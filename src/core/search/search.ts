// Searches one provider, and collects its hits, matching file names and gaps.

import { literalMatcher } from "../../content/match.ts";
import type { SearchArguments } from "../../contract/arguments.ts";
import { unsupported } from "../../contract/errors.ts";
import type { Stream } from "../../contract/provider.ts";
import type { Hit, Json, NameMatch, SearchResult } from "../../contract/values.ts";
import { pick } from "../../kit/rows/fields.ts";
import { createGapLog, skippedWithin } from "../paging/gaps.ts";
import { coveredItems, mapStream, takePage } from "../paging/page.ts";
import { compileSelection } from "../selection.ts";
import type { VerbContext } from "../verb_context.ts";
import {
  hitFields,
  hitLimit,
  type HitPage,
  MAX_NAMES,
  searchAnswer,
  searchCursors,
} from "./answer.ts";
import { withContext } from "./context.ts";
import { countHits } from "./count.ts";
import { searchNotice } from "./notice.ts";
import { createPacing } from "./pacing.ts";
import { isBySection, ownerOf, type ProviderHit, searchProvider } from "./provider_search.ts";
import { regexMatcher } from "./regex_matcher.ts";

// One extra name is collected, to detect that there are more.
const MAX_COLLECTED_NAMES = MAX_NAMES + 1;

function canRank({ provider, definition: { reads, verbs } }: VerbContext): boolean {
  return "filesToRank" in provider ||
    (reads === "files" && verbs.includes("ls") && verbs.includes("read"));
}

function checkSupported(context: VerbContext, args: SearchArguments): void {
  const { from, definition: { vectors } } = context;
  const { vector, like, semantic, ranked, count } = args;
  if ((vector || like || semantic) && !vectors && !isBySection(context, args)) {
    const kind = vector || like ? "vector" : "semantic";
    throw unsupported(`Provider "${from}" does not support ${kind} search`);
  }
  if (ranked && !canRank(context)) {
    throw unsupported(`Provider "${from}" has no files to rank`, "Omit ranked to search it.");
  }
  if (count && vectors) {
    throw unsupported(`Provider "${from}" cannot count matches`, "Omit count to search it.");
  }
}

export async function findHits(
  context: VerbContext,
  args: SearchArguments,
  after: Json | undefined,
  withNames: boolean,
): Promise<HitPage> {
  checkSupported(context, args);
  const { text = "", path = "", ignored = false } = args;
  const { from, call, maxBytes } = context;
  const limit = hitLimit(args);
  const fields = hitFields(args);
  const selection = await compileSelection(args);
  const { includes, reaches } = selection;
  const gaps = createGapLog();
  const request = { path, ignored, includes, reaches, after, skip: gaps.skip };
  const report = { selection: selection.report, matchedLines: false, canRank: canRank(context) };
  const names: NameMatch[] = [];
  const addName = (path: string): boolean =>
    names.length < MAX_COLLECTED_NAMES && names.push({ from, path }) < MAX_COLLECTED_NAMES;
  const shared = { limit, pacing: createPacing(call, path), ...withNames && { addName } };
  using matcher = args.regex ? regexMatcher(text, context) : literalMatcher(text);
  const tools = { ...shared, selection, matcher, report };

  async function start(): Promise<Stream<ProviderHit>> {
    if (args.ranked) {
      const { rankedSearch } = await import("./ranked/search.ts");
      return rankedSearch(context, { ...request, ...shared, text });
    }
    if (!args.count) return await searchProvider(context, args, request, tools);
    return countHits({
      ...request,
      ownerOf: (hit) => ownerOf(context, hit),
      search: (own) => searchProvider(context, args, { ...request, ...own }, tools),
    }) as Stream<ProviderHit>;
  }

  const finish = (hit: Hit): Hit => pick(hit, fields);
  const hits = mapStream(await start(), (hit) => {
    gaps.advance();
    return args.context ? { from, ...hit } : finish({ from, ...hit });
  });
  let page = await takePage(hits, { limit, maxBytes, after }, call.signal);
  if (args.context) page = await withContext(context, page, args.context, finish);
  return { ...page, gaps: gaps.runs, names, report };
}

export async function search(context: VerbContext, args: SearchArguments): Promise<SearchResult> {
  const cursors = searchCursors(args);
  const found = await findHits(context, args, cursors.open(args.cursor), !args.cursor);
  return searchAnswer(found, context.maxBytes, cursors, {
    names: found.names,
    skipped: (kept) => skippedWithin(context.from, found.gaps, coveredItems(found, kept)),
    notice: searchNotice(args, found, [found.report]),
  });
}
