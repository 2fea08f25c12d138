// Searches the `text` view of the documents that a provider finds, within the call's deadline.

import { memorySource } from "../../content/bytes.ts";
import { DocumentError } from "../../content/documents/extract.ts";
import { matchView } from "../../content/documents/view_match.ts";
import { hasView, type Kind, mayLoseHyphen } from "../../content/kinds.ts";
import { literalPattern } from "../../content/match.ts";
import { matchLines } from "../../content/match_worker.ts";
import { type ScannedFile, type ScanRequest, scanText } from "../../content/scan.ts";
import { BridgeError } from "../../contract/errors.ts";
import type { Call, FileMatch, Gap } from "../../contract/provider.ts";
import { MAX_TIMER_MS, pacer } from "../../runtime/waiting.ts";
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

/** State shared by all documents in one search call. */
export interface Pacing {
  /**
   * The time limit for one document. Undefined if it is the only file, and gets the full timeout.
   */
  shareMs?: number;
  /** Whether a parser was abandoned. Its process may soon be replaced, so the page must end now. */
  abandoned?: boolean;
}

/** Returns a matcher that tries each line both with and without its Markdown syntax. */
function viewMatcher(
  { match, text: needle, regex }: ScanRequest,
  kind: Kind | undefined,
): ScanRequest["match"] {
  const { source, flags } = literalPattern(needle);
  const isHyphenated = !regex && mayLoseHyphen(kind, needle);
  const loose = isHyphenated && new RegExp(source.replaceAll(RegExp.escape("-"), "-?"), flags);
  const matchLoosely: ScanRequest["match"] = async (texts) => [
    ...loose ? texts.map((text) => matchLines(text, loose)) : [],
    ...await match(texts),
  ];
  return async ([text = ""]) => [await matchView(text, matchLoosely)];
}

/** Adds the page or sheet to a match. Returns undefined for a match in a page marker. */
function withLocation(match: FileMatch, { parts }: DocumentText): FileMatch | undefined {
  const { line, number: page, name: sheet } = parts.findLast(({ line }) => line <= match.line)!;
  if (page && line === match.line) return undefined;
  return { ...match, view: "text", ...(page && { page }), ...(sheet !== undefined && { sheet }) };
}

async function* matchesIn(document: Document, request: ScanRequest): AsyncGenerator<FileMatch[]> {
  const { kind, bytes, stored: { path, fallback }, call } = document;
  if (kind === "parquet") return request.skip?.({ ...ONLY_ROWS, path });
  if (!hasView(kind, "text")) {
    const file = { path, bytes, fallbackEncoding: fallback };
    for await (const matches of scanText(file, request, call, pacer(call))) {
      yield matches.map((match) => ({ ...match, view: "text" }));
    }
    return;
  }
  const text = await textOf(document);
  const view = { path, bytes: memorySource(text.content) };
  const both = { ...request, match: viewMatcher(request, kind) };
  for await (const matches of scanText(view, both, call, pacer(call))) {
    yield matches.flatMap((match) => withLocation(match, text) ?? []);
  }
  if (omissionsOf(text).length) request.skip?.({ ...PARTLY_SEARCHED, path });
}

/** Returns the gap for an error, or undefined if the error is not specific to this file. */
function gapOf(error: unknown): Gap | undefined {
  if (!(error instanceof BridgeError)) return undefined;
  if (error.code === "limit_exceeded") return TOO_LARGE;
  return error instanceof DocumentError ? UNPARSED : undefined;
}

export async function* searchDocument(
  context: VerbContext,
  pacing: Pacing,
  file: ScannedFile,
  request: ScanRequest,
  { signal: outer, deadline }: Call,
): AsyncGenerator<FileMatch[]> {
  const timeout = new AbortController();
  const { shareMs } = pacing;
  const timer = shareMs && setTimeout(() => timeout.abort(), Math.min(shareMs, MAX_TIMER_MS));
  const call = { signal: AbortSignal.any([outer, timeout.signal]), deadline };
  try {
    const source = { ...file, fallback: file.fallbackEncoding, from: context.from };
    await using document = await openDocument({ ...context, call }, source);
    yield* matchesIn(document, request);
  } catch (error) {
    outer.throwIfAborted();
    const gap = timeout.signal.aborted ? TOO_SLOW : gapOf(error);
    if (!gap) throw error;
    pacing.abandoned ||= timeout.signal.aborted || error instanceof AbandonedError;
    request.skip?.({ ...gap, path: file.path });
  } finally {
    clearTimeout(timer);
  }
}
