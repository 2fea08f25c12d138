// Searches a vault's attachments, such as PDFs, with the same query as its notes.

import { kindByName, mayLoseHyphen } from "../../content/kinds.ts";
import { literalMatcher } from "../../content/match.ts";
import { scanFile, type ScanRequest } from "../../content/scan.ts";
import type { Call, FileMatch, LineMatch } from "../../contract/provider.ts";
import type { Hit } from "../../contract/values.ts";
import { type FileTree, UNREADABLE } from "../../kit/files/tree.ts";
import { pacer } from "../../runtime/waiting.ts";
import { foldForSearch } from "./note.ts";
import type { Query } from "./query.ts";
import { rank, wordsOf } from "./rank.ts";
import { makeNote } from "./vault.ts";
import { createWordIndex } from "./word_index.ts";

const MAX_KEPT_LENGTH = 8 * 1024 * 1024;

/** Returns a hit for the line with the most wanted words, if the document matches the query. */
export async function searchDocument(
  tree: FileTree,
  path: string,
  query: Query,
  request: ScanRequest,
  call: Call,
  fallbackEncoding: string | undefined,
): Promise<Omit<Hit, "from"> | undefined> {
  const [words, wanted] = [wordsOf(query.terms), wordsOf(query.wanted)];
  // Only lines that contain a query word affect the result, so only those are kept.
  const kept = new Set<string>();
  const counts = new Map<string, number>();
  let size = 0;
  const hyphenated = words.filter((word) => mayLoseHyphen(kindByName(path), word));
  const joined = (text: string): string => text.replaceAll("-", "");
  const matching = (text: string): LineMatch[] =>
    text.split("\n").flatMap((content, i) => {
      const folded = foldForSearch(content);
      const broken = hyphenated.filter((word) => joined(folded).includes(joined(word)));
      const present = words.filter((word) => folded.includes(word) || broken.includes(word));
      if (!present.length) return [];
      const found = present.filter((word) => wanted.includes(word));
      // Past the limit, keep just the words, so that a long log's repeated lines deduplicate.
      const entry = (size < MAX_KEPT_LENGTH ? [content, ...broken] : present).join("\n");
      if (!kept.has(entry)) size += kept.add(entry) && entry.length;
      const [matches] = literalMatcher(found[0] ?? "").match([content]) as [LineMatch[]];
      const snippet = matches[0]?.snippet ?? content.slice(0, 200);
      if (size < MAX_KEPT_LENGTH) counts.set(snippet, found.length);
      return { line: i + 1, snippet };
    });

  const bytes = await tree.peek(await tree.find(path, call), call);
  if (typeof bytes !== "object") return void (bytes && request.skip?.({ ...UNREADABLE, path }));
  let [best, bestCount, unread] = [undefined as FileMatch | undefined, 0, false];
  const scan: ScanRequest = {
    ...request,
    match: (texts) => texts.map(matching),
    skip(gap): void {
      unread = true;
      request.skip?.(gap);
    },
  };
  try {
    const file = { path, bytes, version: bytes.version, fallbackEncoding };
    for await (const matches of scanFile(file, scan, call, pacer(call))) {
      for (const match of matches) {
        // A snippet is unknown here if its format marks were restored.
        const count = counts.get(match.snippet) ?? 1;
        if (count > bestCount) [best, bestCount] = [match, count];
      }
    }
  } finally {
    await bytes.close?.();
  }
  const note = makeNote(path, { text: [...kept].join("\n"), gap: unread ? UNREADABLE : undefined });
  const { ranked } = await rank({ notes: [note], others: [] }, query, createWordIndex(), call);
  return ranked.length ? { path, snippet: "", ...best } : undefined;
}
