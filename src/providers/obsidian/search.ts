// Runs a vault's ranked keyword search, with one hit per note or document.

import { isBinaryKind, kindByName } from "../../content/kinds.ts";
import { literalPattern } from "../../content/match.ts";
import { matchLines } from "../../content/match_worker.ts";
import { compareText } from "../../content/order.ts";
import { UNKNOWN_ENCODING } from "../../content/scan.ts";
import { invalidCursor } from "../../contract/errors.ts";
import type { Call, Gap, LineMatch, SearchRequest, Stream } from "../../contract/provider.ts";
import type { Hit } from "../../contract/values.ts";
import type { FileTree, Node } from "../../kit/files/tree.ts";
import { reportGap } from "../../kit/files/walk.ts";
import { pacer } from "../../runtime/waiting.ts";
import { isNote } from "./note.ts";
import { hasOperators, parseQuery, syntaxNotice } from "./query.ts";
import { rank, tagsOf, wordsOf } from "./rank.ts";
import { searchDocument } from "./search_documents.ts";
import { type Note, parsed, type Vault } from "./vault.ts";

const BROKEN_FRONTMATTER: Gap = {
  reason: "unreadable",
  suggestion: 'The tag may be in frontmatter that could not be parsed. Search without "tag:".',
};

const NO_OPERATORS: Gap = {
  reason: "unsupported",
  suggestion: "With count, the text is matched literally. Omit count to use search operators.",
};

/** Returns the first line with the most matching words, or else the first with a letter. */
function bestLine(text: string, patterns: RegExp[]): LineMatch {
  let best = { line: 1, content: "", found: [] as RegExp[] };
  const present = patterns.filter((pattern) => pattern.test(text));
  const wanted = present.length ? present : [/\p{L}/u];
  for (let start = 0, line = 1; start < text.length && best.found.length < wanted.length; line++) {
    const content = text.slice(start, start = text.indexOf("\n", start) + 1 || text.length);
    const found = wanted.filter((pattern) => pattern.test(content));
    if (found.length > best.found.length) best = { line, content, found };
  }
  return {
    line: best.line,
    snippet: best.found[0] && matchLines(best.content, best.found[0])[0]?.snippet || "",
  };
}

/** Prefilters names for the core. Non-ASCII names are kept, as another spelling may match. */
function likelyNames(paths: string[], text: string): string[] {
  const { source, flags } = literalPattern(text);
  const likely = new RegExp(`${source}|[^ -~]`, flags);
  return paths.filter((path) => likely.test(path));
}

function toHit(note: Note, score: number, patterns: RegExp[]): Omit<Hit, "from"> {
  const { path, text } = note;
  if (!isNote(path)) return { path, snippet: "", score };
  const { notice } = parsed(note);
  return { path, ...bestLine(text, patterns), score, ...(notice && { notice }) };
}

/** Reports that a count matches the text literally, if it looks like the vault's syntax. */
export function warnOfOperators({ text, after, skip }: SearchRequest): void {
  if (after === undefined && hasOperators(text)) skip?.(NO_OPERATORS);
}

/** Yields ranked notes, then documents. Cursors store a path, since any edit shifts all scores. */
export async function* searchNotes(
  vault: Vault,
  tree: FileTree,
  start: Node,
  request: SearchRequest,
  call: Call,
  encoding: string | undefined,
): Stream<Omit<Hit, "from">> {
  const { after, includes, skip, ignored = false } = request;
  const query = parseQuery(request.text);
  const scope = await vault.scope(start, ignored, call);
  const kept = (files: Note[]): Note[] => files.filter(({ path }) => includes(path));
  const files = { notes: kept(scope.notes), others: kept(scope.others) };
  const { ranked, unsure } = await rank(files, query, vault.index, call);
  const isDocument = ({ path }: Note): boolean =>
    (isBinaryKind(kindByName(path)) || kindByName(path) === "mail") &&
    wordsOf(query.terms).length > 0;
  const documents = unsure.filter(isDocument).map(({ path }) => path).sort(compareText);
  // Every page ranks the whole scope, so only the first reports names and gaps.
  if (after === undefined) {
    await request.offerNames?.(likelyNames(scope.paths, request.text));
    const suggestion = syntaxNotice(query, !ranked.length);
    if (suggestion) skip?.({ reason: "unsupported", suggestion });
    for (const { path, gap, lossy } of unsure.filter((note) => !isDocument(note))) {
      skip?.({ ...gap ?? (lossy ? UNKNOWN_ENCODING : BROKEN_FRONTMATTER), path });
    }
    for (const node of scope.gaps) reportGap(node, request);
  }
  // A position is a note's path, or `[path]` once the search has reached the documents.
  const lastDocument = Array.isArray(after) ? String(after[0]) : undefined;
  if (lastDocument === undefined) {
    const next = ranked.findIndex(({ note }) => note.path === after) + 1;
    if (after !== undefined && !next) throw invalidCursor("the vault has changed");
    const words = wordsOf(query.wanted);
    const patterns = (words.length ? words : tagsOf(query.wanted)).map(literalPattern);
    const pace = pacer(call);
    for (const { note, score } of ranked.slice(next)) {
      yield [{ value: toHit(note, score, patterns), position: note.path }];
      await pace();
    }
  }
  for (const path of documents) {
    if (lastDocument !== undefined && compareText(path, lastDocument) <= 0) continue;
    const value = await searchDocument(tree, path, query, request, call, encoding);
    if (value) yield [{ value, position: [path] }];
    if (request.shouldPause?.() && path !== documents.at(-1)) yield [{ position: [path] }];
  }
}
