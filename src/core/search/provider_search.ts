// Calls a provider's own `search`, with the helpers that its request promises.

import type { Matcher } from "../../content/match.ts";
import { patternWarning } from "../../content/regex.ts";
import type { SearchArguments } from "../../contract/arguments.ts";
import { joinNotices, manyMatchesNotice } from "../../contract/notices.ts";
import type { LineMatch, SearchRequest, Stream } from "../../contract/provider.ts";
import type { Hit } from "../../contract/values.ts";
import { baseName, parentPath } from "../../kit/files/paths.ts";
import { looseName } from "../../kit/files/spelling.ts";
import { asStream, mapStream } from "../paging/page.ts";
import type { Selection } from "../selection.ts";
import type { VerbContext } from "../verb_context.ts";
import type { SearchReport } from "./notice.ts";
import type { Pacing } from "./pacing.ts";

// A count pulls every hit, so providers should fetch large batches.
const EXPECTED_FOR_COUNT = 100_000;

export type ProviderHit = Omit<Hit, "from">;

interface SearchTools {
  limit: number;
  selection: Selection;
  matcher: Matcher;
  pacing: Pacing;
  report: SearchReport;
  /** Present only on the first page. Returns false once there are enough names. */
  addName?(path: string): boolean;
}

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

/** Checks whether the hits are sections of notes, whose paths `glob` does not apply to. */
export function isBySection({ definition }: VerbContext, args: SearchArguments): boolean {
  return !!definition.semantic && !args.vector && !!(args.semantic || args.like);
}

/** Returns the path of the file or table that a hit belongs to. */
export function ownerOf({ definition }: VerbContext, { path, line }: ProviderHit): string {
  return definition.reads === "rows" && line === undefined ? path.split("/", 1)[0]! : path;
}

function isSelected({ includes, excludes }: Selection, { path, line }: ProviderHit): boolean {
  // A glob that matches a table also matches its rows.
  const mayBeRow = line === undefined && path.includes("/");
  return includes(path) || (mayBeRow && !excludes(path) && includes(parentPath(path)));
}

function withMatchesNotice(found: ProviderHit & Pick<LineMatch, "matches">): ProviderHit {
  if (typeof found.matches !== "number") return found;
  const { matches, ...hit } = found;
  if (matches < 2) return hit;
  return { ...hit, notice: joinNotices(hit.notice, manyMatchesNotice(matches)) };
}

export async function searchProvider(
  context: VerbContext,
  args: SearchArguments,
  request: Pick<SearchRequest, "path" | "ignored" | "includes" | "reaches" | "after" | "skip">,
  { limit, selection, matcher, pacing, report, addName }: SearchTools,
): Promise<Stream<ProviderHit>> {
  const { text = "", regex = false, semantic = false, vector, like, count } = args;
  let found = await context.provider.search({
    ...request,
    text,
    regex,
    vector,
    like,
    semantic,
    count,
    expected: count ? EXPECTED_FOR_COUNT : limit + 1,
    async *searchDocument(file, request, call) {
      const { searchDocument } = await import("../documents/search.ts");
      yield* searchDocument({ ...context, call }, pacing, file, request);
    },
    shouldPause: pacing.shouldPause,
    match(texts) {
      // A call to `match` is the only sign that the provider matches line by line.
      const suggestion = addName && !report.matchedLines && patternWarning(text, regex);
      if (suggestion) request.skip?.({ reason: "unsupported", suggestion });
      report.matchedLines = true;
      return matcher.match(texts);
    },
    ...addName && {
      offerNames: async (paths: string[]): Promise<boolean> =>
        (await matchingNames(paths.filter(request.includes), text, matcher)).every(addName),
    },
  }, context.call);
  if (count && Array.isArray(found)) {
    found = [...Map.groupBy(found, (hit) => ownerOf(context, hit)).values()].flat();
  }
  const keepsAll = isBySection(context, args);
  return mapStream(
    asStream(found, request.after),
    (hit) => keepsAll || isSelected(selection, hit) ? withMatchesNotice(hit) : undefined,
  );
}
