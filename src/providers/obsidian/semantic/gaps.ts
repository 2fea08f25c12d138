// Names what a search by meaning could not look at.

import { UNKNOWN_ENCODING } from "../../../content/scan.ts";
import type { BridgeError } from "../../../contract/errors.ts";
import type { Gap, SearchRequest } from "../../../contract/provider.ts";
import { reportGap } from "../../../kit/files/walk.ts";
import type { Scope } from "../vault.ts";
import type { Section } from "./passages.ts";

const NOT_A_NOTE: Gap = {
  reason: "unsupported",
  suggestion: "Semantic search covers only notes. Use a keyword search for other files.",
};

export function reportUnread({ notes, others, gaps }: Scope, request: SearchRequest): void {
  const { includes, skip } = request;
  for (const { path, gap, lossy } of notes) {
    if ((gap || lossy) && includes(path)) skip?.({ ...gap ?? UNKNOWN_ENCODING, path });
  }
  for (const { path } of others) if (includes(path)) skip?.({ ...NOT_A_NOTE, path });
  for (const node of gaps) reportGap(node, request);
}

export interface Indexing {
  /** How many sections the search covers. */
  total: number;
  /** Those of them with a passage that has no vector. */
  lacking: Section[];
  refusalOf(section: Section): BridgeError | undefined;
  /** What stopped the work. */
  failure?: BridgeError;
  /** Whether the work goes on by itself. */
  lasting: boolean;
  /** An error's message without secrets. */
  wordsOf(error: BridgeError): string;
}

export function reportUnindexed(indexing: Indexing, { skip }: SearchRequest): void {
  const { total, lacking, failure, lasting, wordsOf } = indexing;
  const state = failure
    ? `Indexing stopped: ${wordsOf(failure)}. Search again to resume.`
    : lasting
    ? "Indexing continues in the background. Search again later."
    : "Search again to resume, with a longer timeout if needed.";
  const waiting = `${total - lacking.length} of ${total} sections are indexed. ${state}`;
  let refused: string | undefined;
  for (const section of lacking) {
    const refusal = indexing.refusalOf(section);
    const suggestion = refusal
      ? refused ??= `The model rejected a passage: ${wordsOf(refusal)}. Use a keyword search.`
      : waiting;
    skip?.({ reason: "not_indexed", suggestion, path: section.note.path });
  }
}
