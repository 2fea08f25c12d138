// Searches one file in bounded memory, and says so if any of it could not be searched.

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
import { unmarkedUtf16 } from "./guess.ts";
import { isOtherOffice, isPacked, type Kind, kindOf } from "./kinds.ts";
import { withLineFeeds } from "./lines.ts";

// Most files are no larger, and so take one read.
const FIRST_READ = 256 * 1024;
// A longer line is searched in pieces that overlap, so memory does not depend on the file.
const MAX_LINE_LENGTH = 1024 * 1024;
const OVERLAP = 4096;

export type ScanRequest = Pick<
  SearchRequest,
  "text" | "regex" | "match" | "skip" | "searchDocument"
>;

export interface ScannedFile extends SearchedFile {
  /** Given for a later part of a file, whose first bytes do not show the format. */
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

export const OTHER_OFFICE: Gap = {
  reason: "unsupported",
  suggestion:
    "Legacy Office and OpenDocument files are not supported. Convert them to DOCX, XLSX or PPTX.",
};

/** Why a file that starts like this, and whose format is `BINARY`, is not searched. */
export function binaryGap(head: Uint8Array, path = ""): Gap {
  if (isOtherOffice(path)) return OTHER_OFFICE;
  if (unmarkedUtf16(head)) return UNKNOWN_ENCODING;
  return { reason: "binary", suggestion: "These files contain NUL bytes. Use read to get base64." };
}

/** ASCII is spelt alike in every encoding that is searched undecoded. */
export function survivesLoss({ text, regex }: Pick<SearchRequest, "text" | "regex">): boolean {
  return !regex && /^\p{ASCII}*$/u.test(text);
}

function annotate(match: LineMatch): FileMatch {
  if (!match.snippet.includes("\ufffd")) return match;
  return { ...match, notice: "U+FFFD marks undecodable bytes. Read the file with encoding set." };
}

/** The matching lines of a file, as it is stored. A gap is reported once, after the last of them. */
export async function* scanText(
  file: ScannedFile,
  request: ScanRequest,
  call: Call,
  pace: () => Promise<void> | undefined,
): AsyncGenerator<FileMatch[]> {
  const { path, fallbackEncoding: fallback } = file;
  const { head, bytes } = await withHead(file.bytes, FIRST_READ);
  const format = file.format ?? searchableFormat(head, head.length === bytes.size, fallback);
  if (format.encoding === BINARY) return request.skip?.({ ...binaryGap(head, path), path });
  // With its accents apart, a text is up to three times as long.
  const overlap = Math.max(OVERLAP, request.text.length * 3);
  let gap: Gap | undefined;
  let rest = "";
  let linesBefore = 0;
  let reported = 0;
  for await (const piece of decodePieces(bytes, format, fallback, call)) {
    if (piece.lossy && !survivesLoss(request)) gap = UNKNOWN_ENCODING;
    // The piece in which the fallback takes over may have UTF-8 in it too.
    const turned = piece.encoding !== format.encoding;
    if (turned && !gap && !survivesLoss(request) && startsAsUtf8(head)) gap = MIXED_ENCODINGS;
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
  if (gap) request.skip?.({ ...gap, path });
}

/** Whether a file's source is text, in which markup can hide what its view shows. */
export function isMarkup(kind: Kind | undefined): boolean {
  return kind === "html" || kind === "notebook";
}

/** Whether a literal that the source lacks could be in the view, which is far slower to make. */
async function mayBeInView(bytes: ByteSource, { text, regex }: ScanRequest): Promise<boolean> {
  const words = text.toLowerCase().match(/[a-z\d]+/g) ?? [];
  if (regex || words[0]?.length === text.length) return false;
  if (bytes.size > FIRST_READ) return true;
  const source = new TextDecoder("latin1").decode(await bytes.read(0, bytes.size)).toLowerCase();
  return source.includes("\0") || words.every((word) => source.includes(word));
}

/** For markup whose source has no match. All of that has been searched, so what the view lacks is no gap. */
export async function* scanView(
  file: ScannedFile,
  request: ScanRequest,
  call: Call,
): AsyncGenerator<FileMatch[]> {
  if (!request.searchDocument || !await mayBeInView(file.bytes, request)) return;
  const skip = (gap: Gap): unknown => gap.reason === "too_large" && request.skip?.(gap);
  yield* request.searchDocument(file, { ...request, skip }, call);
}

/** As `scanText`, but a document is searched in its view. Markup is only if its source has no match. */
export async function* scanFile(
  file: ScannedFile,
  request: ScanRequest,
  call: Call,
  pace: () => Promise<void> | undefined,
): AsyncGenerator<FileMatch[]> {
  const { head, bytes } = await withHead(file.bytes, FIRST_READ);
  const held = { ...file, bytes };
  const kind = request.searchDocument && kindOf(file.path, head);
  if (isPacked(kind)) return yield* request.searchDocument!(held, request, call);
  if (!isMarkup(kind)) return yield* scanText(held, request, call, pace);
  const gaps: Gap[] = [];
  let found = false;
  const noting = { ...request, skip: (gap: Gap): void => void gaps.push(gap) };
  for await (const matches of scanText(held, noting, call, pace)) {
    found = true;
    yield matches;
  }
  if (!found) yield* scanView(held, noting, call);
  if (gaps[0]) request.skip?.(gaps[0]);
}
