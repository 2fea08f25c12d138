// Searches one provider, and collects its hits, matching file names and gaps.

import { literalMatcher, type Matcher } from "../../content/match.ts";
import { patternWarning } from "../../content/regex.ts";
import type { SearchArguments } from "../../contract/arguments.ts";
import { unsupported } from "../../contract/errors.ts";
import { DEFAULTS } from "../../contract/limits.ts";
import type { SearchRequest } from "../../contract/provider.ts";
import type { Hit, Json, NameMatch, SearchResult } from "../../contract/values.ts";
import { baseName, parentPath } from "../../kit/files/paths.ts";
import { looseName } from "../../kit/files/spelling.ts";
import { pauseCheck } from "../../kit/pause.ts";
import { pick } from "../../kit/rows/fields.ts";
import type { Pacing } from "../documents/search.ts";
import { compileGlob } from "../glob.ts";
import { createGapLog, skippedWithin } from "../paging/gaps.ts";
import { asStream, coveredItems, mapStream, takePage } from "../paging/page.ts";
import type { VerbContext } from "../verb_context.ts";
import { hitFields, type HitPage, MAX_NAMES, searchAnswer, searchCursors } from "./answer.ts";
import { withContext } from "./context.ts";
import { regexMatcher } from "./regex_matcher.ts";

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

// The fraction of the call's time that one document may use, when several are searched. This plus
// the fraction before a pause must stay below 1.
const DOCUMENT_TIME_FRACTION = 0.4;

function pacedSearch(
  context: VerbContext,
  path: string,
): Pick<SearchRequest, "searchDocument" | "shouldPause"> {
  const shareMs = (context.call.deadline - Date.now()) * DOCUMENT_TIME_FRACTION;
  const isLate = pauseCheck(context.call);
  let pacing: Pacing | undefined;
  return {
    async *searchDocument(file, request, call) {
      pacing ??= file.path === path.replace(/^\.?\//, "") ? {} : { shareMs };
      const { searchDocument } = await import("../documents/search.ts");
      yield* searchDocument(context, pacing, file, request, call);
    },
    shouldPause: () => !!pacing?.abandoned || isLate(),
  };
}

export async function findHits(
  context: VerbContext,
  args: SearchArguments,
  after: Json | undefined,
  withNames: boolean,
): Promise<HitPage> {
  const { text = "", path = "", regex = false, vector, like, limit = DEFAULTS.hits } = args;
  const { from, call, maxBytes, definition } = context;
  const semantic = !!args.semantic;
  // These hits are sections of notes, so `glob` does not apply to their paths.
  const bySection = !!definition.semantic && !vector && (semantic || !!like);
  if ((vector || like || semantic) && !definition.vectors && !bySection) {
    const kind = vector || like ? "vector" : "semantic";
    throw unsupported(`Provider "${from}" does not support ${kind} search`);
  }
  const fields = hitFields(args);
  const finish = (hit: Hit): Hit => pick(hit, fields);
  const { includes, reaches } = await compileGlob(args.glob, path);
  using matcher = regex ? regexMatcher(text, context) : literalMatcher(text);
  const gaps = createGapLog();
  const names: NameMatch[] = [];
  // Collect one extra name, to detect that there are more.
  const maxNames = MAX_NAMES + 1;
  let caveat = withNames ? patternWarning(text, regex) : undefined;
  const found = await context.provider.search({
    text,
    path,
    regex,
    vector,
    like,
    semantic,
    after,
    ignored: args.ignored ?? false,
    expected: limit + 1,
    includes,
    reaches,
    skip: gaps.skip,
    ...pacedSearch(context, path),
    match(texts) {
      // A call to `match` is the only sign that the provider matches line by line.
      if (caveat) gaps.skip({ reason: "unsupported", suggestion: caveat });
      caveat = undefined;
      return matcher.match(texts);
    },
    ...withNames && {
      async offerNames(paths: string[]): Promise<boolean> {
        const matching = await matchingNames(paths.filter(includes), text, matcher);
        names.push(...matching.slice(0, maxNames - names.length).map((path) => ({ from, path })));
        return names.length < maxNames;
      },
    },
  }, call);
  const hits = mapStream(asStream(found, after), (hit) => {
    // A glob that matches a table also matches its rows.
    const inside = hit.line === undefined && hit.path.includes("/") &&
      includes(parentPath(hit.path));
    if (!bySection && !inside && !includes(hit.path)) return undefined;
    gaps.advance();
    return args.context ? { from, ...hit } : finish({ from, ...hit });
  });
  let page = await takePage(hits, { limit, maxBytes, after }, call.signal);
  if (args.context) page = await withContext(context, page, args.context, finish);
  return { ...page, gaps: gaps.runs, names };
}

export async function search(context: VerbContext, args: SearchArguments): Promise<SearchResult> {
  const cursors = searchCursors(args);
  const found = await findHits(context, args, cursors.open(args.cursor), !args.cursor);
  return searchAnswer(found, context.maxBytes, cursors, {
    names: found.names,
    skipped: (kept) => skippedWithin(context.from, found.gaps, coveredItems(found, kept)),
  });
}
