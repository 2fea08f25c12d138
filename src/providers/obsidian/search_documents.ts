// Searches a vault's attachments, such as PDFs, by the same query as its notes.

import { kindByName, mayLoseHyphen } from "../../content/kinds.ts";
import { literalMatcher } from "../../content/match.ts";
import { scanFile, type ScanRequest } from "../../content/scan.ts";
import type { Call, FileMatch, LineMatch, SearchRequest, Stream } from "../../contract/provider.ts";
import type { Hit } from "../../contract/values.ts";
import { type FileTree, UNREADABLE } from "../../kit/files/tree.ts";
import { pacer } from "../../runtime/waiting.ts";
import { fold } from "./note.ts";
import type { Query } from "./query.ts";
import { rank, wordsOf } from "./rank.ts";
import { makeNote } from "./vault.ts";
import { createWordIndex } from "./word_index.ts";

const MAX_HELD = 8 * 1024 * 1024;

/** The line with the most of the wanted words, if the document answers the query. */
async function bestMatch(
  tree: FileTree,
  path: string,
  query: Query,
  request: ScanRequest,
  call: Call,
  fallback: string | undefined,
): Promise<Omit<Hit, "from"> | undefined> {
  const [words, wanted] = [wordsOf(query.terms), wordsOf(query.wanted)];
  // Only the lines with one of the words can matter, so they stand for the text.
  const held = new Set<string>();
  const counts = new Map<string, number>();
  let size = 0;
  const hyphenated = words.filter((word) => mayLoseHyphen(kindByName(path), word));
  const joined = (text: string): string => text.replaceAll("-", "");
  const matching = (text: string): LineMatch[] =>
    text.split("\n").flatMap((content, i) => {
      const folded = fold(content);
      const broken = hyphenated.filter((word) => joined(folded).includes(joined(word)));
      const present = words.filter((word) => folded.includes(word) || broken.includes(word));
      if (!present.length) return [];
      const found = present.filter((word) => wanted.includes(word));
      // In a long log, lines with the same words say nothing new.
      const kept = (size < MAX_HELD ? [content, ...broken] : present).join("\n");
      if (!held.has(kept)) size += held.add(kept) && kept.length;
      const [[{ snippet } = { snippet: content.slice(0, 200) }]] = literalMatcher(found[0] ?? "")
        .match([content]) as [LineMatch[]];
      if (size < MAX_HELD) counts.set(snippet, found.length);
      return { line: i + 1, snippet };
    });

  const bytes = await tree.peek(await tree.find(path, call), call);
  if (typeof bytes !== "object") return void (bytes && request.skip?.({ ...UNREADABLE, path }));
  let [best, most, unread] = [undefined as FileMatch | undefined, 0, false];
  const scan: ScanRequest = {
    ...request,
    match: (texts) => texts.map(matching),
    skip(gap): void {
      unread = true;
      request.skip?.(gap);
    },
  };
  try {
    const file = { path, bytes, version: bytes.version, fallbackEncoding: fallback };
    for await (const matches of scanFile(file, scan, call, pacer(call))) {
      for (const match of matches) {
        const count = counts.get(match.snippet) ?? 0;
        if (count > most) [best, most] = [match, count];
      }
    }
  } finally {
    await bytes.close?.();
  }
  const note = makeNote(path, { text: [...held].join("\n"), gap: unread ? UNREADABLE : undefined });
  const { ranked } = await rank({ notes: [note], others: [] }, query, createWordIndex(), call);
  return ranked.length ? { path, snippet: "", ...best } : undefined;
}

/** One hit for each document, in the order given. A position is the path of one that is done, in a list. */
export async function* searchDocuments(
  tree: FileTree,
  paths: string[],
  query: Query,
  request: SearchRequest,
  call: Call,
  fallback: string | undefined,
): Stream<Omit<Hit, "from">> {
  for (const path of paths) {
    const value = await bestMatch(tree, path, query, request, call, fallback);
    if (value) yield [{ value, position: [path] }];
    if (request.shouldPause?.() && path !== paths.at(-1)) yield [{ position: [path] }];
  }
}
