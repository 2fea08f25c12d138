// Runs parsers within a call's time and a bound on memory, and keeps what they have found.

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
const MAX_MEMORY = 1024 * MiB;
const MEMORY_CHECK_MS = 100;
const MAX_KEPT = 64 * MiB;
// A smaller file is known by its content, since two edits can share one timestamp.
const SMALL = 256 * 1024;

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
  /** What `make` has given for this version of the file and this `purpose`, or gives now. */
  kept<T extends object>(
    file: StoredFile,
    purpose: unknown[],
    make: () => Promise<[value: T, bytes: number]>,
  ): Promise<T>;
  close(): Promise<void>;
}

/** The job was given up, and its thread may still be busy. */
export class Abandoned extends BridgeError {}

async function keyOf(
  { from, path, bytes, version }: StoredFile,
  purpose: unknown[],
): Promise<string> {
  const content = bytes.size <= SMALL || !version;
  const stamp = content ? fingerprint(await bytes.read(0, bytes.size)) : version;
  return JSON.stringify([from, path, bytes.size, stamp, purpose]);
}

/** Settles as `work` does, unless the process grows too much meanwhile. */
function withinMemory<T>(work: Promise<T>): Promise<T> {
  const most = Deno.memoryUsage().rss + MAX_MEMORY;
  return new Promise((resolve, reject) => {
    const timer = setInterval(() => {
      if (Deno.memoryUsage().rss < most) return;
      clearInterval(timer);
      reject(new Abandoned("limit_exceeded", "Parsing the file needs over 1 GiB of memory"));
    }, MEMORY_CHECK_MS);
    work.then(resolve, reject).finally(() => clearInterval(timer));
  });
}

export function createParsers(serving: boolean, outlasts: OpenContext["outlasts"]): Parsers {
  const pool = createPool<ParserThread>({
    most: MAX_THREADS,
    // An idle thread would keep a program from ending.
    idleMs: serving ? 60_000 : 1000,
    create: startParserThread,
    destroy: (thread) => endThread(thread, thread.idle(), outlasts),
  });
  const results = new LRUCache<string, { value: object } | { error: BridgeError }>({
    maxSize: MAX_KEPT,
  });
  return {
    async run(job, source, options, signal) {
      const { item: thread, giveBack } = await pool.borrow(signal);
      let unread: unknown;
      let state: "running" | "given up" | "ended" = "running";
      async function read(offset: number, length: number): Promise<Uint8Array> {
        if (state !== "running") throw new Error("The job has ended");
        try {
          return length ? await source.read(offset, length) : new Uint8Array();
        } catch (error) {
          throw unread ??= error;
        }
      }
      try {
        const work = thread.run(job, { size: source.size, read }, options);
        return await withinMemory<unknown>(abortable(work, signal)) as never;
      } catch (error) {
        if (signal.aborted || error instanceof Abandoned) state = "given up";
        // A parser takes a failed read for damage.
        if (unread || state === "given up") throw unread ?? error;
        const { code, message } = error as BridgeError;
        throw code === "internal_error"
          ? error
          : new DocumentError(code, message, error as BridgeError);
      } finally {
        giveBack(state === "given up" ? () => Promise.resolve(false) : thread.idle);
        state = "ended";
      }
    },

    async kept(file, purpose, make) {
      const key = await keyOf(file, purpose);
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
