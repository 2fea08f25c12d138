// Searches one provider, and collects its hits, matching file names and gaps.

import { literalMatcher, type Matcher } from "../../content/match.ts";
import { patternWarning } from "../../content/regex.ts";
import type { SearchArguments } from "../../contract/arguments.ts";
import { unsupported } from "../../contract/errors.ts";
import { joinNotices, manyMatchesNotice } from "../../contract/notices.ts";
import type { LineMatch, SearchRequest, Stream } from "../../contract/provider.ts";
import type { Hit, Json, NameMatch, SearchResult } from "../../contract/values.ts";
import { baseName, parentPath } from "../../kit/files/paths.ts";
import { looseName } from "../../kit/files/spelling.ts";
import { pick } from "../../kit/rows/fields.ts";
import { createGapLog, skippedWithin } from "../paging/gaps.ts";
import { asStream, coveredItems, mapStream, takePage } from "../paging/page.ts";
import { compileSelection, type Selection } from "../selection.ts";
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
import { regexMatcher } from "./regex_matcher.ts";

type ProviderHit = Omit<Hit, "from">;

// One extra name is collected, to detect that there are more.
const MAX_COLLECTED_NAMES = MAX_NAMES + 1;
// A count pulls every hit, so providers should fetch large batches.
const EXPECTED_FOR_COUNT = 100_000;

/**
 * Returns the paths whose base name matches. If the text contains a `/`, it matches whole paths.
 */
async function matchingNames(paths: string[], text: string, matcher: Matcher): Promise<string[]> {
  const names = text.includes("/") ? paths : paths.map(baseName);
  const withNormalized = (name: string): string =>
    name === looseName(name) ? name : `${name}\n${looseName(name)}`;
  const matches = names.length ? await matcher.match(names.map(withNormalized)) : [];
  return paths.filter((_, i) => matches[i]!.length);
}

function canRank({ provider, definition: { reads, verbs } }: VerbContext): boolean {
  return "filesToRank" in provider ||
    (reads === "files" && verbs.includes("ls") && verbs.includes("read"));
}

/** Checks whether the hits are sections of notes, whose paths `glob` does not apply to. */
function isBySection({ definition }: VerbContext, args: SearchArguments): boolean {
  return !!definition.semantic && !args.vector && !!(args.semantic || args.like);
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

function isSelected({ includes, excludes }: Selection, { path, line }: ProviderHit): boolean {
  // A glob that matches a table also matches its rows.
  const mayBeRow = line === undefined && path.includes("/");
  return includes(path) || (mayBeRow && !excludes(path) && includes(parentPath(path)));
}

function withMatchesNotice(found: ProviderHit & Pick<LineMatch, "matches">): ProviderHit {
  if (typeof found.matches !== "number") return found;
  const { matches, ...hit } = found;
  return { ...hit, notice: joinNotices(hit.notice, manyMatchesNotice(matches)) };
}

export async function findHits(
  context: VerbContext,
  args: SearchArguments,
  after: Json | undefined,
  withNames: boolean,
): Promise<HitPage> {
  checkSupported(context, args);
  const { text = "", path = "", regex = false, ignored = false, vector, like, count } = args;
  const { from, call, maxBytes, definition, provider } = context;
  const limit = hitLimit(args);
  const fields = hitFields(args);
  const selection = await compileSelection(args);
  const includes = (path: string): boolean => selection.includes(path);
  const walk = { path, ignored, includes, reaches: selection.reaches };
  const pacing = createPacing(call, path);
  const gaps = createGapLog();
  const report = { selection: selection.report, matchedLines: false, canRank: canRank(context) };
  const names: NameMatch[] = [];
  const addName = (path: string): unknown =>
    names.length < MAX_COLLECTED_NAMES && names.push({ from, path });
  using matcher = regex ? regexMatcher(text, context) : literalMatcher(text);

  const ownerOf = ({ path, line }: ProviderHit): string =>
    definition.reads === "rows" && line === undefined ? path.split("/", 1)[0]! : path;

  async function searchProvider(
    { after, skip }: Pick<SearchRequest, "after" | "skip">,
  ): Promise<Stream<ProviderHit>> {
    let found = await provider.search({
      ...walk,
      text,
      regex,
      vector,
      like,
      semantic: !!args.semantic,
      count,
      after,
      expected: count ? EXPECTED_FOR_COUNT : limit + 1,
      skip,
      async *searchDocument(file, request, call) {
        const { searchDocument } = await import("../documents/search.ts");
        yield* searchDocument({ ...context, call }, pacing, file, request);
      },
      shouldPause: () => !!pacing.abandoned || pacing.isLate(),
      match(texts) {
        // A call to `match` is the only sign that the provider matches line by line.
        const suggestion = withNames && !report.matchedLines && patternWarning(text, regex);
        if (suggestion) gaps.skip({ reason: "unsupported", suggestion });
        report.matchedLines = true;
        return matcher.match(texts);
      },
      ...withNames && {
        async offerNames(paths: string[]): Promise<boolean> {
          (await matchingNames(paths.filter(includes), text, matcher)).forEach(addName);
          return names.length < MAX_COLLECTED_NAMES;
        },
      },
    }, call);
    if (count && Array.isArray(found)) found = [...Map.groupBy(found, ownerOf).values()].flat();
    const keepsAll = isBySection(context, args);
    return mapStream(
      asStream(found, after),
      (hit) => keepsAll || isSelected(selection, hit) ? withMatchesNotice(hit) : undefined,
    );
  }

  const start = { after, skip: gaps.skip };
  const found = args.ranked
    ? (await import("./ranked/search.ts")).rankedSearch(context, {
      ...walk,
      ...start,
      text,
      limit,
      pacing,
      addName: withNames ? addName : undefined,
    })
    : count
    ? countHits({ ...start, ownerOf, search: searchProvider }) as Stream<ProviderHit>
    : await searchProvider(start);
  const finish = (hit: Hit): Hit => pick(hit, fields);
  const hits = mapStream(found, (hit) => {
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
