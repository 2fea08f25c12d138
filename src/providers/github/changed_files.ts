// Reads a pull request's changed files, which GitHub lists even when the diff is too large.

import { invalidCursor } from "../../contract/errors.ts";
import { addNotice } from "../../contract/notices.ts";
import type { Call, Positioned, RowsReading, Stream } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { pauseCheck } from "../../kit/pause.ts";
import { type PageMark, pages } from "./pages.ts";
import type { ChangedFile, PullDetails } from "./replies.ts";
import type { Repo } from "./repo.ts";

export const FILE_COLUMNS = ["file", "status", "additions", "deletions", "previous_file", "patch"];

const MAX_FILES = 3000;
const EXCLUDED = "Excluded files are omitted.";
const NO_PATCH = "GitHub returns no patch for files that are binary, too large or only renamed.";

/** The head commit, a page, and the number of files already returned from that page. */
type Position = [head: string, ...PageMark, done: number];

function parsePosition(after: Json | undefined, head: string): Position {
  if (after === undefined) return [head, "", "", 0];
  const isValid = (part: Json, i: number): boolean =>
    i < 3 ? typeof part === "string" : Number.isSafeInteger(part);
  if (!Array.isArray(after) || after.length !== 4 || !after.every(isValid)) throw invalidCursor();
  if (after[0] !== head) throw invalidCursor("the pull request has new commits");
  return after as Position;
}

function row(file: ChangedFile): JsonObject {
  const { filename, status, additions, deletions, previous_filename, patch = null } = file;
  const previous_file = previous_filename ? `code/${previous_filename}` : null;
  return { file: `code/${filename}`, status, additions, deletions, previous_file, patch };
}

export function readChangedFiles(
  { api, isExcluded }: Repo,
  { number, head: { sha }, changed_files }: PullDetails,
  after: Json | undefined,
  call: Call,
): RowsReading {
  const [head, page, pageAfter, done] = parsePosition(after, sha.slice(0, 12));
  const start: PageMark = [page, pageAfter];
  // Notices are added as pages arrive. The core reads this after it has collected the rows.
  const metadata: { notice?: string } = {};
  if (changed_files > MAX_FILES) {
    addNotice(metadata, `GitHub lists only ${MAX_FILES} of the ${changed_files} files.`);
  }

  async function* rows(): Stream<JsonObject> {
    const shouldPause = pauseCheck(call);
    const request = { path: `pulls/${number}/files`, what: `"pulls/${number}/files"` };
    let first = done;
    for await (const { items, mark, more } of pages<ChangedFile>(api, request, start, call)) {
      const batch: Positioned<JsonObject>[] = [];
      for (const [i, file] of items.entries().drop(Math.max(0, first))) {
        const names = [file.filename, file.previous_filename];
        if (names.some((name) => name && isExcluded(name, false))) {
          addNotice(metadata, EXCLUDED);
          continue;
        }
        if (file.patch === undefined) addNotice(metadata, NO_PATCH);
        batch.push({ value: row(file), position: [head, ...mark, i + 1] });
      }
      if (more && first < items.length && shouldPause()) {
        batch.push({ position: [head, ...mark, items.length] });
      }
      first = 0;
      yield batch;
    }
  }
  return { kind: "rows", rows: rows(), columns: FILE_COLUMNS, key: ["file"], metadata };
}
