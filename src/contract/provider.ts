// The interface between the core and an open provider: its methods, requests and results.

import type { VerbName } from "./arguments.ts";
import type {
  DeleteResult,
  Entry,
  Hit,
  Json,
  JsonObject,
  Metadata,
  SkipReason,
  WriteResult,
} from "./values.ts";

/** A value, or a promise of it. */
export type Awaitable<T> = T | Promise<T>;

/** The cancellation signal and deadline of one call. */
export interface Call {
  /** Aborts on a timeout or a cancellation. Stop the back end's work when it does. */
  signal: AbortSignal;
  /** When the call times out, in milliseconds since the epoch. */
  deadline: number;
}

/** A stream item, with the position from which to resume after it. */
export interface Positioned<T> {
  /** The item. Omit it to end the page here with a cursor, for example when time is nearly up. */
  value?: T;
  /**
   * Passed back as the next request's `after`. The caller can alter it, so treat it as untrusted.
   */
  position: Json;
}

/** Batches of items that are fetched lazily. */
export type Stream<T> = AsyncIterable<Positioned<T>[]>;

/** Random access to a sequence of bytes. */
export interface ByteSource {
  /** The total length in bytes. */
  size: number;
  /**
   * Reads a range of bytes. The range never extends past `size`.
   *
   * @param offset The position of the first byte.
   * @param length The number of bytes.
   * @returns Exactly the requested bytes.
   */
  read(offset: number, length: number): Awaitable<Uint8Array>;
  /** Releases the source. It is called once, when reading is finished. */
  close?(): Awaitable<void>;
}

/** The metadata that a provider supplies for an item. The core fills in the rest. */
export type KnownMetadata = Partial<Omit<Metadata, "next_cursor">>;

/** A file returned by `read`. The core decodes and paginates it. */
export interface FileReading {
  /** The kind of reading. */
  kind: "file";
  /** The content. */
  bytes: ByteSource;
  /** The encoding to use for text that is not Unicode. */
  fallbackEncoding?: string;
  /** Whether a cursor stays valid after data is appended to the file. */
  appendable?: boolean;
  /** The provider has applied `lines` and `tail` itself. */
  sliced?: boolean;
  /**
   * Set if the content is only these lines of the file at `metadata.path`. `edit` is then limited
   * to them.
   */
  section?: [first: number, last: number];
  /** Identifies the window into changing content, such as a log. A cursor passes it back. */
  anchor?: Json;
  /** The file's metadata. Include a `version`, so that a cursor can detect a rewrite. */
  metadata?: KnownMetadata;
  /**
   * The file name that identifies the format, if the path does not.
   *
   * @internal
   */
  name?: string;
  /**
   * Set if the file's rows may continue in other files.
   *
   * @internal
   */
  series?: FileSeries;
}

/**
 * A file's place among several whose rows form one table, such as the pages of an API's list.
 *
 * @internal
 */
export interface FileSeries {
  /** Identifies this file in a cursor. */
  position: Json;
  /** Reads the next file, which also has a `series`. Absent if this is the last one. */
  next?(): Promise<FileReading>;
  /** Reads the file at a `position`. The caller can alter it, so treat it as untrusted. */
  resume(position: Json): Promise<FileReading>;
  /** The notice for a read of this file alone. */
  fileNotice?: string;
  /** The notice for a read of the rows. */
  rowsNotice?: string;
}

/** Rows returned by `read` or `query`. The core filters them, selects fields and paginates. */
export interface RowsReading {
  /** The kind of reading. */
  kind: "rows";
  /** All rows, or a stream that starts at the request's `after`. */
  rows: JsonObject[] | Stream<JsonObject>;
  /** The column names. Defaults to the keys of the rows. */
  columns?: string[];
  /** The key fields, which `minimal` selects. */
  key?: string[];
  /** The provider has applied `where` itself. */
  filtered?: boolean;
  /** The provider has applied `conditions` itself. */
  conditioned?: boolean;
  /** The provider has applied `sort` itself. */
  sorted?: boolean;
  /**
   * The number of rows that match all filters, if `count` was requested. `rows` is then not read.
   */
  count?: number;
  /** The item's metadata. */
  metadata?: KnownMetadata;
}

/** A single object. The core selects fields, and shortens long cells to fit the budget. */
export interface RecordReading {
  /** The kind of reading. */
  kind: "record";
  /** The object. */
  record: JsonObject;
  /** The key fields, which `minimal` selects. */
  key?: string[];
  /** The item's metadata. */
  metadata?: KnownMetadata;
}

/** The content at a path, as a provider returns it. */
export type Reading = FileReading | RowsReading | RecordReading;

/** A request for one page of a sequence. */
export interface PageRequest {
  /** The path as the caller wrote it. Empty for the root. */
  path: string;
  /** The `position` to continue after. */
  after?: Json;
  /** How many items the core is likely to pull. This is a hint for batch sizes, not a limit. */
  expected: number;
}

/** Something that a listing or a search skipped. */
export interface Gap {
  /** Why it was skipped. */
  reason: SkipReason;
  /** How the caller can access it anyway. Use the same text for gaps of the same kind. */
  suggestion: string;
  /** The path that was skipped, if there is one. Never report an excluded path. */
  path?: string;
  /** The number of items skipped. Defaults to 1. */
  count?: number;
}

/** A request that traverses many items. The core always sets the optional members below. */
export interface WalkRequest extends PageRequest {
  /** Whether to include files that a `.gitignore` ignores. */
  ignored?: boolean;
  /**
   * Tests a path against `glob` and `exclude`. The core also filters the entries and hits itself.
   *
   * @param path A path from the provider's root.
   * @returns True if the caller wants the path.
   */
  includes?(path: string): boolean;
  /**
   * Tests whether a folder needs to be traversed.
   *
   * @param folder A path from the provider's root.
   * @returns False if `glob` or `exclude` rules out everything below the folder.
   */
  reaches?(folder: string): boolean;
  /**
   * Reports a gap, which the result lists in `skipped`. Call it in stream order: after yielding the
   * items before the gap, and before yielding those after it.
   *
   * @param gap What was skipped, and why.
   */
  skip?(gap: Gap): void;
}

/** A request for a listing. */
export interface ListRequest extends WalkRequest {
  /** Whether to list recursively. A stream must recurse itself. For an array, the core recurses. */
  recursive: boolean;
}

/** A row filter other than equality. */
export interface Condition {
  /** The field to test. */
  column: string;
  /** The operator. `~` is a case-insensitive substring match. A null matches only `is null`. */
  operator: "!=" | "<" | "<=" | ">" | ">=" | "~" | "in" | "is null" | "is not null";
  /**
   * The operands as the caller wrote them: several for `in`, none for null tests, otherwise one.
   */
  values: string[];
}

/**
 * One column of a sort order. Nulls come last in both directions, and the row's key breaks ties.
 */
export interface SortKey {
  /** The field to sort by. */
  column: string;
  /** Whether to sort in descending order. */
  descending: boolean;
}

/** A request for content. */
export interface ReadRequest extends PageRequest {
  /** The fields that the core needs. A provider may omit the others. */
  fields?: string[];
  /** Equality filters, as pairs of column and value. */
  where: [string, string][];
  /** The other filters. The core applies them, unless the reading is `conditioned`. */
  conditions?: Condition[];
  /** The sort order. The core pulls every row and sorts them, unless the reading is `sorted`. */
  sort?: SortKey[];
  /** Whether to count. The core pulls every row to do so, unless the reading has a `count`. */
  count?: boolean;
  /**
   * The requested encoding. The core decodes files. For rows, it rejects this argument unless the
   * reading's `metadata` has an `encoding`.
   */
  encoding?: string;
  /**
   * The number of lines to read from the end. The core selects them, so a provider may ignore it.
   */
  tail?: number;
  /**
   * The line range, which the core selects unless the reading is `sliced`. `last` may be
   * `Infinity`.
   */
  lines?: [first: number, last: number];
  /** The `anchor` from the previous page. The caller can alter it, so treat it as untrusted. */
  anchor?: Json;
}

/** A matching line of a text. */
export interface LineMatch {
  /** The 1-based line number. */
  line: number;
  /** The match with some text around it. */
  snippet: string;
  /**
   * The number of matches, if the line is longer than its snippet and they were counted. The core
   * removes this key from a hit, and adds a notice if there are several.
   */
  matches?: number;
}

/** A matching line of a file, with its location if the file is a document. */
export type FileMatch = LineMatch & Pick<Hit, "notice" | "view" | "page" | "sheet">;

/** A file to search. */
export interface SearchedFile {
  /** The path to report in hits and gaps. */
  path: string;
  /** The content. */
  bytes: ByteSource;
  /** Lets a server reuse the text of an unchanged document without reading it again. */
  version?: string;
  /** The encoding of text that is not Unicode. */
  fallbackEncoding?: string;
}

/** A request for matches. */
export interface SearchRequest extends WalkRequest {
  /** Empty in a search by `vector` or `like`. */
  text: string;
  /** Whether `text` is a regular expression. Never run it yourself: `match` can be cancelled. */
  regex: boolean;
  /** The vector to search by. Set only for types that declare `vectors`. */
  vector?: number[];
  /** The item to find similar items to. Set only for types that declare `vectors` or `semantic`. */
  like?: string;
  /** Whether to search by meaning. Set only for types that declare `vectors` or `semantic`. */
  semantic?: boolean;
  /**
   * Whether the core only counts the hits of each file or table. Return one for every matching line
   * or row, and keep those of one file or table together.
   */
  count?: boolean;
  /**
   * Finds `text` in each of the given texts, line by line.
   *
   * @param texts The texts to search.
   * @returns The matching lines of each text, in the same order.
   */
  match(texts: string[]): Awaitable<LineMatch[][]>;
  /**
   * Tests a path against `glob` and `exclude`. The core also filters the hits itself.
   *
   * @param path A path from the provider's root.
   * @returns True if the caller wants the path.
   */
  includes(path: string): boolean;
  /**
   * Submits file paths for matching by name. The result lists the matches in `names`. It is present
   * only on the first page. Call it before yielding the first hit.
   *
   * @param paths The paths of files.
   * @returns False once enough names have matched.
   */
  offerNames?(paths: string[]): Promise<boolean>;
  /**
   * Searches the `text` view of a document, such as a PDF or a DOCX file.
   *
   * @param file The document.
   * @param request The search. An unreadable document is reported through its `skip`.
   * @param call The current call.
   * @returns The matches, in batches.
   */
  searchDocument?(
    file: SearchedFile,
    request: Pick<SearchRequest, "text" | "regex" | "match" | "skip">,
    call: Call,
  ): AsyncIterable<FileMatch[]>;
  /**
   * Checks whether the page should end now to avoid a timeout. Call it between items, after the
   * first.
   *
   * @returns True if the provider should yield a position without a value.
   */
  shouldPause?(): boolean;
}

/** A request for structure. */
export interface DescribeRequest {
  /** The path as the caller wrote it. Empty for the root. */
  path: string;
  /**
   * The number of items of the top-level arrays that precede the page. They may be placeholders.
   */
  start?: number;
  /** The page's size in bytes. Items beyond it may also be placeholders. */
  maxBytes?: number;
}

/** A request to run a statement. */
export interface QueryRequest {
  /** The statement as the caller wrote it. */
  statement: string;
  /** Values to bind. */
  params: Json[];
  /** How many rows the core is likely to pull. */
  expected: number;
}

/** A request to remove one item. */
export interface DeleteRequest {
  /** The path of the item. */
  path: string;
  /** The version that the item must have. Check it atomically, or throw `unsupported_operation`. */
  ifMatch?: string;
  /** Whether to validate the change without applying it. */
  dryRun: boolean;
}

/** A request to store one item atomically. */
export interface WriteRequest extends DeleteRequest {
  /** The content. Iteration throws if it is interrupted or exceeds the size limit. */
  content: AsyncIterable<Uint8Array>;
  /**
   * Whether to replace an existing item. Without this or `ifMatch`, throw `conflict` if it exists.
   */
  overwrite: boolean;
}

/**
 * An open back end. The core applies `allow`, deadlines, budgets, cursors, caching and redaction
 * around these methods. A provider must handle concurrent calls, and reconnect automatically.
 *
 * Report failures by throwing a {@linkcode BridgeError}. For any method that uses the network, use
 * `provider_error` with the reason `unreachable`, `auth_failed` or `rate_limited` where one
 * applies.
 */
export interface Provider {
  /**
   * Checks that the back end responds.
   *
   * @param call The current call.
   * @returns A description of the connection, and any warnings.
   */
  status?(call: Call): Awaitable<{ message: string; warnings?: string[] }>;
  /**
   * Lists the entries at a path.
   *
   * @param request The path, and where to resume.
   * @param call The current call.
   * @returns All direct children, which the core sorts, or a stream in the provider's own order.
   * @throws {BridgeError} `provider_error` with the reason `not_found` if the path does not exist.
   */
  ls?(request: ListRequest, call: Call): Awaitable<Entry[] | Stream<Entry>>;
  /**
   * Reads the item at a path.
   *
   * @param request The path, and the options that the provider may apply itself.
   * @param call The current call.
   * @returns A file, rows or a record.
   * @throws {BridgeError} `provider_error` with the reason `not_found` if the path does not exist.
   */
  read?(request: ReadRequest, call: Call): Awaitable<Reading>;
  /**
   * Searches the items under a path.
   *
   * @param request What to find, and helpers for matching it.
   * @param call The current call.
   * @returns All hits, or a stream of them.
   * @throws {BridgeError} `unsupported_operation` if this kind of search is not supported.
   */
  search?(
    request: SearchRequest,
    call: Call,
  ): Awaitable<Omit<Hit, "from">[] | Stream<Omit<Hit, "from">>>;
  /**
   * Describes the structure at a path.
   *
   * @param request The path.
   * @param call The current call.
   * @returns Any JSON object. The core paginates its top-level arrays.
   */
  describe?(request: DescribeRequest, call: Call): Awaitable<JsonObject>;
  /**
   * Runs one read-only statement.
   *
   * @param request The statement and its parameters.
   * @param call The current call.
   * @returns The resulting rows or record.
   * @throws {BridgeError} `database_error` if the database rejects the statement.
   */
  query?(request: QueryRequest, call: Call): Awaitable<RowsReading | RecordReading>;
  /**
   * Creates or replaces one item.
   *
   * @param request The path, the content and the preconditions.
   * @param call The current call.
   * @returns The outcome, and the item's new version.
   * @throws {BridgeError} `conflict` if a precondition fails.
   */
  write?(request: WriteRequest, call: Call): Awaitable<WriteResult>;
  /**
   * Deletes one item.
   *
   * @param request The path and the precondition.
   * @param call The current call.
   * @returns The outcome.
   * @throws {BridgeError} `conflict` if `ifMatch` is not the item's version, or `provider_error`
   * with the reason `not_found` if the item does not exist.
   */
  delete?(request: DeleteRequest, call: Call): Awaitable<DeleteResult>;
  /**
   * Returns how long a server may cache a result by default.
   *
   * @param verb The verb that was called.
   * @param path The path that it was called with.
   * @returns A number of seconds. With 0, or without this method, the result is never cached.
   */
  cacheTtl?(verb: VerbName, path: string): number;
  /** Closes the provider's connections. */
  close?(): Awaitable<void>;
}
