// Runs parsers under the call's deadline and a memory limit, and caches their results.

import { LRUCache } from "lru-cache";
import { DocumentError } from "../../content/documents/extract.ts";
import type { Options, ParseJob, Result } from "../../content/documents/parse.ts";
import { fingerprint } from "../../content/hash.ts";
import type { OpenContext } from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import type { ByteSource } from "../../contract/provider.ts";
import { createPool } from "../../runtime/pool.ts";
import { abortable } from "../../runtime/waiting.ts";
import { endThread } from "../../runtime/worker.ts";
import { type ParserThread, startParserThread } from "./parser_thread.ts";

const MiB = 1024 * 1024;
const MAX_THREADS = 2;
const MAX_MEMORY_BYTES = 1024 * MiB;
const MEMORY_CHECK_MS = 100;
const MAX_CACHE_BYTES = 64 * MiB;
// Files up to this size are cached by content, because two edits can share a timestamp.
const MAX_HASHED_BYTES = 256 * 1024;

/** A file as it is stored. */
export interface StoredFile {
  from: string;
  path: string;
  bytes: ByteSource;
  version?: string;
}

export interface Parsers {
  run<J extends ParseJob>(
    job: J,
    bytes: ByteSource,
    options: Options<J>,
    signal: AbortSignal,
  ): Promise<Result<J>>;
  /**
   * Returns the cached result for this file version and `purpose`, or calls `make` and caches it.
   */
  cached<T extends object>(
    file: StoredFile,
    purpose: unknown[],
    make: () => Promise<[value: T, bytes: number]>,
  ): Promise<T>;
  close(): Promise<void>;
}

/** The job was abandoned, and its thread may still be busy. */
export class AbandonedError extends BridgeError {}

/** Returns text that changes whenever a file does. A large file must have a version for that. */
export async function contentStamp(
  { path, bytes, version }: StoredFile,
): Promise<string | undefined> {
  const stamp = bytes.size <= MAX_HASHED_BYTES
    ? fingerprint(await bytes.read(0, bytes.size))
    : version;
  return stamp && JSON.stringify([path, bytes.size, stamp]);
}

async function cacheKey(file: StoredFile, purpose: unknown[]): Promise<string> {
  const { from, path, bytes } = file;
  const stamp = await contentStamp(file) ?? [path, fingerprint(await bytes.read(0, bytes.size))];
  return JSON.stringify([from, stamp, purpose]);
}

/** Settles like `work`, but rejects if the process's memory grows past the limit first. */
function withinMemory<T>(work: Promise<T>): Promise<T> {
  const maxRss = Deno.memoryUsage().rss + MAX_MEMORY_BYTES;
  return new Promise((resolve, reject) => {
    const timer = setInterval(() => {
      if (Deno.memoryUsage().rss < maxRss) return;
      clearInterval(timer);
      reject(new AbandonedError("limit_exceeded", "Parsing the file needs over 1 GiB of memory"));
    }, MEMORY_CHECK_MS);
    work.then(resolve, reject).finally(() => clearInterval(timer));
  });
}

export function createParsers(serving: boolean, outlasts: OpenContext["outlasts"]): Parsers {
  const pool = createPool<ParserThread>({
    maxSize: MAX_THREADS,
    // An idle thread would keep the process from exiting.
    idleMs: serving ? 60_000 : 1000,
    create: startParserThread,
    destroy: (thread) => endThread(thread, thread.idle(), outlasts),
  });
  const results = new LRUCache<string, { value: object } | { error: BridgeError }>({
    maxSize: MAX_CACHE_BYTES,
  });
  return {
    async run(job, source, options, signal) {
      const { item: thread, giveBack } = await pool.borrow(signal);
      let readError: unknown;
      let state: "running" | "abandoned" | "ended" = "running";
      async function read(offset: number, length: number): Promise<Uint8Array> {
        if (state !== "running") throw new Error("The job has ended");
        try {
          return length ? await source.read(offset, length) : new Uint8Array();
        } catch (error) {
          throw readError ??= error;
        }
      }
      try {
        const work = thread.run(job, { size: source.size, read }, options);
        return await withinMemory<unknown>(abortable(work, signal)) as never;
      } catch (error) {
        if (signal.aborted || error instanceof AbandonedError) state = "abandoned";
        // A parser reports a failed read as damage, so throw the original read error instead.
        if (readError || state === "abandoned") throw readError ?? error;
        const failure = error as BridgeError;
        if (failure.code === "internal_error") throw failure;
        throw new DocumentError(failure.code, failure.message, failure);
      } finally {
        giveBack(state === "abandoned" ? () => Promise.resolve(false) : thread.idle);
        state = "ended";
      }
    },

    async cached(file, purpose, make) {
      const key = await cacheKey(file, purpose);
      const known = results.get(key);
      if (known && "error" in known) throw known.error;
      if (known) return known.value as never;
      try {
        const [value, bytes] = await make();
        results.set(key, { value }, { size: bytes + key.length });
        return value;
      } catch (error) {
        if (error instanceof DocumentError) {
          results.set(key, { error }, { size: 1000 + key.length });
        }
        throw error;
      }
    },

    close: pool.close,
  };
}
