// What a verb has at hand while it runs.

import type { OpenContext, ProviderDefinition } from "../contract/definition.ts";
import { BridgeError } from "../contract/errors.ts";
import type { Call, FileReading, Provider, Reading } from "../contract/provider.ts";
import type { Parsers } from "./documents/parsers.ts";
import type { ReadExtent } from "./write/read_tracker.ts";

/** What a verb has at hand once its provider is open and known to have the verb. */
export interface VerbContext {
  from: string;
  provider: Required<Provider>;
  definition: ProviderDefinition;
  /** The provider's URI, without secrets. */
  source: string;
  maxBytes: number;
  /** The answer is wanted only as compact JSON, and may be given as that. */
  asJson?: boolean;
  call: Call;
  /** Hears how much of a version the answer gives, if anybody keeps count. */
  onRead?(extent: ReadExtent): void;
  outlasts?: OpenContext["outlasts"];
  /** Loads what parses documents, on first use. */
  parsers(): Promise<Parsers>;
}

/** Refuses arguments that would otherwise be ignored without a word. */
export function refuseArguments<T extends object>(
  args: T,
  names: (keyof T & string)[],
  what: string,
  suggestion?: string,
): void {
  const name = names.find((name) => args[name] !== undefined);
  if (name) {
    throw new BridgeError("invalid_value", `"${name}" does not apply to ${what}`, { suggestion });
  }
}

/** What is at a path, for a verb that needs it whole and unfiltered. */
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
  throw new BridgeError(
    "unsupported_operation",
    `The provider returned only part of "${path}", and ${verb} needs the whole file`,
  );
}
