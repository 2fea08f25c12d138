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
import { countLineFeeds, withLineFeeds } from "./lines.ts";
import { STRAIGHT } from "./match.ts";

// Most files are smaller than this, and so need only one read.
export const FIRST_READ_BYTES = 256 * 1024;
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
 * because ASCII has the same bytes in every encoding that can be mistaken for UTF-8. Quotes and
 * hyphens are the exception, since they also match their typographic forms.
 */
export function isAsciiLiteral({ text, regex }: Pick<SearchRequest, "text" | "regex">): boolean {
  return !regex && /^\p{ASCII}*$/u.test(text) && !STRAIGHT.test(text);
}

/** A part of a file's text. It consists of whole lines, unless a line is very long. */
export interface TextChunk {
  text: string;
  /** The number of lines that end before it. */
  linesBefore: number;
  /** If it ends in the middle of a line: its last characters, which start the next chunk too. */
  overlap?: string;
}

export interface ChunkOptions extends Pick<SearchRequest, "skip"> {
  /** The length of the longest match, if that can be more than a few words. */
  maxMatchLength?: number;
  /** Set if wrongly decoded text cannot affect the result. */
  isAscii?: boolean;
  /** Set if splitting a long line can affect the result. */
  needsWholeLines?: boolean;
}

/** Yields the text of a file as stored. Reports at most one gap, after the last chunk. */
export async function* textChunks(
  file: ScannedFile,
  { skip, maxMatchLength = 0, isAscii, needsWholeLines }: ChunkOptions,
  call: Call,
): AsyncGenerator<TextChunk> {
  const { path, fallbackEncoding: fallback } = file;
  const { head, bytes } = await withHead(file.bytes, FIRST_READ_BYTES);
  const format = file.format ?? searchableFormat(head, head.length === bytes.size, fallback);
  if (format.encoding === BINARY) return skip?.({ ...binaryGap(head, path), path });
  const overlapLength = Math.max(MIN_OVERLAP, maxMatchLength);
  let gap: Gap | undefined;
  let rest = "";
  let linesBefore = 0;
  for await (const piece of decodePieces(bytes, format, fallback, call)) {
    if (piece.lossy && !isAscii) gap = UNKNOWN_ENCODING;
    // The piece where the fallback encoding takes over may also contain UTF-8.
    const usesFallback = piece.encoding !== format.encoding;
    if (usesFallback && !gap && !isAscii && startsAsUtf8(head)) gap = MIXED_ENCODINGS;
    const text = rest + withLineFeeds(piece.text, format);
    const end = piece.last ? text.length : text.lastIndexOf("\n") + 1;
    if (end === 0 && text.length > MAX_LINE_LENGTH + overlapLength) {
      if (needsWholeLines) gap ??= LONG_LINE;
      yield { text, linesBefore, overlap: rest = text.slice(-overlapLength) };
      continue;
    }
    rest = text.slice(end);
    if (end || piece.last) yield { text: text.slice(0, end), linesBefore };
    if (!piece.last) linesBefore += countLineFeeds(text, end);
  }
  if (isRtf(head)) gap = RTF;
  if (gap) skip?.({ ...gap, path });
}

/** Adds a notice to a match whose snippet has undecodable bytes. */
export function annotate(match: LineMatch): FileMatch {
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
  const options: ChunkOptions = {
    skip: request.skip,
    // In decomposed form, the search text can be up to three times as long.
    maxMatchLength: request.text.length * 3,
    isAscii: isAsciiLiteral(request),
    needsWholeLines: request.regex,
  };
  const matchesIn = async (text: string): Promise<LineMatch[]> => (await request.match([text]))[0]!;
  const countOf = (match?: LineMatch): number => match?.matches ?? 0;
  // The first match of a line that continues in the next chunk, and the matches before the overlap.
  let unfinished: { first: LineMatch; count: number } | undefined;
  for await (const { text, linesBefore, overlap } of textChunks(file, options, call)) {
    const found = (await matchesIn(text))
      .map((match) => annotate({ ...match, line: match.line + linesBefore }));
    if (unfinished) {
      const { first, count } = unfinished;
      const matches = count + countOf(found[0]?.line === first.line ? found.shift() : undefined);
      found.unshift(first.matches === undefined ? first : { ...first, matches });
      unfinished = undefined;
    }
    if (overlap && found[0]) {
      const count = countOf(found[0]) - countOf((await matchesIn(overlap))[0]);
      unfinished = { first: found[0], count };
    } else if (found.length) yield found;
    await pace();
  }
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
