// The interface between the engine and the providers. Everything that crosses it is plain JSON, so
// a provider can run in this process or in another one.

import type { QueryArguments, SearchArguments, VerbArguments } from "../contract/arguments.ts";
import type { ChangeCall } from "../contract/journal.ts";
import type { Json } from "../contract/values.ts";
import type { ExportedTable } from "./query/join.ts";
import type { JoinSource } from "./query/join_sources.ts";
import type { AnyVerb } from "./verbs.ts";
import type { ReadExtent } from "./write/read_tracker.ts";

/** The `from` of a task that runs without any provider, and so without any grant. */
export const NO_PROVIDER = "";

/** A unit of work for one provider. The engine has already checked that it is allowed. */
export type Task =
  & { from: string; maxBytes: number }
  & (
    /** Returns the verb's result. `cacheTtl` is from the config, and `fresh` bypasses the cache. */
    | { kind: "verb"; verb: AnyVerb; args: VerbArguments; cacheTtl?: number; fresh: boolean }
    /** Returns the provider's `HitPage`, for a search of all providers. */
    | { kind: "hits"; args: SearchArguments; after?: Json; withNames: boolean }
    /** Returns an `ExportedTable`, for a join. */
    | { kind: "table"; source: JoinSource; args: QueryArguments }
    /** Returns the result of a join. It has `NO_PROVIDER`. */
    | { kind: "join"; args: QueryArguments; tables: ExportedTable[] }
    /** Returns a `StatusReport`. */
    | { kind: "status" }
  );

export interface StatusReport {
  message: string;
  warnings?: string[];
}

/** Opens providers when they are first used, and closes them. */
export interface Host {
  /** Runs a task. Secrets are masked in any error. */
  run(task: Task, call: ChangeCall, onRead?: (extent: ReadExtent) => void): Promise<object>;
  /** Closes a provider whose permissions have changed. Its next task reopens it. */
  retire(name: string): void;
  close(): Promise<void>;
}
