// Reports what a semantic search skipped.

import { UNKNOWN_ENCODING } from "../../../content/scan.ts";
import type { BridgeError } from "../../../contract/errors.ts";
import { publicError } from "../../../contract/failure.ts";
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
  /** The number of sections in the search's scope. */
  total: number;
  /** The sections with a passage that has no vector. */
  unindexed: Section[];
  rejectionOf(section: Section): BridgeError | undefined;
  /** The error that stopped indexing. */
  failure?: BridgeError;
  /** Whether indexing continues in the background. */
  background: boolean;
  /** Values to redact from error messages. */
  secrets: string[];
}

export function reportUnindexed(indexing: Indexing, { skip }: SearchRequest): void {
  const { total, unindexed, failure, background, secrets } = indexing;
  const redacted = (error: BridgeError): string => publicError(error, secrets).message;
  const state = failure
    ? `Indexing stopped: ${redacted(failure)}. Search again to resume.`
    : background
    ? "Indexing continues in the background. Search again later."
    : "Search again to resume, with a longer timeout if needed.";
  const waiting = `${total - unindexed.length} of ${total} sections are indexed. ${state}`;
  let rejected: string | undefined;
  for (const section of unindexed) {
    const rejection = indexing.rejectionOf(section);
    const suggestion = rejection
      ? rejected ??= `The model rejected a passage: ${redacted(rejection)}. Use a keyword search.`
      : waiting;
    skip?.({ reason: "not_indexed", suggestion, path: section.note.path });
  }
}
