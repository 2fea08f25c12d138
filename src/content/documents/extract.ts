// What the parsers of documents give, and how they fail.

import { didYouMean } from "../../contract/did_you_mean.ts";
import { BridgeError, notFound } from "../../contract/errors.ts";

/** A page, a slide or a sheet; or all of a document that has none. */
export interface Part {
  /** Markdown. */
  text: string;
  /** Of a page or a slide, from 1. */
  number?: number;
  /** Of a sheet. */
  name?: string;
  hidden?: boolean;
  /** Why some or all of its text is missing, in words that can follow "On page 3, ". */
  flaw?: string;
}

export interface Extract {
  unit?: "page" | "slide" | "sheet";
  parts: Part[];
  /** How many parts there are, if only some were asked for. */
  total?: number;
  /** A sentence for each kind of content that is left out. */
  omissions: string[];
  /** Anything else to know. */
  notices?: string[];
}

export const EQUATIONS = "Equations are omitted and marked as [equation].";
export const OBJECTS = "Embedded files and objects are omitted.";

/** A failure that lies in the file, so that trying again would only give it again. */
export class DocumentError extends BridgeError {}

export function damaged(why: string): BridgeError {
  return new DocumentError("provider_error", `The file is damaged: ${why}`);
}

export function needsPassword(): BridgeError {
  return new BridgeError("provider_error", "The file is protected by a password", {
    suggestion: "Bridge cannot open encrypted files. Ask the owner for a copy without a password.",
  });
}

export function sheetNamed<T extends { name?: string }>(sheets: T[], wanted: string): T {
  const found = sheets.find(({ name }) => name === wanted) ??
    sheets.find(({ name }) => name?.trim().toLowerCase() === wanted.trim().toLowerCase());
  if (found) return found;
  const names = sheets.map(({ name = "" }) => name);
  throw notFound(`Sheet "${wanted}" not found. Available sheets: ${names.join(", ")}`, {
    suggestion: didYouMean(wanted, names),
  });
}
