// What the core asks of an open provider, and what it gets back.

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

/** The life of one call. */
export interface Call {
  /** Aborts on a timeout or a cancellation. Stop the back end's work when it does. */
  signal: AbortSignal;
  /** When the call times out, as `Date.now()` counts. */
  deadline: number;
}

/** An item, and the place just after it. */
export interface Positioned<T> {
  /** Without a value, the answer ends here with a cursor, such as when time is nearly up. */
  value?: T;
  /** Comes back as the request's `after`. It passes through the caller, so distrust it. */
  position: Json;
}

/** Items in batches, fetched only as they are pulled. */
export type Stream<T> = AsyncIterable<Positioned<T>[]>;

/** Bytes that can be read in ranges. */
export interface ByteSource {
  /** The whole length. */
  size: number;
  /** Gives exactly that range, which never passes `size`. */
  read(offset: number, length: number): Awaitable<Uint8Array>;
  /** Called once, when reading is over. */
  close?(): Awaitable<void>;
}

/** What a provider knows about an item. The core fills in the rest. */
export type KnownMetadata = Partial<Omit<Metadata, "next_cursor">>;

/** A file. The core decodes and pages it. */
export interface FileReading {
  /** The kind of reading. */
  kind: "file";
  /** The content. */
  bytes: ByteSource;
  /** Decodes text that is not Unicode. */
  fallbackEncoding?: string;
  /** Lets a cursor continue after the file has grown at its end. */
  appendable?: boolean;
  /** The provider has applied `lines` and `tail` itself. */
  sliced?: boolean;
  /** The content is only these lines of the file at `metadata.path`, and `edit` keeps to them. */
  section?: [first: number, last: number];
  /** Says which part of moving content, such as a log, this is. A cursor brings it back. */
  anchor?: Json;
  /** Give a `version`, so that a cursor notices a rewrite. */
  metadata?: KnownMetadata;
}

/** Rows. The core filters, picks fields and pages. */
export interface RowsReading {
  /** The kind of reading. */
  kind: "rows";
  /** All rows, or a stream that starts at the request's `after`. */
  rows: JsonObject[] | Stream<JsonObject>;
  /** The known fields; else those of the rows. */
  columns?: string[];
  /** The fields that `minimal` keeps. */
  key?: string[];
  /** The provider has applied `where` itself. */
  filtered?: boolean;
  /** The provider has applied `conditions` itself. */
  conditioned?: boolean;
  /** The provider has applied `sort` itself. */
  sorted?: boolean;
  /** How many rows pass all the filters, if `count` was asked for. The rows are then not read. */
  count?: number;
  /** What is known. */
  metadata?: KnownMetadata;
}

/** One object. The core picks fields, and shortens long cells to fit the budget. */
export interface RecordReading {
  /** The kind of reading. */
  kind: "record";
  /** The object. */
  record: JsonObject;
  /** The fields that `minimal` keeps. */
  key?: string[];
  /** What is known. */
  metadata?: KnownMetadata;
}

/** What is at a path. */
export type Reading = FileReading | RowsReading | RecordReading;

/** A request for a sequence. */
export interface PageRequest {
  /** As the caller wrote it; empty for the root. */
  path: string;
  /** The `position` to continue after. */
  after?: Json;
  /** How many items the core is likely to pull. A hint for batch sizes, not a cap. */
  expected: number;
}

/** Something that a listing or a search passed over. */
export interface Gap {
  /** Why. */
  reason: SkipReason;
  /** How the caller can look there after all. Gaps of one kind should share their words. */
  suggestion: string;
  /** Where, if it has a path. Never give one that is excluded. */
  path?: string;
  /** How many items; 1 by default. */
  count?: number;
}

/** A request that looks through many items. The core always gives its optional members. */
export interface WalkRequest extends PageRequest {
  /** Look past `.gitignore` files. */
  ignored?: boolean;
  /** Whether `glob` keeps a path. The core checks entries and hits too. */
  includes?(path: string): boolean;
  /** Whether `glob` could keep anything below a folder. */
  reaches?(folder: string): boolean;
  /**
   * Reports a gap, which the answer names in `skipped`. Call it where the item's own results would
   * have come: after yielding what precedes it, and before yielding what follows.
   */
  skip?(gap: Gap): void;
}

/** A request for a listing. */
export interface ListRequest extends WalkRequest {
  /** A stream must descend by itself; for an array, the core does. */
  recursive: boolean;
}

/** A filter of rows other than equality. */
export interface Condition {
  /** The field to test. */
  column: string;
  /** The test. `~` is "contains, in any case". A null passes only `is null`. */
  operator: "!=" | "<" | "<=" | ">" | ">=" | "~" | "in" | "is null" | "is not null";
  /** As the caller spelt them: one, several for `in`, or none. */
  values: string[];
}

/** One step of an order of rows. Nulls come last either way, and the key breaks ties. */
export interface SortKey {
  /** The field to order by. */
  column: string;
  /** Largest first. */
  descending: boolean;
}

/** A request for content. */
export interface ReadRequest extends PageRequest {
  /** The core picks these; a provider may fetch less. */
  fields?: string[];
  /** Pairs of column and value. */
  where: [string, string][];
  /** The other filters. The core applies them, unless the reading is `conditioned`. */
  conditions?: Condition[];
  /** The core pulls every row and sorts them, unless the reading is `sorted`. */
  sort?: SortKey[];
  /** The core pulls every row and counts them, unless the reading has a `count`. */
  count?: boolean;
  /** The core decodes a file. Rows are refused it, unless their `metadata` has it too. */
  encoding?: string;
  /** The core takes the last lines; a provider may fetch less. */
  tail?: number;
  /** The core takes these lines, unless the reading is `sliced`. The last may be `Infinity`. */
  lines?: [first: number, last: number];
  /** The `anchor` of the file that a cursor continues. It passes through the caller: distrust it. */
  anchor?: Json;
}

/** A matching line of a text. */
export interface LineMatch {
  /** Counted from 1. */
  line: number;
  /** The match with some text around it. */
  snippet: string;
}

/** A matching line of a file, and where in a document it is. */
export type FileMatch = LineMatch & Pick<Hit, "notice" | "view" | "page" | "sheet">;

/** A file to search. */
export interface SearchedFile {
  /** The path that hits and gaps name. */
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
  /** Never run the expression yourself: `match` runs it where it can be stopped. */
  regex: boolean;
  /** Only for types that declare `vectors`. */
  vector?: number[];
  /** Only for types that declare `vectors` or `semantic`. */
  like?: string;
  /** `text` is to be found by its meaning. Only for types that declare `vectors` or `semantic`. */
  semantic?: boolean;
  /** The matching lines of each text. */
  match(texts: string[]): Awaitable<LineMatch[][]>;
  /** Whether `glob` keeps a path. The core checks hits too. */
  includes(path: string): boolean;
  /**
   * Present on a search's first page. Offer the paths of files, before the first hit; those whose
   * names match go in `names`. Gives false once it has enough.
   */
  offerNames?(paths: string[]): Promise<boolean>;
  /**
   * Searches the `text` view of a document, such as a PDF or a DOCX file, and yields the matches in
   * batches. It reports a document that it cannot read through the given request's `skip`.
   */
  searchDocument?(
    file: SearchedFile,
    request: Pick<SearchRequest, "text" | "regex" | "match" | "skip">,
    call: Call,
  ): AsyncIterable<FileMatch[]>;
  /**
   * Whether the page should end now to avoid a timeout. Check it between items, after the first. If
   * it is true, yield a position without a value.
   */
  shouldPause?(): boolean;
}

/** A request for structure. */
export interface DescribeRequest {
  /** As the caller wrote it; empty for the root. */
  path: string;
  /** The page starts after this many items of the top-level arrays. Those may be placeholders. */
  start?: number;
  /** So may the items that follow this many bytes of the page. */
  maxBytes?: number;
}

/** A request to run a statement. */
export interface QueryRequest {
  /** The caller's text. */
  statement: string;
  /** Values to bind. */
  params: Json[];
  /** How many rows the core is likely to pull. */
  expected: number;
}

/** A request to remove one item. */
export interface DeleteRequest {
  /** The item. */
  path: string;
  /** Check it atomically, or refuse with `unsupported_operation`. */
  ifMatch?: string;
  /** Check everything and change nothing. */
  dryRun: boolean;
}

/** A request to store one item, whole or not at all. */
export interface WriteRequest extends DeleteRequest {
  /** Throws if the content is cut short or over the limit. */
  content: AsyncIterable<Uint8Array>;
  /** Without this or `ifMatch`, an item that exists is a `conflict`. */
  overwrite: boolean;
}

/**
 * An open back end. The core applies `allow`, deadlines, budgets, cursors, caching and redaction
 * around these methods. One provider serves many calls at once, and reconnects by itself.
 */
export interface Provider {
  /** Checks that the back end answers. */
  status?(call: Call): Awaitable<{ message: string; warnings?: string[] }>;
  /** One whole level, which the core sorts, or a stream in the provider's own order. */
  ls?(request: ListRequest, call: Call): Awaitable<Entry[] | Stream<Entry>>;
  /** What is at a path. */
  read?(request: ReadRequest, call: Call): Awaitable<Reading>;
  /** All matches, or a stream of them. */
  search?(
    request: SearchRequest,
    call: Call,
  ): Awaitable<Omit<Hit, "from">[] | Stream<Omit<Hit, "from">>>;
  /** The structure at a path. The core pages through its top-level arrays. */
  describe?(request: DescribeRequest, call: Call): Awaitable<JsonObject>;
  /** Runs one read-only statement. */
  query?(request: QueryRequest, call: Call): Awaitable<RowsReading | RecordReading>;
  /** Stores one item. */
  write?(request: WriteRequest, call: Call): Awaitable<WriteResult>;
  /** Removes one item. */
  delete?(request: DeleteRequest, call: Call): Awaitable<DeleteResult>;
  /** Default seconds for which a server may keep this answer. 0, the default, means never. */
  cacheTtl?(verb: VerbName, path: string): number;
  /** Releases connections. */
  close?(): Awaitable<void>;
}
