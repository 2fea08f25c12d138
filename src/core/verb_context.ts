// The context in which a verb runs, and helpers that several verbs share.

import type { BuiltInProvider } from "../contract/built_in.ts";
import type { OpenContext, ProviderDefinition } from "../contract/definition.ts";
import { invalidValue, unsupported } from "../contract/errors.ts";
import type { Call, FileReading, Reading } from "../contract/provider.ts";
import type { Parsers } from "./documents/parsers.ts";
import type { Workspaces } from "./query/workspace.ts";
import type { ReadExtent } from "./write/read_tracker.ts";

/** The context of one call, once its provider is open and is known to support the verb. */
export interface VerbContext {
  from: string;
  provider: Required<BuiltInProvider>;
  definition: ProviderDefinition;
  /** The provider's URI, without secrets. */
  source: string;
  /** The `locale` of the provider's config entry. */
  locale?: string;
  maxBytes: number;
  /** The caller needs only compact JSON, so the result may be a `SerializedResult`. */
  asJson?: boolean;
  call: Call;
  /** Reports how much of an item's version the result contains. Set only if reads are tracked. */
  onRead?(extent: ReadExtent): void;
  outlasts?: OpenContext["outlasts"];
  /** Loads the document parsers on first use. */
  parsers(): Promise<Parsers>;
  /** Loads Bridge's own SQLite on first use. */
  workspaces(): Promise<Workspaces>;
}

/** What it takes to build an answer from rows. A join has this, but no provider. */
export type AnswerContext = Pick<VerbContext, "source" | "maxBytes" | "asJson" | "call" | "onRead">;

/** Throws if any of the named arguments is set, rather than silently ignoring it. */
export function refuseArguments<T extends object>(
  args: T,
  names: (keyof T & string)[],
  what: string,
  suggestion?: string,
): void {
  const name = names.find((name) => args[name] !== undefined);
  if (name) {
    throw invalidValue(`"${name}" does not apply to ${what}`, suggestion);
  }
}

/** Reads the whole item at a path, without filters. */
export async function readAt({ provider, call }: VerbContext, path: string): Promise<Reading> {
  return await provider.read({ path, where: [], expected: 1 }, call);
}

/** Throws if a provider returned only part of a file to a verb that needs all of it. */
export function refusePartial(
  path: string,
  { metadata, section }: FileReading,
  verb: string,
): void {
  if (!metadata?.partial && !metadata?.truncated && !section) return;
  throw unsupported(
    `The provider returned only part of "${path}", and ${verb} needs the whole file`,
  );
}
