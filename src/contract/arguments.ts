// The arguments of each verb.

import type { Json, JsonObject, View } from "./values.ts";

/**
 * A verb that a provider implements as a method. The core builds `edit` from `read` and `write`,
 * and only built-in providers have `move`.
 */
export type VerbName = "ls" | "read" | "search" | "describe" | "query" | "write" | "delete";

/** Options that every call accepts. */
export interface CallOptions {
  /** Cancels the call, and the back end's work if the back end supports cancellation. */
  signal?: AbortSignal;
}

/** Arguments that every verb accepts. */
export interface VerbArguments extends CallOptions {
  /** The provider's name. */
  from?: string;
  /** The maximum response size in bytes, measured as compact JSON. */
  max_bytes?: number;
}

/** The arguments of `ls`. */
export interface ListArguments extends VerbArguments {
  /** The path to list. Defaults to the root. */
  path?: string;
  /** Lists subdirectories recursively. */
  recursive?: boolean;
  /** The maximum depth. 1 lists only the path's direct children. */
  depth?: number;
  /** Includes files and directories that a `.gitignore` ignores. */
  ignored?: boolean;
  /** A glob that filters by name, or by path if it contains a `/`. */
  glob?: string;
  /** Paths to leave out, as gitignore patterns. */
  exclude?: string[];
  /** Returns only entries modified since an ISO 8601 time, or within an age such as `2h`. */
  since?: string;
  /** The sort order: by `name` (the default), or `updated` for newest first. */
  sort?: "name" | "updated";
  /** The fields to return for each entry. */
  fields?: string[];
  /** The maximum number of entries to return. */
  limit?: number;
  /** The `next_cursor` from the previous page. */
  cursor?: string;
}

/** The arguments of `read`. */
export interface ReadArguments extends VerbArguments {
  /** The path to read. */
  path: string;
  /** The maximum number of rows to return. Defaults to 100. */
  limit?: number;
  /** The `next_cursor` from the previous page. */
  cursor?: string;
  /** Returns a document as Markdown (`text`) or a table as `rows`, instead of the raw file. */
  view?: View;
  /**
   * With `view`, selects a sheet by name, or a range of pages or slides such as `3:5`. For JSON and
   * YAML, it is a JSON Pointer such as `/items/0`, and needs no `view`.
   */
  part?: string;
  /** A BCP 47 tag such as `de-DE`, which says how a file writes numbers and dates. */
  locale?: string;
  /** The header's row number, a range such as `1:2` for stacked headers, or `none`. */
  header?: string | number;
  /** The separator of a CSV file, instead of the detected one. */
  separator?: string;
  /** A 1-based, inclusive range of lines, such as `10:50`. */
  lines?: string;
  /** Returns only this many lines from the end. */
  tail?: number;
  /**
   * The encoding of a file, or of database text that is not UTF-8. Pass `base64` to get a file's
   * raw bytes.
   */
  encoding?: string;
  /** The fields to return for each row. */
  fields?: string[];
  /**
   * Row filters, all of which must match. Each is a column, an operator (`= != < <= > >= ~`) and a
   * value, or `column in a,b`, `column is null` or `column is not null`.
   */
  where?: string[];
  /** The columns to sort by, such as `city,total:desc`. Nulls come last. */
  sort?: string | string[];
  /** Returns `{"count": N}` instead of the rows. */
  count?: boolean;
  /**
   * The columns to group rows by, each with an optional `:year`, `:month` or `:day`. The result has
   * a row for each group, with those columns and `count`.
   */
  group?: string | string[];
  /**
   * What to compute for each group, or for all rows: `sum`, `avg`, `min`, `max` or `distinct`, with
   * a column. `sum:total` gives the key `sum_total`.
   */
  aggregate?: string | string[];
}

/** The arguments of `search`. */
export interface SearchArguments extends VerbArguments {
  /** The text to find. Matching is case-insensitive. */
  text?: string;
  /** The folder or table to search in. Defaults to the root. */
  path?: string;
  /** A glob that filters by name, or by path if it contains a `/`. */
  glob?: string;
  /** Paths to leave out, as gitignore patterns. */
  exclude?: string[];
  /** Treats `text` as a regular expression. */
  regex?: boolean;
  /** Treats `text` as a question or a list of words, and returns the best passages first. */
  ranked?: boolean;
  /** Returns one hit for each file or table, with the number of matching lines or rows. */
  count?: boolean;
  /** The number of lines of context to return before and after each hit. */
  context?: number;
  /** Also searches files that a `.gitignore` ignores. */
  ignored?: boolean;
  /** Finds the nearest neighbours of this vector. */
  vector?: number[];
  /** Searches for `text` by meaning. Requires a vault or a vector store with `embedding` set. */
  semantic?: boolean;
  /** Finds items similar to a note, or to the point `<collection>/<id>`. */
  like?: string;
  /** The fields to return for each hit. */
  fields?: string[];
  /** The maximum number of hits to return. Defaults to 50, or to 1,000 with `count`. */
  limit?: number;
  /** The `next_cursor` from the previous page. */
  cursor?: string;
}

/** The arguments of `describe`. */
export interface DescribeArguments extends VerbArguments {
  /** The path to describe. Defaults to the root. */
  path?: string;
  /** The `next_cursor` from the previous page. */
  cursor?: string;
}

/** The arguments of `query`. */
export interface QueryArguments extends VerbArguments {
  /** One read-only statement, or the name of a configured command. */
  statement: string;
  /** Values for the statement's placeholders. */
  params?: Json[];
  /**
   * Tables that the statement can use, by name. Each is the result of a `read`, on all its pages.
   */
  tables?: Record<
    string,
    Omit<ReadArguments, "limit" | "cursor" | "lines" | "tail" | "count" | "max_bytes" | "signal">
  >;
  /** A BCP 47 tag such as `de-DE`, which says how the files write numbers and dates. */
  locale?: string;
  /** The fields to return for each row. */
  fields?: string[];
  /** The maximum number of rows to return. Defaults to 100. */
  limit?: number;
}

/** The arguments of `delete`. */
export interface DeleteArguments extends VerbArguments {
  /** The path of the item. */
  path: string;
  /** Fails with `conflict` unless the item still has this `version`. */
  if_match?: string;
  /** Validates the change without applying it. */
  dry_run?: boolean;
}

/** The arguments of `write`. */
export interface WriteArguments extends DeleteArguments {
  /** Text, bytes, a stream of bytes, or an object for a row. */
  content: string | Uint8Array | AsyncIterable<Uint8Array> | JsonObject;
  /**
   * The encoding to store text in, or `base64` if `content` is base64-encoded bytes. By default,
   * text written with `if_match` keeps the file's current encoding.
   */
  encoding?: string;
  /** Replaces the item if it already exists. */
  overwrite?: boolean;
}

/** The arguments of `move`. `path` and `if_match` refer to the file to move. */
export interface MoveArguments extends DeleteArguments {
  /** The file's new path, in the same provider. */
  to: string;
  /** Replaces the file at `to`, if there is one. */
  overwrite?: boolean;
}

/** The arguments of `edit`: either `old` and `new`, or `append`. */
export interface EditArguments extends DeleteArguments {
  /** The literal text to replace. It must occur exactly once, unless `all` is set. */
  old?: string;
  /** The literal replacement text, which may be empty. */
  new?: string;
  /** Replaces every occurrence of `old`. */
  all?: boolean;
  /** Text to append. The file is created if it does not exist. */
  append?: string;
}
