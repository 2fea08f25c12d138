// Holds a note's text in memory, decoded as a search of any file decodes it, and says what is missing.

import { decodePieces, searchableFormat, withHead } from "../../content/decode.ts";
import { BINARY, type Format } from "../../content/encoding.ts";
import { withLineFeeds } from "../../content/lines.ts";
import { binaryGap } from "../../content/scan.ts";
import type { ByteSource, Call, Gap } from "../../contract/provider.ts";

export const MAX_NOTE_BYTES = 8 * 1024 * 1024;

const LARGE_NOTE: Gap = {
  reason: "too_large",
  suggestion: "Only the first 8 MiB of a note are searched. Pass regex to search all of it.",
};

export interface NoteText {
  /** Its lines end in line feeds, whatever the file's do. */
  text: string;
  /** Why some or all of the text is missing. */
  gap?: Gap;
  /** U+FFFD stands for bytes that could not be decoded. */
  lossy?: boolean;
}

export async function noteText(
  source: ByteSource,
  fallback: string | undefined,
  call: Call,
): Promise<NoteText & { format: Format }> {
  const { head, bytes } = await withHead(source);
  const format = searchableFormat(head, head.length === bytes.size, fallback);
  if (format.encoding === BINARY) return { text: "", gap: binaryGap(head), format };
  let [text, length, lossy] = ["", 0, false];
  for await (const piece of decodePieces(bytes, format, fallback, call)) {
    text += withLineFeeds(piece.text, format);
    lossy ||= !!piece.lossy;
    length += piece.length;
    if (length >= MAX_NOTE_BYTES && !piece.last) return { text, gap: LARGE_NOTE, lossy, format };
  }
  return { text, lossy, format };
}

/** What a caller should know about a text that is not all of its note. */
export function textNotice({ gap, lossy }: NoteText): string | undefined {
  if (gap === LARGE_NOTE) return "Only the first 8 MiB of this note are indexed.";
  if (gap) return `This note's text could not be read. ${gap.suggestion}`;
  if (!lossy) return undefined;
  return "This note is not valid UTF-8. U+FFFD marks invalid bytes. Pass encoding to read.";
}
