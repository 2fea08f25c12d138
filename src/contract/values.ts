// The result types of the verbs.

import type { ErrorCode, ErrorDocument, ErrorReason } from "./errors.ts";

/**
 * A number that a double cannot represent, such as `9007199254740993`. `JSON.stringify` writes it
 * as a JSON number with all its digits.
 */
export interface ExactNumber {
  /** The number's digits. */
  readonly rawJSON: string;
}

/** A JSON value whose numbers keep their digits. */
export type Json = null | boolean | number | string | ExactNumber | Json[] | JsonObject;

/** A JSON object. Keys whose value is `undefined` are not printed. */
export interface JsonObject {
  /** A member. */
  [key: string]: Json | undefined;
}

/** One item of a listing. */
export interface Entry {
  /** The last part of the path. */
  name: string;
  /** The path to pass, unchanged, to `read`, `ls` or `describe`. */
  path: string;
  /** `file`, `directory`, `table`, or a provider's own kind. */
  entry_type: string;
  /** The size in bytes. Absent for directories. */
  size?: number;
  /** The modification time, in ISO 8601 format. */
  updated_at?: string;
  /** Provider-specific keys, such as a table's `kind`. */
  [key: string]: Json | undefined;
}

/** A converted form of a file: Markdown (`text`) or a table (`rows`). */
export type View = "text" | "rows";

/** One match of a search. */
export interface Hit {
  /** The provider's name. */
  from: string;
  /** The path to pass, unchanged, to `read`. */
  path: string;
  /** The 1-based line number. */
  line?: number;
  /** Present if `line` refers to this view of the file. Pass the same view to `read`. */
  view?: "text";
  /** The page or slide that the line is on. */
  page?: number;
  /** The sheet that the line is in. */
  sheet?: string;
  /** The match with some text around it. */
  snippet: string;
  /** The matching line and the lines around it, if `context` was requested. */
  context?: string;
  /** The line number at which `context` starts. */
  context_line?: number;
  /** The relevance, if the provider ranks hits. Higher is better. */
  score?: number;
  /** The number of matching lines or rows, if `count` was requested. There is then no snippet. */
  count?: number;
  /** The matching row, if it has no path of its own, as in a view or a table without a key. */
  row?: JsonObject;
  /** A caveat about this hit. */
  notice?: string;
}

/** A file whose name matches a search. */
export interface NameMatch {
  /** The provider's name. */
  from: string;
  /** The path to pass, unchanged, to `read`. */
  path: string;
}

/** Why something was skipped. */
export type SkipReason =
  | "ignored"
  | "binary"
  | "unreadable"
  | "encoding"
  | "too_large"
  | "not_indexed"
  | "hidden"
  | "unsupported";

/** The items that one provider skipped for one reason, while it produced one page. */
export interface Skipped {
  /** The provider's name. */
  from: string;
  /** Why they were skipped. */
  reason: SkipReason;
  /** The number of items. A folder or a table that was not entered counts as one. */
  count: number;
  /** Up to three of their paths. */
  examples: string[];
  /** How to access them anyway. */
  suggestion: string;
}

/** The content that `read` and `query` return. */
export type Data =
  | { type: "text"; content: string }
  | { type: "json"; content: Json }
  | { type: "binary"; content: string; encoding: "base64" };

/** The metadata of a `read` or `query` result. */
export interface Metadata {
  /** The back end's URI, without secrets. */
  source: string;
  /** The path that was read. */
  path: string;
  /** A media type. */
  content_type: string;
  /** The size of the whole item in bytes. */
  size?: number;
  /** The creation time, in ISO 8601 format. */
  created_at?: string;
  /** The modification time, in ISO 8601 format. */
  updated_at?: string;
  /** Changes whenever the content does. Pass it as `if_match`. */
  version?: string;
  /** The encoding that text was decoded from, when not UTF-8. */
  encoding?: string;
  /** The view that was returned. Absent for the raw file. */
  view?: View;
  /**
   * The views that are available for the file, most useful first. Absent if a view was requested.
   */
  views?: View[];
  /** The sheet that rows come from. */
  sheet?: string;
  /** The delimiter of a CSV file. */
  separator?: string;
  /** Title rows above a table's header. They are not included in the rows. */
  titles?: string[];
  /**
   * The order of the columns, if the rows' keys have another. JavaScript puts integer keys first.
   */
  columns?: string[];
  /**
   * How each column was interpreted, if a computation used cells such as `1.234,50` or `9/3/26`.
   */
  read_as?: Record<string, string>;
  /** The columns that the config hides, which the rows therefore omit. */
  hidden?: string[];
  /** A caveat about this result, such as that cells were shortened. */
  notice?: string;
  /** Present if this is only part of the stored item, so writing it back would lose the rest. */
  partial?: true;
  /** Present if more content is available. */
  truncated?: true;
  /** The `cursor` for the next page. Absent on the last page. */
  next_cursor?: string;
}

/** The result of `read` and `query`. */
export interface ReadResult {
  /** The content. */
  data: Data;
  /** The content's metadata. */
  metadata: Metadata;
}

/** The result of `ls`. With `fields`, entries have only those keys. */
export interface ListResult {
  /** One page of the listing. */
  entries: Entry[];
  /** What the listing skipped, other than excluded paths. */
  skipped?: Skipped[];
  /** A hint about the request, such as that the glob matched nothing. */
  notice?: string;
  /** The `cursor` for the next page. Absent on the last page. */
  next_cursor?: string;
}

/** The result of `search`. With `fields`, hits have only those keys. */
export interface SearchResult {
  /** One page of matches. */
  hits: Hit[];
  /** On the first page, up to 20 files whose names match. */
  names?: NameMatch[];
  /** What was not searched, other than excluded paths. */
  skipped?: Skipped[];
  /** A hint about the request, such as that several words were matched as one phrase. */
  notice?: string;
  /** The providers that have not finished, when searching all providers. The cursor continues. */
  pending?: string[];
  /** The `cursor` for the next page. Absent on the last page. */
  next_cursor?: string;
  /** The providers that failed, when searching all providers. */
  errors?: { from: string; code: ErrorCode; reason?: ErrorReason; message: string }[];
}

/** The result of `write`. */
export interface WriteResult {
  /** What happened. */
  status: "created" | "updated" | "dry_run";
  /** The item's path. */
  path: string;
  /** The item's new version. A dry run returns the current version, if the item exists. */
  version?: string;
  /** A side effect of the write, or something that it did not do. */
  warning?: string;
}

/** The result of `edit`. */
export interface EditResult extends Omit<WriteResult, "status"> {
  /** What happened. */
  status: "created" | "updated" | "unchanged" | "dry_run";
  /** The change as a unified diff. */
  diff: string;
  /** Present if the diff was truncated to fit the budget. The change itself is complete. */
  truncated?: true;
}

/** The result of `delete`. */
export interface DeleteResult {
  /** What happened. */
  status: "deleted" | "dry_run";
  /** The item's path. */
  path: string;
  /** Something that went wrong after the item was deleted. */
  warning?: string;
}

/** The result of `move`. */
export interface MoveResult {
  /** What happened. */
  status: "moved" | "dry_run";
  /** The file's new path. */
  path: string;
  /** The file's version at its new path. A dry run returns its current version. */
  version?: string;
  /** A side effect of the move, such as links that no longer resolve. */
  warning?: string;
}

/** One provider's health. */
export interface Health {
  /** Whether the back end responded. */
  connected: boolean;
  /** How long the check took. */
  latency_ms: number;
  /** A description of the connection, or of the failure. */
  message: string;
  /** The failure's code. */
  code?: ErrorCode;
  /** The failure's more specific cause. */
  reason?: ErrorReason;
  /** Risks, such as a superuser role. */
  warnings?: string[];
}

/** The result of `status`. */
export interface StatusResult {
  /** Each provider's health, by name. */
  providers: Record<string, Health>;
}

/** The Deno permissions that a provider needs. */
export interface Grant {
  /** The absolute, canonical paths to read. */
  read: string[];
  /** The absolute, canonical paths to write. */
  write: string[];
  /** Network addresses, as `host:port` or `unix:<path>`. */
  net: string[];
  /** The names of environment variables. */
  env: string[];
}

/** The result of `permissions`. */
export interface Permissions extends Grant {
  /**
   * Paths outside `read` that are accessed while resolving the config, such as a symbolic link to a
   * root. The CLI handles these itself, but a script that uses the library needs read access.
   */
  lookups?: string[];
  /** The audit folder, if the config has one. Bridge writes to it, but no provider may. */
  audit?: string;
  /** Each plug-in's `module`, the SHA-256 `digest` of its bundled code, and its own grant. */
  plugins?: { from: string; module: string; digest: string; grant: Grant }[];
  /** The `deno run` flags for this grant. */
  flags: string[];
  /**
   * Present if a path contains a comma, which a flag cannot express. Put it in your deno.json under
   * `permissions.bridge`, and `flags` will select it.
   */
  permission_set?: Record<string, unknown>;
  /** The providers that could not be resolved. Only those in `plugins` have a grant. */
  errors?: (ErrorDocument & { from: string })[];
}
