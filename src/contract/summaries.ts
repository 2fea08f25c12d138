// Describes skipped and partial results in words, for the table format and the web UI.

import type { Metadata, Skipped, SkipReason } from "./values.ts";

export const SKIP_REASONS: Record<SkipReason, string> = {
  ignored: "ignored",
  binary: "binary",
  unreadable: "unreadable",
  encoding: "in an unknown encoding",
  too_large: "too large",
  not_indexed: "not indexed",
  hidden: "partly hidden",
  unsupported: "not supported",
};

export function skippedSummary({ from, reason, count, examples, suggestion }: Skipped): string {
  const list = examples.join(", ") + (count > examples.length ? ", …" : "");
  const which = examples.length ? ` (${list})` : "";
  return `Skipped in ${from}: ${count} ${SKIP_REASONS[reason]}${which}. ${suggestion}`;
}

export function partialSummary({ partial, truncated, view }: Metadata): string | undefined {
  if (truncated) return "This is only a part of the content; more is available.";
  if (view) return `This is the file's ${view} view.`;
  return partial && "This is only a part of the content.";
}

export function hiddenSummary({ hidden }: Metadata): string | undefined {
  return hidden && `Hidden columns: ${hidden.join(", ")}.`;
}
