// Searches one file in bounded memory, and reports any part that could not be searched.

import type {
  ByteSource,
  Call,
  FileMatch,
  Gap,
  LineMatch,
  SearchedFile,
  SearchRequest,
} from "../contract/provider.ts";
import { decodePieces, searchableFormat, startsAsUtf8, withHead } from "./decode.ts";
import { BINARY, type Format } from "./encoding.ts";
import { guessUtf16 } from "./guess.ts";
import { isBinaryKind, isEncodedMail, isRtf, type Kind, kindOf, undecodedFormat } from "./kinds.ts";
import { withLineFeeds } from "./lines.ts";

// Most files are smaller than this, and so need only one read.
const FIRST_READ_BYTES = 256 * 1024;
// Longer lines are searched in overlapping chunks, which keeps memory bounded.
const MAX_LINE_LENGTH = 1024 * 1024;
const MIN_OVERLAP = 4096;

export type ScanRequest = Pick<
  SearchRequest,
  "text" | "regex" | "match" | "skip" | "searchDocument"
>;

export interface ScannedFile extends SearchedFile {
  /** Set when `bytes` is a later part of a file, so the format cannot be detected from it. */
  format?: Format;
}

export const UNKNOWN_ENCODING: Gap = {
  reason: "encoding",
  suggestion: "These files are not valid UTF-8. Read one to see its likely encodings, " +
    'then set the provider\'s "encoding" key to make them searchable.',
};

export const MIXED_ENCODINGS: Gap = {
  reason: "encoding",
  suggestion: "These files mix UTF-8 with the provider's encoding. Only ASCII matches reliably.",
};

export const LONG_LINE: Gap = {
  reason: "too_large",
  suggestion: "Lines over 1 MiB are matched in chunks. Use a literal search for exact results.",
};

const RTF: Gap = {
  reason: "unsupported",
  suggestion: "RTF files are searched only in their source, where formatting splits phrases and " +
    "most non-ASCII letters are escaped. Convert them to DOCX.",
};

export const UNDECODED: Gap = {
  reason: "unsupported",
  suggestion: "Bridge cannot read the text in DOC, PPT, XLSB, MSG, EPUB, ZIP and similar files. " +
    "Convert them to DOCX, PPTX, XLSX, EML or PDF, or unpack them.",
};

/** Returns the reason for skipping a file whose format is `BINARY`. */
export function binaryGap(head: Uint8Array, path = ""): Gap {
  if (undecodedFormat(path)) return UNDECODED;
  if (guessUtf16(head)) return UNKNOWN_ENCODING;
  return { reason: "binary", suggestion: "These files contain NUL bytes. Use read to get base64." };
}

/**
 * Checks whether a search is reliable on wrongly decoded text. That is true of an ASCII literal,
 * because ASCII has the same bytes in every encoding that can be mistaken for UTF-8.
 */
export function isAsciiLiteral({ text, regex }: Pick<SearchRequest, "text" | "regex">): boolean {
  return !regex && /^\p{ASCII}*$/u.test(text);
}

function annotate(match: LineMatch): FileMatch {
  if (!match.snippet.includes("\ufffd")) return match;
  return { ...match, notice: "U+FFFD marks undecodable bytes. Read the file with encoding set." };
}

/** Yields the matching lines of a file as stored. Reports at most one gap, after the last match. */
export async function* scanText(
  file: ScannedFile,
  request: ScanRequest,
  call: Call,
  pace: () => Promise<void> | undefined,
): AsyncGenerator<FileMatch[]> {
  const { path, fallbackEncoding: fallback } = file;
  const { head, bytes } = await withHead(file.bytes, FIRST_READ_BYTES);
  const format = file.format ?? searchableFormat(head, head.length === bytes.size, fallback);
  if (format.encoding === BINARY) return request.skip?.({ ...binaryGap(head, path), path });
  // In decomposed form, the search text can be up to three times as long.
  const overlap = Math.max(MIN_OVERLAP, request.text.length * 3);
  let gap: Gap | undefined;
  let rest = "";
  let linesBefore = 0;
  let reported = 0;
  for await (const piece of decodePieces(bytes, format, fallback, call)) {
    if (piece.lossy && !isAsciiLiteral(request)) gap = UNKNOWN_ENCODING;
    // The piece where the fallback encoding takes over may also contain UTF-8.
    const usesFallback = piece.encoding !== format.encoding;
    if (usesFallback && !gap && !isAsciiLiteral(request) && startsAsUtf8(head)) {
      gap = MIXED_ENCODINGS;
    }
    let text = rest + withLineFeeds(piece.text, format);
    if (!piece.last) {
      const cut = text.lastIndexOf("\n") + 1;
      if (cut === 0 && text.length > MAX_LINE_LENGTH + overlap) {
        rest = text.slice(-overlap);
        if (request.regex) gap ??= LONG_LINE;
      } else [text, rest] = [text.slice(0, cut), text.slice(cut)];
    }
    const found = (await request.match([text]))[0]!
      .map(({ line, snippet }) => annotate({ line: line + linesBefore, snippet }))
      .filter(({ line }) => line > reported);
    if (found.length) {
      reported = found.at(-1)!.line;
      yield found;
    }
    await pace();
    if (piece.last) break;
    for (let i = text.indexOf("\n"); i >= 0; i = text.indexOf("\n", i + 1)) linesBefore++;
  }
  if (isRtf(head)) gap = RTF;
  if (gap) request.skip?.({ ...gap, path });
}

/** Checks for a text format whose markup can split or escape the text that its view shows. */
export function isMarkup(kind: Kind | undefined): boolean {
  return kind === "html" || kind === "notebook";
}

/**
 * Checks whether a literal that is not in the source could be in the view, which is slow to build.
 */
async function mayBeInView(bytes: ByteSource, { text, regex }: ScanRequest): Promise<boolean> {
  const words = text.toLowerCase().match(/[a-z\d]+/g) ?? [];
  if (regex || words[0]?.length === text.length) return false;
  if (bytes.size > FIRST_READ_BYTES) return true;
  const source = new TextDecoder("latin1").decode(await bytes.read(0, bytes.size)).toLowerCase();
  return source.includes("\0") || words.every((word) => source.includes(word));
}

/**
 * Searches the view of a markup file whose source has no match. The whole source has been searched,
 * so content that the view omits is not reported as a gap.
 */
export async function* scanView(
  file: ScannedFile,
  request: ScanRequest,
  call: Call,
): AsyncGenerator<FileMatch[]> {
  if (!request.searchDocument || !await mayBeInView(file.bytes, request)) return;
  const skip = (gap: Gap): unknown => gap.reason === "too_large" && request.skip?.(gap);
  yield* request.searchDocument(file, { ...request, skip }, call);
}

type Scan = (request: ScanRequest) => AsyncIterable<FileMatch[]>;

/** Runs the second scan only if the first finds nothing. Reports the first gap of either. */
async function* scanEither(
  request: ScanRequest,
  first: Scan,
  second: Scan,
): AsyncGenerator<FileMatch[]> {
  const gaps: Gap[] = [];
  const collecting = { ...request, skip: (gap: Gap): void => void gaps.push(gap) };
  let found = false;
  for await (const matches of first(collecting)) {
    found ||= matches.length > 0;
    yield matches;
  }
  if (!found) yield* second(collecting);
  if (gaps[0]) request.skip?.(gaps[0]);
}

/**
 * Searches any file: text as stored, and a binary document in its view. Markup is searched in its
 * view if its source has no match, and encoded mail in its source if its view has none.
 */
export async function* scanFile(
  file: ScannedFile,
  request: ScanRequest,
  call: Call,
  pace: () => Promise<void> | undefined,
): AsyncGenerator<FileMatch[]> {
  const { head, bytes } = await withHead(file.bytes, FIRST_READ_BYTES);
  const prefetched = { ...file, bytes };
  const inSource: Scan = (request) => scanText(prefetched, request, call, pace);
  const inView: Scan = (request) => request.searchDocument!(prefetched, request, call);
  const kind = request.searchDocument && kindOf(file.path, head);
  if (isBinaryKind(kind)) return yield* inView(request);
  if (kind && isEncodedMail(file.path, head, bytes.size)) {
    // The view has decoded every part, so the source's encoding is no gap.
    return yield* scanEither(
      request,
      inView,
      (request) => inSource({ ...request, skip: undefined }),
    );
  }
  if (!isMarkup(kind)) return yield* inSource(request);
  yield* scanEither(request, inSource, (request) => scanView(prefetched, request, call));
}
