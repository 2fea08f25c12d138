// How the engine reaches providers. The cut is at the verb call, where everything is plain JSON, so
// that a provider can run in this process or in another.

import type { SearchArguments, VerbArguments } from "../contract/arguments.ts";
import type { Call } from "../contract/provider.ts";
import type { Json } from "../contract/values.ts";
import type { AnyVerb } from "./verbs.ts";
import type { ReadExtent } from "./write/read_tracker.ts";

/** One piece of work for one provider. The engine has checked that it is allowed. */
export type Task =
  & { from: string; maxBytes: number }
  & (
    /** Gives the verb's answer. `cacheTtl` is the entry's, and `fresh` bypasses the cache. */
    | { kind: "verb"; verb: AnyVerb; args: VerbArguments; cacheTtl?: number; fresh: boolean }
    /** Gives the provider's `Findings`, for a search of all providers. */
    | { kind: "hits"; args: SearchArguments; after?: Json; withNames: boolean }
    /** Gives a `Report`. */
    | { kind: "status" }
  );

export interface Report {
  message: string;
  warnings?: string[];
}

/** Opens providers when they are first used, and closes them. */
export interface Host {
  /** Rejects with an error that holds no secret. */
  run(task: Task, call: Call, onRead?: (extent: ReadExtent) => void): Promise<object>;
  /** Closes a provider whose rights have changed. Its next task opens it again. */
  retire(name: string): void;
  close(): Promise<void>;
}
