/**
 * A small set of verbs for files, databases, object stores, repositories, servers and notes.
 *
 * Importing this module requires no permissions and loads no drivers. Calls run with your script's
 * permissions, and {@linkcode Bridge.permissions} lists the ones that they need.
 *
 * @example
 * ```ts
 * import { openBridge } from "@bridge/core";
 * import assert from "node:assert/strict";
 *
 * await using bridge = await openBridge({
 *   config: {
 *     version: "1",
 *     name: "demo",
 *     providers: { here: { type: "filesystem", uri: "file://." } },
 *   },
 * });
 * const { data } = await bridge.read({ from: "here", path: "LICENSE", lines: "1" });
 * assert.equal(data.content, "MIT License\n");
 * ```
 *
 * @module
 */

export { type Bridge, type BridgeOptions, openBridge } from "./src/library.ts";
export { isExactNumber } from "./src/contract/json.ts";
export { BridgeError } from "./src/contract/errors.ts";
export type { ErrorCode, ErrorDocument, ErrorExtras, ErrorReason } from "./src/contract/errors.ts";
export { defineProvider } from "./src/contract/definition.ts";
export type {
  Allowance,
  OpenContext,
  OptionSchema,
  ProviderDefinition,
  Resolution,
  ResolveContext,
} from "./src/contract/definition.ts";
export type {
  CallOptions,
  DeleteArguments,
  DescribeArguments,
  EditArguments,
  ListArguments,
  MoveArguments,
  QueryArguments,
  ReadArguments,
  SearchArguments,
  VerbArguments,
  VerbName,
  WriteArguments,
} from "./src/contract/arguments.ts";
export type {
  Awaitable,
  ByteSource,
  Call,
  Condition,
  DeleteRequest,
  DescribeRequest,
  FileMatch,
  FileReading,
  Gap,
  KnownMetadata,
  LineMatch,
  ListRequest,
  PageRequest,
  Positioned,
  Provider,
  QueryRequest,
  Reading,
  ReadRequest,
  RecordReading,
  RowsReading,
  SearchedFile,
  SearchRequest,
  SortKey,
  Stream,
  WalkRequest,
  WriteRequest,
} from "./src/contract/provider.ts";
export type {
  Data,
  DeleteResult,
  EditResult,
  Entry,
  ExactNumber,
  Grant,
  Health,
  Hit,
  Json,
  JsonObject,
  ListResult,
  Metadata,
  MoveResult,
  NameMatch,
  Permissions,
  ReadResult,
  SearchResult,
  Skipped,
  SkipReason,
  StatusResult,
  View,
  WriteResult,
} from "./src/contract/values.ts";
