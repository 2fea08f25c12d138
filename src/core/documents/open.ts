// Opens a file as a document and identifies its format, looking inside gzip files.

import { memorySource } from "../../content/bytes.ts";
import { withHead } from "../../content/decode.ts";
import { checkSize } from "../../content/documents/extract.ts";
import type { Options, ParseJob, Result } from "../../content/documents/parse.ts";
import type { GzipSource } from "../../content/gzip.ts";
import { type Kind, kindOf, withoutGz } from "../../content/kinds.ts";
import { LIMITS } from "../../contract/limits.ts";
import type { ByteSource, Call, FileReading } from "../../contract/provider.ts";
import type { VerbContext } from "../verb_context.ts";
import type { Parsers, StoredFile } from "./parsers.ts";

export interface DocumentFile extends StoredFile {
  /** The provider's `encoding`. */
  fallback?: string;
  /** The encoding that the caller requested. */
  encoding?: string;
  /** The file name that identifies the format, if the path does not. */
  name?: string;
  /** Whether it is one of a series of files. */
  isInSeries?: boolean;
}

export interface Document extends AsyncDisposable {
  stored: DocumentFile;
  /** The file name that identifies the format. */
  name: string;
  /** The kind of the content, after any gzip decompression. */
  kind?: Kind;
  head: Uint8Array;
  bytes: ByteSource;
  /** The same object as `bytes` if the file is gzipped. */
  gzip?: GzipSource;
  parsers: Parsers;
  call: Call;
}

export function documentFileOf(from: string, path: string, reading: FileReading): DocumentFile {
  const { bytes, fallbackEncoding: fallback, metadata = {}, name, series } = reading;
  const { version } = metadata;
  return {
    from,
    path: metadata.path ?? path,
    bytes,
    version,
    fallback,
    name,
    isInSeries: !!series,
  };
}

export async function openDocument(
  { parsers: load, call }: Pick<VerbContext, "parsers" | "call">,
  source: DocumentFile,
): Promise<Document> {
  const { head, bytes } = await withHead(source.bytes);
  const name = source.name ?? source.path;
  const common = { stored: { ...source, bytes }, name, parsers: await load(), call };
  const kind = kindOf(name, head);
  if (kind !== "gzip") return { ...common, kind, head, bytes, async [Symbol.asyncDispose]() {} };
  const gzip = (await import("../../content/gzip.ts")).openGzip(bytes, call);
  const { head: inner } = await withHead(gzip);
  const innerKind = kindOf(withoutGz(name), inner);
  return {
    ...common,
    kind: innerKind === "gzip" ? undefined : innerKind,
    head: inner,
    bytes: gzip,
    gzip,
    [Symbol.asyncDispose]: gzip.close,
  };
}

/**
 * Returns the content with the random access that parsers need. Gzip is decompressed into memory.
 */
export async function seekable({ bytes, gzip }: Document): Promise<ByteSource> {
  if (!gzip) return bytes;
  // Measure first, so that oversized content is never held in memory.
  await gzip.read(LIMITS.documentBytes, 0);
  checkSize("The uncompressed file", gzip.size);
  return memorySource(await gzip.read(0, gzip.size));
}

/** Runs a parser job on the document, and caches the value that `finish` makes of its result. */
export function parseCached<J extends ParseJob, T extends object>(
  document: Document,
  job: J,
  options: Options<J>,
  finish: (result: Result<J>) => [value: T, bytes: number],
): Promise<T> {
  const { stored, parsers, call } = document;
  checkSize("The document", stored.bytes.size);
  return parsers.cached(stored, [job, options], async () => {
    return finish(await parsers.run(job, await seekable(document), options, call.signal));
  });
}
