// Searches an object one window at a time, so that a later call can resume at any offset.

import { memorySource } from "../../content/bytes.ts";
import { decodeWindow, searchableFormat } from "../../content/decode.ts";
import { BINARY } from "../../content/encoding.ts";
import { isBinaryKind, isEncodedMail, isRtf, kindOf } from "../../content/kinds.ts";
import { lineEnds } from "../../content/lines.ts";
import {
  binaryGap,
  isMarkup,
  LONG_LINE,
  MIXED_ENCODINGS,
  scanFile,
  scanText,
  scanView,
  UNKNOWN_ENCODING,
} from "../../content/scan.ts";
import { invalidCursor } from "../../contract/errors.ts";
import { joinNotices, manyMatchesNotice } from "../../contract/notices.ts";
import type { Call, FileMatch, Gap, SearchRequest, Stream } from "../../contract/provider.ts";
import type { Hit, Json } from "../../contract/values.ts";
import { pacer } from "../../runtime/waiting.ts";
import type { Bucket } from "./bucket.ts";
import { pathOf } from "./keys.ts";
import { contentOf, isCompressed, type StoredObject } from "./object.ts";

const WINDOW = 2 * 1024 * 1024;
// Windows overlap only when a line is longer than a window.
const OVERLAP = 4096;
// A decomposed character has up to three code points of four bytes each.
const MAX_CHAR_BYTES = 12;

const COMPRESSED: Gap = {
  reason: "binary",
  suggestion: "Only Content-Encoding gzip is decompressed. read returns the others as base64.",
};

const WINDOW_GAPS = Object.entries({
  encoding: UNKNOWN_ENCODING,
  mixed: MIXED_ENCODINGS,
  too_large: LONG_LINE,
});

export type Hits = Stream<Omit<Hit, "from">>;

/**
 * A position inside an object. `marks` records the state from earlier windows: "fallback" after
 * switching to the provider's encoding, the keys of `WINDOW_GAPS`, and "view" once the source has
 * been searched and its text view is being searched.
 */
export type ObjectPosition = [
  version: string,
  offset: number,
  linesBefore: number,
  reported: number,
  ...marks: string[],
];

export function parsePosition(resume: Json[]): ObjectPosition {
  const isValid = (part: Json, i: number): boolean =>
    i >= 1 && i <= 3 ? Number.isSafeInteger(part) && Number(part) >= 0 : typeof part === "string";
  if (resume.length < 4 || !resume.every(isValid)) throw invalidCursor();
  return resume as ObjectPosition;
}

/** Marks a count of matches as a minimum, for a line that continues in the next window. */
function inUnfinishedLine({ matches = 1, ...match }: FileMatch): FileMatch {
  const notice = manyMatchesNotice(matches > 1 ? `at least ${matches}` : "one or more");
  return { ...match, notice: joinNotices(match.notice, notice) };
}

/** Yields an object's hits and progress markers. Reports at most one gap, after the last hit. */
export async function* scanObject(
  { client, encoding: fallback }: Bucket,
  object: StoredObject,
  request: SearchRequest,
  call: Call,
  resume?: ObjectPosition,
): Hits {
  const { key, version, size, head } = object;
  const path = pathOf(key);
  const content = contentOf(client, object, call);
  const file = { path, bytes: content, version, fallbackEncoding: fallback };
  // A replaced object is searched again from its start, so a count would include both versions.
  if (request.count && resume && resume[0] !== version) {
    throw invalidCursor("the object has changed");
  }
  const pace = pacer(call);
  const kind = kindOf(path, head);
  // Views are not windowed, so a later call rescans from the start.
  const isWhole = isBinaryKind(kind) || isEncodedMail(path, head, size) || isRtf(head);
  if (isWhole || (isMarkup(kind) && size <= WINDOW)) {
    const reported = resume?.[0] === version ? resume[3] : 0;
    for await (const matches of scanFile(file, request, call, pace)) {
      yield matches.filter(({ line }) => line > reported)
        .map((hit) => ({ value: { path, ...hit }, position: [key, version, 0, 0, hit.line] }));
    }
    return;
  }
  const format = searchableFormat(head, head.length === size, fallback);
  if (isCompressed(object) && !decodeWindow(head, "utf-8", false)) {
    return request.skip?.({ ...COMPRESSED, path });
  }
  if (format.encoding === BINARY) return request.skip?.({ ...binaryGap(head, path), path });
  const overlap = Math.min(WINDOW / 2, Math.max(OVERLAP, request.text.length * MAX_CHAR_BYTES));
  // Restart from the beginning if the object was replaced between calls.
  const start: ObjectPosition = resume?.[0] === version ? resume : [version, 0, 0, 0];
  let [, offset, lines, reported] = start;
  const marks = new Set(start.slice(4));
  const skip = ({ reason, suggestion }: Gap): void =>
    void marks.add(suggestion === MIXED_ENCODINGS.suggestion ? "mixed" : reason);
  const noting = { ...request, skip };
  while (offset < size) {
    const encoding = marks.has("fallback") && fallback || format.encoding;
    const window = await content.read(offset, Math.min(WINDOW, size - offset));
    const last = offset + window.length === size;
    const ends = last ? [] : lineEnds(window, format);
    const betweenCharacters = (end: number): number =>
      decodeWindow(window.subarray(0, end), encoding, false, fallback)?.length ?? end;
    const bytes = last ? window : window.subarray(0, ends.at(-1) ?? betweenCharacters(WINDOW));
    const part = {
      path,
      bytes: memorySource(bytes),
      fallbackEncoding: fallback,
      format: { ...format, encoding, start: offset ? 0 : format.start },
    };
    for await (const matches of scanText(part, noting, call, pace)) {
      const hits = matches.map((match) => last || ends.length ? match : inUnfinishedLine(match))
        .map((match) => ({ path, ...match, line: match.line + lines }))
        .filter(({ line }) => line > reported);
      reported = hits.at(-1)?.line ?? reported;
      yield hits.map((value) => (
        { value, position: [key, version, offset, lines, value.line, ...marks] }
      ));
    }
    if (last) break;
    const mayFallBack = fallback && encoding === "utf-8";
    if (mayFallBack && decodeWindow(bytes, encoding, true, fallback)?.encoding === fallback) {
      marks.add("fallback");
    }
    if (!ends.length && request.regex) marks.add(LONG_LINE.reason);
    offset += ends.at(-1) ?? betweenCharacters(WINDOW - overlap);
    lines += ends.length;
    yield [{ position: [key, version, offset, lines, reported, ...marks] }];
  }
  if (isMarkup(kind) && (!reported || marks.has("view"))) {
    marks.add("view");
    for await (const matches of scanView(file, request, call)) {
      yield matches.filter(({ line }) => line > reported).map((match) => (
        { value: { path, ...match }, position: [key, version, size, lines, match.line, ...marks] }
      ));
    }
  }
  const gap = WINDOW_GAPS.find(([mark]) => marks.has(mark))?.[1];
  if (gap) request.skip?.({ ...gap, path });
}
