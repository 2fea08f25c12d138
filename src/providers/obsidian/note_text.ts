// Decodes a note into memory the same way as a file search, and records what could not be read.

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
  /** The text, with line endings normalized to LF. */
  text: string;
  /** Why some or all of the text is missing. */
  gap?: Gap;
  /** Whether undecodable bytes were replaced with U+FFFD. */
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

/** Returns a notice if the text is incomplete or could not be fully decoded. */
export function textNotice({ gap, lossy }: NoteText): string | undefined {
  if (gap === LARGE_NOTE) return "Only the first 8 MiB of this note are indexed.";
  if (gap) return `This note's text could not be read. ${gap.suggestion}`;
  if (!lossy) return undefined;
  return "This note is not valid UTF-8. U+FFFD marks invalid bytes. Pass encoding to read.";
}
