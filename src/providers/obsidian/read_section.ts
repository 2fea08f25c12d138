// Reads a section of a note by heading or block ID.

import { concat, memorySource } from "../../content/bytes.ts";
import type { Format } from "../../content/encoding.ts";
import { skipLines, withLineFeeds } from "../../content/lines.ts";
import { unsupported } from "../../contract/errors.ts";
import { tooLarge } from "../../contract/limits.ts";
import type { ByteSource, Call, FileReading } from "../../contract/provider.ts";
import type { OpenFile } from "../../kit/files/tree.ts";
import { MAX_NOTE_BYTES, noteText } from "./note_text.ts";
import { findSection } from "./section.ts";

interface SectionRequest {
  path: string;
  fragment: string;
  /** The provider's `encoding`. */
  fallback?: string;
  /** The caller's `encoding`. The core decodes the returned bytes with it. */
  encoding?: string;
}

/** Returns the raw bytes of a range of lines, prefixed with the file's BOM. */
async function storedLines(
  bytes: ByteSource,
  format: Format,
  [first, last]: [number, number],
  call: Call,
): Promise<Uint8Array> {
  const from = await skipLines(bytes, format, format.start, first - 1, call);
  const to = await skipLines(bytes, format, from, last - first + 1, call);
  return concat([await bytes.read(0, format.start), await bytes.read(from, to - from)]);
}

/** Reads a section, then closes the file. */
export async function readSection(
  { bytes, metadata }: OpenFile,
  { path, fragment, fallback, encoding }: SectionRequest,
  call: Call,
): Promise<FileReading> {
  try {
    if (bytes.size > MAX_NOTE_BYTES) throw tooLarge("A note read by heading", MAX_NOTE_BYTES);
    const { text: whole, gap, lossy, format } = await noteText(bytes, fallback, call);
    if (gap) {
      throw unsupported(
        `Cannot read the headings of "${path}"`,
        "It contains NUL bytes. Read it without a heading.",
      );
    }
    const { text, first, last } = findSection(path, whole, fragment);
    const section: [number, number] = [first, last];
    // `withLineFeeds` swaps line endings, so a second call restores the note's own.
    const content = encoding || (lossy && text.includes("\ufffd"))
      ? await storedLines(bytes, format, section, call)
      : withLineFeeds(text, format);
    const notice = `Lines ${first} to ${last} of the note.`;
    return {
      kind: "file",
      bytes: memorySource(content),
      section,
      metadata: { ...metadata, path, notice, ...(text.length < whole.length && { partial: true }) },
    };
  } finally {
    await bytes.close?.();
  }
}
