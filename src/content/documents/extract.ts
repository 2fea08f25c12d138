// The result types and errors shared by the document parsers.

import { didYouMean } from "../../contract/did_you_mean.ts";
import { BridgeError, notFound, providerError } from "../../contract/errors.ts";
import { LIMITS, tooLarge } from "../../contract/limits.ts";

/** A page, slide or sheet, or the whole of a document that has none. */
export interface Part {
  /** Markdown. */
  text: string;
  /** The page or slide number, from 1. */
  number?: number;
  /** The sheet name. */
  name?: string;
  hidden?: boolean;
  /** Why text is missing. Appears in the part's marker, and in a notice after "On page 3, ". */
  flaw?: string;
}

export interface Extract {
  unit?: "page" | "slide" | "sheet";
  parts: Part[];
  /** The total number of parts, if only some were requested. */
  total?: number;
  /** One sentence for each kind of content that was omitted. */
  omissions: string[];
  /** Notices that are not about missing content. */
  notices?: string[];
}

const EQUATIONS = "Equations are omitted and marked as [equation].";
export const OBJECTS = "Embedded files and objects are omitted.";
export const TRACKED = "Tracked changes are shown as accepted.";
export const HIDDEN_TEXT = "Hidden text is included.";

/** Records that content was omitted, and returns the placeholder for it. */
export function omit(kind: "equation" | "object", omissions: Set<string>): string {
  omissions.add(kind === "equation" ? EQUATIONS : OBJECTS);
  return `[${kind}]`;
}

/** An error caused by the file's content, so retrying would fail in the same way. */
export class DocumentError extends BridgeError {}

export function damaged(why: string): BridgeError {
  return new DocumentError("provider_error", `The file is damaged: ${why}`);
}

/** @throws `limit_exceeded`, naming `what`, if `size` is over the limit for a document. */
export function checkSize(what: string, size: number): void {
  if (size > LIMITS.documentBytes) throw tooLarge(what, LIMITS.documentBytes);
}

export function needsPassword(): BridgeError {
  return providerError(
    "The file is protected by a password",
    "Bridge cannot open encrypted files. Ask the owner for a copy without a password.",
  );
}

export function findSheet<T extends { name?: string }>(sheets: T[], wanted: string): T {
  const found = sheets.find(({ name }) => name === wanted) ??
    sheets.find(({ name }) => name?.trim().toLowerCase() === wanted.trim().toLowerCase());
  if (found) return found;
  const names = sheets.map(({ name = "" }) => name);
  throw notFound(`Sheet "${wanted}" not found. Available sheets: ${names.join(", ")}`, {
    suggestion: didYouMean(wanted, names),
  });
}
