// Describes the back end and the data on which the contract tests run.

import type { ProviderDefinition } from "../contract/definition.ts";
import type { JsonObject } from "../contract/values.ts";
import type { Bridge } from "../library.ts";

/** A search that gives at least 3 hits. */
export interface ContractSearch {
  /** The text to find. */
  text: string;
  /** The path to search under. Defaults to the root. */
  path?: string;
}

/** An item that the tests may create, replace and delete. */
export interface ContractChange {
  /** A path at which there is no item. */
  path: string;
  /** The content to write first: text, or a record. `read` must return it. */
  first: string | JsonObject;
  /** Different content, to replace the first. */
  second: string | JsonObject;
  /** Set to false if the back end has no conditional write, so that `if_match` is unsupported. */
  ifMatch?: boolean;
}

/** A provider, and paths in a running back end that already holds test data. */
export interface ContractFixture {
  /** The plug-in's default export. */
  definition: ProviderDefinition;
  /** The entry's `uri`. */
  uri: string;
  /** The entry's `options`. */
  options?: Record<string, unknown>;
  /** A path whose listing has at least 3 entries. Defaults to the root. */
  list?: string;
  /** A path whose text or rows are over 5,000 bytes, with no row over 1,000. */
  big: string;
  /** A path at which there is no item. */
  missing: string;
  /** Paths that `ls` shows, but `read` refuses. */
  unreadable?: string[];
  /** Required if the provider has `search`. */
  search?: ContractSearch;
  /** Required if the provider has `write` and `delete`. */
  change?: ContractChange;
}

/** The provider's name in the tests' config. */
export const from = "it";

/** Registers a test. It must open a config in which the provider is named `from`. */
export type Register = (title: string, work: (bridge: Bridge) => Promise<void>) => void;
