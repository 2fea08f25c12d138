// The provider methods that only built-in types have. They are not part of the public interface.

import type { ChangeCall, Restorer } from "./journal.ts";
import type {
  Awaitable,
  Call,
  DeleteRequest,
  Provider,
  SearchedFile,
  WalkRequest,
} from "./provider.ts";
import type { MoveResult } from "./values.ts";

/** `ifMatch` applies to the source, and `overwrite` to the destination. */
export interface MoveRequest extends DeleteRequest {
  to: string;
  overwrite: boolean;
}

export type RankRequest = Required<
  Pick<WalkRequest, "path" | "ignored" | "includes" | "reaches" | "skip">
>;

export interface FileToRank {
  path: string;
  /** Set if the content is Markdown like a document's text view, whatever the path. */
  isView?: boolean;
  /** Returns undefined if the file is gone, or after reporting it as a gap. The core closes it. */
  open(): Awaitable<SearchedFile | undefined>;
}

/** What a database exposes, for its owner. Tables and columns are written as in `hide`. */
export interface ExposureReport {
  excluded: string[];
  hidden: string[];
  masked: string[];
  /** Readable columns whose names suggest credentials. Lists views only if no table has any. */
  credentials: string[];
  /** Readable columns whose names suggest personal data. */
  personal: string[];
}

export interface BuiltInProvider extends Provider, Partial<Restorer> {
  /** Called only if the type has `movesFiles`. */
  move?(request: MoveRequest, call: ChangeCall): Promise<MoveResult>;
  /** Yields the files of a ranked search. Without it, the core uses `ls` and `read`. */
  filesToRank?(request: RankRequest, call: Call): AsyncIterable<FileToRank[]>;
  /** Only for `setup`. It names excluded tables, so an agent's call must never reach it. */
  exposure?(call: Call): Promise<ExposureReport>;
}

/** The methods that change items. */
export type ChangeMethods = Required<
  Pick<BuiltInProvider, "write" | "delete" | "move" | "inspect" | "restore">
>;
