// Searches the `text` view of the documents that a provider finds, within the call's deadline.

import { memorySource } from "../../content/bytes.ts";
import { DocumentError } from "../../content/documents/extract.ts";
import { matchView } from "../../content/documents/view_match.ts";
import { hasView, type Kind, mayLoseHyphen } from "../../content/kinds.ts";
import { optionalHyphensPattern } from "../../content/match.ts";
import { matchLines } from "../../content/match_worker.ts";
import { type ScannedFile, type ScanRequest, scanText } from "../../content/scan.ts";
import { BridgeError } from "../../contract/errors.ts";
import type { Call, FileMatch, Gap } from "../../contract/provider.ts";
import { MAX_TIMER_MS, pacer } from "../../runtime/waiting.ts";
import type { Pacing } from "../search/pacing.ts";
import type { VerbContext } from "../verb_context.ts";
import { type Document, openDocument } from "./open.ts";
import { AbandonedError } from "./parsers.ts";
import { type DocumentText, omissionsOf, textOf } from "./text.ts";

const TOO_SLOW: Gap = {
  reason: "too_large",
  suggestion: "These documents took too long. Pass one as path to give it the full timeout.",
};

const TOO_LARGE: Gap = {
  reason: "too_large",
  suggestion: "These documents exceed the size or memory limit.",
};

const UNPARSED: Gap = {
  reason: "unreadable",
  suggestion: "These documents are damaged or need a password. Read one with view text to see why.",
};

const PARTLY_SEARCHED: Gap = {
  reason: "unsupported",
  suggestion: "These documents were searched, but contain scans, equations, attachments or " +
    "other content that was not. Read one with view text for details.",
};

const ONLY_ROWS: Gap = {
  reason: "unsupported",
  suggestion: "Parquet files have no text. Read one with view rows and a filter such as name~text.",
};

/** Where a line of a view is in its document. */
export type ViewLocation = Pick<FileMatch, "view" | "page" | "sheet">;

/** A document's text view, or the content of a gzip file. */
export interface ScannedView {
  file: ScannedFile;
  /** Set if the text is Markdown that was made from a document of this kind. */
  kind?: Kind;
  /** Returns undefined for a line that is only a page marker. */
  locate(line: number): ViewLocation | undefined;
}

type ViewScan<T> = (view: ScannedView, call: Call) => AsyncIterable<T>;

/** Returns a matcher that tries each line both with and without its Markdown syntax. */
function viewMatcher(
  { match, text: needle, regex }: ScanRequest,
  kind: Kind,
): ScanRequest["match"] {
  const loose = !regex && mayLoseHyphen(kind, needle) && optionalHyphensPattern(needle);
  const matchLoosely: ScanRequest["match"] = async (texts) => [
    ...loose ? texts.map((text) => matchLines(text, loose)) : [],
    ...await match(texts),
  ];
  return async ([text = ""]) => [await matchView(text, matchLoosely)];
}

function locator(parts: DocumentText["parts"]): ScannedView["locate"] {
  return (wanted) => {
    const { line, number: page, name: sheet } = parts.findLast(({ line }) => line <= wanted)!;
    if (page && line === wanted) return undefined;
    return { view: "text", ...(page && { page }), ...(sheet !== undefined && { sheet }) };
  };
}

async function* scanOpened<T>(
  document: Document,
  skip: ScanRequest["skip"],
  scan: ViewScan<T>,
): AsyncGenerator<T> {
  const { kind, bytes, stored: { path, fallback }, call } = document;
  if (kind === "parquet") return skip?.({ ...ONLY_ROWS, path });
  if (!hasView(kind, "text")) {
    const file = { path, bytes, fallbackEncoding: fallback };
    return yield* scan({ file, locate: () => ({ view: "text" }) }, call);
  }
  const text = await textOf(document);
  const file = { path, bytes: memorySource(text.content) };
  yield* scan({ file, kind, locate: locator(text.parts) }, call);
  if (omissionsOf(text).length) skip?.({ ...PARTLY_SEARCHED, path });
}

/** Returns the gap for an error, or undefined if the error is not specific to this file. */
function gapOf(error: unknown): Gap | undefined {
  if (!(error instanceof BridgeError)) return undefined;
  if (error.code === "limit_exceeded") return TOO_LARGE;
  return error instanceof DocumentError ? UNPARSED : undefined;
}

/** Runs `scan` on a document's view. Reports a document that is unreadable or too slow as a gap. */
export async function* scanDocument<T>(
  context: VerbContext,
  pacing: Pacing,
  file: ScannedFile,
  skip: ScanRequest["skip"],
  scan: ViewScan<T>,
): AsyncGenerator<T> {
  const { signal: outer, deadline } = context.call;
  const timeout = new AbortController();
  const shareMs = pacing.timeFor(file.path);
  const timer = shareMs && setTimeout(() => timeout.abort(), Math.min(shareMs, MAX_TIMER_MS));
  const call = { signal: AbortSignal.any([outer, timeout.signal]), deadline };
  try {
    const source = { ...file, fallback: file.fallbackEncoding, from: context.from };
    await using document = await openDocument({ ...context, call }, source);
    yield* scanOpened(document, skip, scan);
  } catch (error) {
    outer.throwIfAborted();
    const gap = timeout.signal.aborted ? TOO_SLOW : gapOf(error);
    if (!gap) throw error;
    pacing.abandoned ||= timeout.signal.aborted || error instanceof AbandonedError;
    skip?.({ ...gap, path: file.path });
  } finally {
    clearTimeout(timer);
  }
}

/** Yields the matching lines of a document's view. */
export function searchDocument(
  context: VerbContext,
  pacing: Pacing,
  stored: ScannedFile,
  request: ScanRequest,
): AsyncGenerator<FileMatch[]> {
  return scanDocument(context, pacing, stored, request.skip, async function* (view, call) {
    const match = view.kind ? viewMatcher(request, view.kind) : request.match;
    for await (const matches of scanText(view.file, { ...request, match }, call, pacer(call))) {
      yield matches.flatMap((match) => {
        const location = view.locate(match.line);
        return location ? { ...match, ...location } : [];
      });
    }
  });
}
