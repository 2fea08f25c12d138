// Reads every file of a ranked search until half of the call's time has passed.

import type { FileToRank, RankRequest } from "../../../contract/built_in.ts";
import type { Gap, SearchedFile } from "../../../contract/provider.ts";
import { pacer } from "../../../runtime/waiting.ts";
import type { VerbContext } from "../../verb_context.ts";
import type { Pacing } from "../pacing.ts";
import { chunksOf, type FileChunk } from "./files.ts";

// Files are opened a few ahead, because most of the time for a remote one goes to waiting.
const MAX_OPEN_FILES = 8;
// Once time has run out, the remaining files are counted for this fraction of what is left.
const COUNTING_FRACTION = 0.1;

const OUT_OF_TIME: Gap = {
  reason: "too_large",
  suggestion: "Time ran out, so at least this many files were not ranked, or only in part. " +
    "Narrow the search with path, glob or exclude.",
};

export interface ReadOptions {
  pacing: Pacing;
  /** Reports a file that cannot be read, or only in part. */
  skip: RankRequest["skip"];
  /** Reports a file that there was no time for. */
  skipLate: RankRequest["skip"];
}

/** Calls `visit` with each chunk of each file in order, and with the chunk's index in its file. */
export async function readAll(
  context: VerbContext,
  batches: AsyncIterable<FileToRank[]>,
  { pacing, skip, skipLate }: ReadOptions,
  visit: (file: FileToRank, index: number, chunk: FileChunk) => Promise<void> | undefined,
): Promise<void> {
  const pace = pacer(context.call);
  const opened: { file: FileToRank; opening: Promise<SearchedFile | undefined> }[] = [];
  const unopened: FileToRank[] = [];
  let countUntil: number | undefined;

  async function readNext(): Promise<void> {
    const { file, opening } = opened.shift()!;
    let index = 0;
    for await (const chunk of chunksOf(context, pacing, { ...file, open: () => opening }, skip)) {
      if (index > 0 && pacing.shouldPause()) return skipLate({ ...OUT_OF_TIME, path: file.path });
      await visit(file, index++, chunk);
      await pace();
    }
  }

  try {
    for await (const files of batches) {
      for (const file of files) {
        if (pacing.shouldPause()) {
          unopened.push(file);
          continue;
        }
        const opening = Promise.try(file.open);
        // Avoid an unhandled rejection. The error is handled when this file is read.
        opening.catch(() => {});
        if (opened.push({ file, opening }) >= MAX_OPEN_FILES) await readNext();
      }
      await pace();
      if (!unopened.length) continue;
      countUntil ??= Date.now() + (context.call.deadline - Date.now()) * COUNTING_FRACTION;
      if (Date.now() > countUntil) break;
    }
    while (opened.length && !pacing.shouldPause()) await readNext();
  } finally {
    for (const { opening } of opened) opening.then((file) => file?.bytes.close?.()).catch(() => {});
  }
  for (const { path } of [...opened.map(({ file }) => file), ...unopened]) {
    skipLate({ ...OUT_OF_TIME, path });
  }
}
