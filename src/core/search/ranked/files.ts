// Lists the files that a ranked search covers, and yields their text.

import { withHead } from "../../../content/decode.ts";
import { hasView, isBinaryKind, isMarkdown, kindOf } from "../../../content/kinds.ts";
import { FIRST_READ_BYTES, type TextChunk, textChunks } from "../../../content/scan.ts";
import type { FileToRank, RankRequest } from "../../../contract/built_in.ts";
import { BridgeError } from "../../../contract/errors.ts";
import { isTransient } from "../../../contract/failure.ts";
import type { Gap, SearchedFile } from "../../../contract/provider.ts";
import type { ScannedView } from "../../documents/search.ts";
import { listEntries } from "../../ls/ls.ts";
import { readAt, type VerbContext } from "../../verb_context.ts";
import type { Pacing } from "../pacing.ts";

const PAGE_MARKER = /^<!-- (page|slide) \d.*-->$/gm;

const NOT_A_FILE: Gap = {
  reason: "unsupported",
  suggestion: "Only files are ranked. Omit ranked to search these.",
};

const ONLY_PART: Gap = {
  reason: "too_large",
  suggestion: "The provider returned only a part of these files, and only that was ranked.",
};

const FAILED: Gap = { reason: "unreadable", suggestion: "Read one of these to see the error." };

export interface FileChunk extends TextChunk {
  isMarkdown: boolean;
  /** Set if the Markdown was generated, and so has syntax that a snippet should omit. */
  isView?: boolean;
  /** Set if lines are numbered as in the file's text view. */
  locate?: ScannedView["locate"];
}

async function readFile(
  context: VerbContext,
  path: string,
  skip: RankRequest["skip"],
): Promise<SearchedFile | undefined> {
  const reading = await readAt(context, path);
  if (reading.kind !== "file") return void skip({ ...NOT_A_FILE, path });
  const { bytes, fallbackEncoding, metadata = {} } = reading;
  if (metadata.partial || metadata.truncated) skip({ ...ONLY_PART, path });
  return { path, bytes, fallbackEncoding, version: metadata.version };
}

/** Yields the files in batches, using `ls` and `read` unless the provider has a better way. */
export async function* listFiles(
  context: VerbContext,
  request: RankRequest,
): AsyncGenerator<FileToRank[]> {
  const { provider, call } = context;
  if (provider.filesToRank) return yield* provider.filesToRank(request, call);
  const { includes, skip } = request;
  const listing = listEntries(context, { ...request, recursive: true, expected: Infinity });
  for await (const batch of listing) {
    yield batch.flatMap(({ value }) => value ?? [])
      .filter(({ path, entry_type }) => entry_type !== "directory" && includes(path))
      .map(({ path }) => ({ path, open: () => readFile(context, path, skip) }));
  }
}

/**
 * Yields a file's text, or a document's view, and then closes the file. An error that affects only
 * this file is reported as a gap.
 */
export async function* chunksOf(
  context: VerbContext,
  pacing: Pacing,
  { path, open, isView }: FileToRank,
  skip: RankRequest["skip"],
): AsyncGenerator<FileChunk> {
  let opened: SearchedFile | undefined;
  try {
    if (!(opened = await open())) return;
    const { head, bytes } = await withHead(opened.bytes, FIRST_READ_BYTES);
    const file = { ...opened, bytes };
    const kind = kindOf(path, head);
    if (!isBinaryKind(kind) && !hasView(kind, "text")) {
      for await (const chunk of textChunks(file, { skip }, context.call)) {
        yield { ...chunk, isMarkdown: isView || isMarkdown(path), isView };
      }
      return;
    }
    const { scanDocument } = await import("../../documents/search.ts");
    yield* scanDocument(context, pacing, file, skip, async function* (view, call) {
      for await (const chunk of textChunks(view.file, { skip }, call)) {
        const text = view.kind ? chunk.text.replace(PAGE_MARKER, "") : chunk.text;
        yield { ...chunk, text, isMarkdown: !!view.kind, isView: !!view.kind, locate: view.locate };
      }
    });
  } catch (error) {
    context.call.signal.throwIfAborted();
    if (!(error instanceof BridgeError) || isTransient(error)) throw error;
    if (error.reason !== "not_found") skip({ ...FAILED, path });
  } finally {
    await opened?.bytes.close?.();
  }
}
