// The entry point of a parser thread. It receives a job, requests byte ranges as needed, and posts
// the result. In an installed command the thread has no permissions.

import type { BridgeError, ErrorDocument } from "../../contract/errors.ts";
import { LIMITS, tooLarge } from "../../contract/limits.ts";
import type { ByteSource } from "../../contract/provider.ts";
import { type Options, parse, type ParseJob } from "./parse.ts";

export type ToThread =
  | { job: ParseJob; size: number; options: Options<ParseJob> }
  /** The reply to the oldest pending read. `bytes` is missing if the read failed. */
  | { bytes?: Uint8Array };

export type FromThread =
  | { read: [offset: number, length: number] }
  | { result: unknown }
  | { error: ErrorDocument };

// A project that imports Bridge may not have the types of a worker's globals.
const scope = self as unknown as {
  postMessage(message: FromThread): void;
  onmessage(event: MessageEvent<ToThread>): void;
};
const send = (message: FromThread): void => scope.postMessage(message);
const pendingReads: ((bytes?: Uint8Array) => void)[] = [];
let overflowed = false;

/**
 * Limits the size of byte arrays, which is what the libraries decompress into. A busy thread cannot
 * be terminated, so a decompression bomb has to fail from the inside.
 */
function limitDecompression(): void {
  function check(length: number): void {
    if (length <= LIMITS.documentBytes) return;
    overflowed = true;
    throw new RangeError("Over the limit");
  }
  globalThis.Uint8Array = new Proxy(Uint8Array, {
    construct(Bytes, args, target): object {
      if (typeof args[0] === "number") check(args[0]);
      return Reflect.construct(Bytes, args, target === Uint8Array ? Bytes : target);
    },
  });
  // pdf.js buffers all output of a `DecompressionStream`. If the constructor throws, it uses its
  // own decompressor, to which the limit above applies.
  globalThis.DecompressionStream = new Proxy(DecompressionStream, {
    construct(Stream, [format]): object {
      if (format !== "gzip") throw new TypeError("Only gzip is available, for zip entries");
      return new Stream(format);
    },
  });
}

async function run(job: ParseJob, size: number, options: Options<ParseJob>): Promise<FromThread> {
  const read: ByteSource["read"] = (offset, length) =>
    new Promise((resolve, reject) => {
      pendingReads.push((bytes) => bytes ? resolve(bytes) : reject(new Error("it is truncated")));
      send({ read: [offset, length] });
    });
  overflowed = false;
  const outcome = await parse(job, { size, read }, options)
    .then((result) => ({ result }), (error: BridgeError) => ({ error: error.toJSON() }));
  return overflowed
    ? { error: tooLarge("The uncompressed document", LIMITS.documentBytes).toJSON() }
    : outcome;
}

limitDecompression();
// Silence the libraries, because the process writes its response to stdout.
for (const level of ["log", "info", "warn", "error"] as const) console[level] = (): void => {};
scope.onmessage = async ({ data }): Promise<void> => {
  if ("job" in data) send(await run(data.job, data.size, data.options));
  else pendingReads.shift()!(data.bytes);
};
// After a failure, a library may leave other promises to reject unhandled.
self.onunhandledrejection = (event): void => event.preventDefault();
